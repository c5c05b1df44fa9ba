import { expect, it } from "vitest";
import { inWords } from "../../src/cron/words.ts";

// biome-ignore format: a table reads best with a row a line.
it.each<[(string | number)[], object, string]>([
  [["0 3 * * *"], {}, "At 03:00"],
  [["@weekly"], {}, "At 00:00, only on Sunday"],
  [["*/10 * * * * *", "* * * * *"], {}, "Every 10 seconds; Every minute"],
  [["*/45 * * * *"], {}, "At 0 and 45 minutes past the hour"],
  [["50/15 * * * *"], {}, "At 50 minutes past the hour"],
  [["0 */7 * * *"], {}, "At 00:00, 07:00, 14:00 and 21:00"],
  [["*/5 9,17 * * *"], {}, "Every 5 minutes, in the hours that start at 09:00 and 17:00"],
  [["0 0 13 * 5"], {}, "At 00:00, on day 13 of the month; also at 00:00, on Friday"],
  [["0 0 13 * +5"], {}, "At 00:00, on day 13 of the month, only on Friday"],
  [["0 0 13 * 5"], { domAndDow: true }, "At 00:00, on day 13 of the month, only on Friday"],
  [["0 0 * * */3"], {}, "At 00:00, only on Sunday, Wednesday, and Saturday"],
  [["0 0 * * 2", "0 0 * * MON"], { alternativeWeekdays: true }, "At 00:00, only on Monday; At 00:00, only on Monday"],
  [["0 0 * * 5#L"], {}, "At 00:00, on the last Friday of the month"],
  [["0 0 * * 1-5#2"], {}, "0 0 * * 1-5#2"],
  [["0 0 0 1 1 ? 2030"], {}, "At 00:00, on day 1 of the month, only in January, only in 2030"],
  [[Date.UTC(2030, 0, 1, 9)], {}, "Once, at 2030-01-01T09:00:00Z"],
  [["0 3 1 * *"], { dayOffset: -1, utcOffset: 330, stopAt: "2030-01-01T00:00:00.000" }, "At 03:00, on day 1 of the month (moved 1 day earlier, on a clock 05:30 ahead of UTC, until 2030-01-01T00:00:00)"],
  [["nonsense"], {}, "nonsense"],
])("puts %j with %j into words", (patterns, calendar, words) => {
  expect(inWords({ patterns, timezone: "UTC", calendar })).toBe(words);
});

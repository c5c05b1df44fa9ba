import { afterEach, describe, expect, it, vi } from "vitest";
import { readCron } from "../../src/cron/options.ts";
import { nextTicks } from "../../src/cron/span.ts";

// What it shows, pattern, zone, asked after, the ticks that follow.
// biome-ignore format: a table reads best with a row a line.
const TICKS = [
  ["a time in the spring gap runs at its end", "30 2 * * *", "America/New_York", "2027-03-13T12:00:00Z", "2027-03-14T07:00Z 2027-03-15T06:30Z 2027-03-16T06:30Z 2027-03-17T06:30Z"],
  ["a list of hours is a fixed time too", "30 2,14 * * *", "America/New_York", "2027-03-13T12:00:00Z", "2027-03-13T19:30Z 2027-03-14T07:00Z 2027-03-14T18:30Z 2027-03-15T06:30Z"],
  ["a repeated time runs on its first pass", "30 1,13 * * *", "America/New_York", "2026-10-31T20:00:00Z", "2026-11-01T05:30Z 2026-11-01T18:30Z 2026-11-02T06:30Z 2026-11-02T18:30Z"],
  ["asked from inside the second pass", "30 1 * * *", "America/New_York", "2026-11-01T06:00:00Z", "2026-11-02T06:30Z 2026-11-03T06:30Z 2026-11-04T06:30Z 2026-11-05T06:30Z"],
  ["an interval goes on through the repeated hour", "*/30 * * * *", "Australia/Melbourne", "2024-04-06T15:00:00Z", "2024-04-06T15:30Z 2024-04-06T16:00Z 2024-04-06T16:30Z 2024-04-06T17:00Z"],
  ["every minute across the repeat", "* * * * *", "Europe/Vienna", "2025-10-26T00:58:00Z", "2025-10-26T00:59Z 2025-10-26T01:00Z 2025-10-26T01:01Z 2025-10-26T01:02Z"],
  ["every minute across the gap", "* * * * *", "America/New_York", "2026-03-08T06:58:00Z", "2026-03-08T06:59Z 2026-03-08T07:00Z 2026-03-08T07:01Z 2026-03-08T07:02Z"],
  ["a half-hour shift", "45 1 * * *", "Australia/Lord_Howe", "2026-04-04T12:00:00Z", "2026-04-04T14:45Z 2026-04-05T15:15Z 2026-04-06T15:15Z 2026-04-07T15:15Z"],
  ["midnight does not exist", "0 0 * * *", "America/Santiago", "2026-09-04T12:00:00Z", "2026-09-05T04:00Z 2026-09-06T04:00Z 2026-09-07T03:00Z 2026-09-08T03:00Z"],
  ["the gap ends at midnight", "30 23 * * *", "America/Nuuk", "2027-03-26T12:00:00Z", "2027-03-27T01:30Z 2027-03-28T01:00Z 2027-03-29T00:30Z 2027-03-30T00:30Z"],
  ["hourly across a month's end", "0 55 * * * *", "Europe/Belgrade", "2026-03-31T21:55:01Z", "2026-03-31T22:55Z 2026-03-31T23:55Z 2026-04-01T00:55Z 2026-04-01T01:55Z"],
  ["weekdays from a Friday", "0 9 * * 1-5", "America/New_York", "2025-08-08T13:00:01Z", "2025-08-11T13:00Z 2025-08-12T13:00Z 2025-08-13T13:00Z 2025-08-14T13:00Z"],
  ["last Friday", "0 0 * * 5L", "UTC", "2024-07-11T00:00:00Z", "2024-07-26T00:00Z 2024-08-30T00:00Z 2024-09-27T00:00Z 2024-10-25T00:00Z"],
  ["fourth Saturday, not the fifth", "0 0 0 * * 6#4", "UTC", "2024-08-02T00:00:00Z", "2024-08-24T00:00Z 2024-09-28T00:00Z 2024-10-26T00:00Z 2024-11-23T00:00Z"],
  ["day of month or weekday", "0 0 31 2 1-5", "UTC", "2026-12-18T00:00:00Z", "2027-02-01T00:00Z 2027-02-02T00:00Z 2027-02-03T00:00Z 2027-02-04T00:00Z"],
  ["7 is Sunday", "0 2 21 * * 1,2,3,4,5,6,7", "Asia/Kolkata", "2019-06-23T04:36:12Z", "2019-06-23T15:32Z 2019-06-24T15:32Z 2019-06-25T15:32Z 2019-06-26T15:32Z"],
  ["nearest weekday stays in its month", "0 0 1W * *", "UTC", "2026-07-15T00:00:00Z", "2026-08-03T00:00Z 2026-09-01T00:00Z 2026-10-01T00:00Z 2026-11-02T00:00Z"],
  ["a start with a step", "5/15 * * * *", "UTC", "2027-01-01T00:00:00Z", "2027-01-01T00:05Z 2027-01-01T00:20Z 2027-01-01T00:35Z 2027-01-01T00:50Z"],
  ["a wildcard in the seconds leaves a time fixed", "*/30 30 1 * * *", "America/New_York", "2026-11-01T05:00:00Z", "2026-11-01T05:30Z 2026-11-01T05:30:30Z 2026-11-02T06:30Z"],
  ["a range with a step is a fixed time", "30 0-4/2 * * *", "America/New_York", "2027-03-14T05:00:00Z", "2027-03-14T05:30Z 2027-03-14T07:00Z 2027-03-14T08:30Z"],
  ["times in one gap are one tick", "0,20,40 2,3 * * *", "Europe/Berlin", "2027-03-28T00:00:00Z", "2027-03-28T01:00Z 2027-03-28T01:20Z 2027-03-28T01:40Z 2027-03-29T00:00Z"],
  ["@hourly is a rhythm", "@hourly", "America/New_York", "2026-11-01T04:30:00Z", "2026-11-01T05:00Z 2026-11-01T06:00Z 2026-11-01T07:00Z"],
  ["a whole day does not exist", "0 12 * * *", "Pacific/Apia", "2011-12-29T00:00:00Z", "2011-12-29T22:00Z 2011-12-30T10:00Z 2011-12-30T22:00Z"],
  ["a rhythm months away, in another offset", "*/30 0 1 7 *", "Europe/Berlin", "2027-01-01T00:00:00Z", "2027-06-30T22:00Z 2027-06-30T22:30Z 2028-06-30T22:00Z"],
  ["leap days", "0 0 29 2 *", "UTC", "2092-03-01T00:00:00Z", "2096-02-29T00:00Z 2104-02-29T00:00Z"],
  ["a year", "0 0 0 1 1 * 2030,2040", "Asia/Kathmandu", "2027-01-01T00:00:00Z", "2029-12-31T18:15Z 2039-12-31T18:15Z"],
] as const;

afterEach(() => vi.unstubAllEnvs());

describe.each(["UTC", "America/Los_Angeles", "Australia/Lord_Howe"])("on a host in %s", (host) => {
  it.each(TICKS)("%s", (_, pattern, timezone, after, expected) => {
    vi.stubEnv("TZ", host);
    const ticks = expected.split(" ").map(Date.parse);
    const { schedule } = readCron("job", { pattern, options: { timezone } }, 0)!;
    expect(nextTicks(schedule, Date.parse(after), ticks.length)).toEqual(ticks);
  });
});

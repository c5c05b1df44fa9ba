import fc from "fast-check";
import { expect, it } from "vitest";
import { scheduleOf } from "../../src/cron/schedule.ts";
import { lastTicks, nextTicks, spanOf } from "../../src/cron/span.ts";

const START = Date.parse("2027-01-01T00:00:00Z");
const YEAR_LATER = Date.parse("2028-01-01T00:00:00Z");

function counting(pattern: string) {
  const inner = scheduleOf({ patterns: [pattern], timezone: "UTC" });
  const schedule = {
    ...inner,
    asked: 0,
    next(after: number) {
      schedule.asked++;
      return inner.next(after);
    },
  };
  return schedule;
}

it("agrees with listing every tick", () => {
  const patterns = fc.subarray(["*/7 * * * *", "* 0 3 * * *", "0 0 1 1 *", START + 1, START + 2, START + 5e6], {
    minLength: 1,
  });
  const agrees = fc.property(patterns, fc.nat(1e7), fc.nat(2e8), fc.nat(80), (some, from, length, max) => {
    const schedule = scheduleOf({ patterns: some, timezone: "Europe/Berlin" });
    const [after, until] = [START + from, START + from + length];
    const all = nextTicks(schedule, after, 700).filter((tick) => tick <= until);
    expect(lastTicks(schedule, after, until, max)).toEqual(all.slice(Math.max(0, all.length - max)));
    expect(spanOf(schedule, after, until)).toEqual(
      all.length ? { from: all[0], to: all.at(-1), count: all.length, exact: true } : undefined,
    );
  });
  fc.assert(agrees, { seed: 1, numRuns: 50 });
});

it.each([
  [1000, true],
  [1001, false],
])("counts %i ticks as 1,000, exact: %s", (seconds, exact) => {
  const to = START + seconds * 1000;
  expect(spanOf(counting("* * * * * *"), START, to)).toEqual({ from: START + 1000, to, count: 1000, exact });
});

it.each([
  ["* * * * * *", YEAR_LATER],
  ["* * * * 2 *", Date.parse("2027-02-28T23:59:59Z")],
])("finds the end of a year of %s without walking through it", (pattern, last) => {
  const schedule = counting(pattern);
  expect(lastTicks(schedule, START, YEAR_LATER, 3)).toEqual([last - 2000, last - 1000, last]);
  expect(spanOf(schedule, START, YEAR_LATER)).toMatchObject({ to: last, exact: false });
  expect(schedule.asked).toBeLessThan(1500);
});

it("works a range out once for all who ask within the same ticks, and gives each a copy", () => {
  const schedule = counting("* * * * *");
  lastTicks(schedule, START, YEAR_LATER, 500).length = 0;
  schedule.asked = 0;
  expect(lastTicks(schedule, START + 7, YEAR_LATER + 9, 500)).toHaveLength(500);
  expect(schedule.asked).toBe(2);
});

it("finds nothing in a range that runs backwards", () => {
  expect(spanOf(counting("* * * * *"), YEAR_LATER, START)).toBeUndefined();
  expect(lastTicks(counting("* * * * *"), YEAR_LATER, START, 5)).toEqual([]);
});

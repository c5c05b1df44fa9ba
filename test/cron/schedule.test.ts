import { Cron } from "croner";
import fc from "fast-check";
import { expect, it } from "vitest";
import { readCron } from "../../src/cron/options.ts";
import { scheduleOf } from "../../src/cron/schedule.ts";
import { nextTicks } from "../../src/cron/span.ts";

const NOW = Date.parse("2027-01-01T00:00:00Z");

it("keeps the keys that stores already hold", () => {
  const plain = scheduleOf({ patterns: ["0 3 * * *"], timezone: "Europe/Berlin" });
  const full = scheduleOf({ patterns: ["@daily", NOW], timezone: "UTC", calendar: { stopAt: NOW, dayOffset: 1 } });
  expect([plain.key, plain.zonelessKey, full.key].join(" ")).toMatchInlineSnapshot(
    `"56899443feadc62e a2d7f949cbe8059a 79befe8137938a91"`,
  );
});

it("shares one object between equal specs, also after JSON and with options in another order", () => {
  const schedule = scheduleOf({
    patterns: ["0 3 * * *"],
    timezone: "UTC",
    calendar: { dayOffset: 1, domAndDow: true },
  });
  expect(scheduleOf(JSON.parse(JSON.stringify(schedule.spec)))).toBe(schedule);
  expect(scheduleOf({ ...schedule.spec, calendar: { domAndDow: true, dayOffset: 1 } })).toBe(schedule);
});

it("has one zoneless key in every zone, also with a start that is read in the zone", () => {
  const [berlin, tokyo] = ["Europe/Berlin", "Asia/Tokyo"].map(
    (timezone) =>
      readCron("job", { pattern: "0 3 * * *", options: { timezone, startAt: "2028-01-01" } }, NOW)!.schedule,
  );
  expect(berlin!.zonelessKey).toBe(tokyo!.zonelessKey);
  expect(berlin!.key).not.toBe(tokyo!.key);
});

it("merges patterns and dates, and an instant that they share is one tick", () => {
  const schedule = scheduleOf({
    patterns: ["*/20 * * * *", "*/30 * * * *", NOW + 1500, NOW + 3_600_000],
    timezone: "UTC",
  });
  expect(nextTicks(schedule, NOW, 6).map((tick) => (tick - NOW) / 1000)).toEqual([1.5, 1200, 1800, 2400, 3600, 4800]);
});

it("answers from a fraction of a millisecond, and from the ends of time", () => {
  const schedule = scheduleOf({ patterns: ["* * * * * *"], timezone: "Europe/Berlin" });
  expect(schedule.next(NOW - 0.25)).toBe(NOW);
  expect(schedule.next(NOW + 0.25)).toBe(NOW + 1000);
  expect(schedule.next(-8.64e15)).toBeLessThan(0);
  expect(schedule.next(8.64e15)).toBeUndefined();
});

it("gives croner's own ticks in a zone without clock changes", () => {
  const fields = fc.tuple(
    fc.constantFrom("0", "*/20", "7,59"),
    fc.constantFrom("0", "*", "5/15", "10-12"),
    fc.constantFrom("0", "*", "23", "*/7"),
    fc.constantFrom("*", "1", "L", "LW", "15W", "*/9", "?"),
    fc.constantFrom("*", "2", "NOV-DEC", "*/5"),
    fc.constantFrom("*", "MON-FRI", "7", "5L", "2#2"),
    fc.constantFrom("*", "2029", "2027-2040/3"),
  );
  const options = fc.record({ alternativeWeekdays: fc.boolean(), dayOffset: fc.integer({ min: -2, max: 2 }) });
  const agrees = fc.property(fields, options, fc.nat(2e9), (parts, calendar, seconds) => {
    const [pattern, after] = [parts.join(" "), NOW + seconds * 50];
    const all = { ...calendar, timezone: "Asia/Kolkata", sloppyRanges: true };
    const expected = new Cron(pattern, all).nextRuns(4, new Date(after)).map(Number);
    expect(nextTicks(readCron("job", { pattern, options: all }, NOW)!.schedule, after, 4)).toEqual(expected);
  });
  fc.assert(agrees, { seed: 1, numRuns: 200 });
});

import fc from "fast-check";
import { expect, it } from "vitest";
import { readCron } from "../../src/cron/options.ts";

const MINUTE = 60_000;
const STEP = 5 * MINUTE;
const DAY = 1440 * MINUTE;

/** A zone and a day on which its clocks change: by an hour, half an hour, two hours, a day, and at midnight. */
const CHANGES = [
  ["America/New_York", "2027-03-14", "2026-11-01"],
  ["Europe/Berlin", "2027-03-28", "2026-10-25"],
  ["Australia/Lord_Howe", "2026-10-03", "2026-04-04"],
  ["America/Santiago", "2026-09-06", "2026-04-05"],
  ["America/Nuuk", "2027-03-28", "2026-10-25"],
  ["America/Havana", "2026-03-08", "2026-11-01"],
  ["Antarctica/Troll", "2026-03-29", "2026-10-25"],
  ["Pacific/Chatham", "2026-09-26", "2026-04-04"],
  ["Asia/Jerusalem", "2026-03-27", "2026-10-24"],
  ["Pacific/Apia", "2011-12-30"],
].flatMap(([zone, ...days]) => days.map((day) => [zone!, day] as const));

/** What the zone's clock shows at every step of the five days around `day`. */
function watchClock(timeZone: string, day: string) {
  const format = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  return Array.from({ length: (5 * DAY) / STEP }, (_, index) => {
    const instant = Date.parse(day) - 2 * DAY + index * STEP;
    return { instant, wall: Date.parse(`${format.format(instant).replace(" ", "T")}Z`) };
  });
}

const list = (values: number[]) =>
  fc.subarray(values, { minLength: 1, maxLength: Math.min(4, values.length) }).map((some) => ({
    text: some.join(","),
    has: (value: number) => some.includes(value),
  }));
const step = (...steps: number[]) =>
  fc.constantFrom(...steps).map((n) => ({ text: n === 1 ? "*" : `*/${n}`, has: (value: number) => value % n === 0 }));
const range = fc.tuple(fc.nat(3), fc.nat(20), fc.integer({ min: 1, max: 3 })).map(([from, length, n]) => ({
  text: `${from}-${from + length}/${n}`,
  has: (value: number) => value >= from && value <= from + length && (value - from) % n === 0,
}));
const patterns = fc.tuple(
  fc.oneof(list([0, 15, 30, 45, 55]), list([0, 30]), step(5, 20, 45)),
  fc.oneof(list([0, 1, 2, 3, 4, 12, 22, 23]), range, step(1, 2, 5)),
  fc.oneof(step(1), list([0, 1, 5, 6])),
);

it.each(CHANGES)("agrees with someone who watches the clock in %s around %s", (timezone, day) => {
  const readings = watchClock(timezone, day);
  expect(new Set(readings.map(({ instant, wall }) => wall - instant)).size).toBe(2);
  const [start, end] = [readings[0]!.instant, readings.at(-1)!.instant];

  const holds = fc.property(patterns, fc.array(fc.nat(end - start)), ([minute, hour, weekday], offsets) => {
    const matches = (wall: number) => {
      const date = new Date(wall);
      return minute.has(date.getUTCMinutes()) && hour.has(date.getUTCHours()) && weekday.has(date.getUTCDay());
    };
    const fixed = !`${minute.text}${hour.text}`.includes("*");
    let reached = readings[0]!.wall;
    const due = readings.slice(1).filter(({ wall }) => {
      if (!fixed) return matches(wall);
      let passedOne = false;
      for (; reached < wall; reached += STEP) passedOne ||= matches(reached + STEP);
      return passedOne;
    });

    const pattern = `${minute.text} ${hour.text} * * ${weekday.text}`;
    const { schedule } = readCron("job", { pattern, options: { timezone } }, 0)!;
    const aroundTicks = due.flatMap(({ instant }) => [instant, instant - 1]);
    const questions = [start, ...offsets.map((offset) => start + offset), ...aroundTicks];
    const answers = questions.map((after) => schedule.next(after)!).map((tick) => (tick > end ? undefined : tick));
    expect(answers).toEqual(questions.map((after) => due.find(({ instant }) => instant > after)?.instant));
  });
  fc.assert(holds, { seed: 1, numRuns: 40 });
});

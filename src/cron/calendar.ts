import { CronDate, CronPattern } from "croner";
import { WeakCache } from "./weak-cache.ts";
import { DAY_MS } from "./zone.ts";

/** The options that change which wall times a pattern matches. Each is absent at its default. */
export interface CalendarRules {
  alternativeWeekdays?: true;
  dayOffset?: number;
  domAndDow?: true;
  fixedTimeRule?: "single-value";
}

export const NICKNAMES: ReadonlyMap<string, string> = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * SUN"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);

/** A normalised pattern's fields, from second to year, with those that it leaves out filled in. */
export function fieldsOf(pattern: string): string[] {
  const fields = (NICKNAMES.get(pattern) ?? pattern).split(" ");
  if (fields.length === 5) fields.unshift("0");
  if (fields.length === 6) fields.push("*");
  return fields;
}

/** Enough for all the zones and both ends of a catch-up. */
const REMEMBERED_DAYS = 16;

const yearTables = new WeakCache<number[]>();

/** Half of a pattern: its days, or its times of day. croner is asked in UTC, where it needs no zone data. */
class Half {
  readonly pattern: CronPattern;
  readonly #options: { domAndDow: boolean };
  #days: Map<number, number> | undefined;

  constructor(fields: string[], { alternativeWeekdays, domAndDow }: CalendarRules) {
    const pattern = new CronPattern(fields.join(" "), undefined, { sloppyRanges: true, alternativeWeekdays });
    // The table of 10,000 years is 80 of a pattern's 83 KB, and it depends on the year field alone.
    pattern.year = yearTables.get(String(fields[6]), () => pattern.year);
    this.pattern = pattern;
    this.#options = { domAndDow: domAndDow ?? false };
  }

  next(wall: number): number {
    return new CronDate(new Date(wall), 0).increment(this.pattern, this.#options, false)?.getTime() ?? Infinity;
  }

  /** The first matching midnight from `midnight` on. Weekdays are where croner spends its time. */
  firstDayFrom(midnight: number): number {
    if (!this.#days || this.#days.size > REMEMBERED_DAYS) this.#days = new Map();
    const day = this.#days.get(midnight) ?? this.next(midnight - 1);
    this.#days.set(midnight, day);
    return day;
  }
}

const halves = new WeakCache<Half>();

function halfOf(fields: string[], rules: CalendarRules): Half {
  return halves.get(
    `${fields.join(" ")}|${rules.alternativeWeekdays}|${rules.domAndDow}`,
    () => new Half(fields, rules),
  );
}

/** One pattern on a wall clock that never changes. Thousands of patterns share a few sets of days and of times. */
export class Calendar {
  /** Whether the pattern names times of day, as opposed to a rhythm. They differ when the clocks change. */
  readonly fixedTime: boolean;
  readonly #times: Half;
  readonly #days: Half;
  readonly #firstTime: number;
  readonly #shift: number;

  /** Throws croner's error for a wrong pattern. */
  constructor(text: string, rules: CalendarRules) {
    const fields = fieldsOf(text);
    this.#times = halfOf([...fields.slice(0, 3), "*", "*", "*", "*"], {});
    this.#days = halfOf(["0", "0", "0", ...fields.slice(3)], rules);
    this.#firstTime = this.#times.next(-1);
    this.#shift = (rules.dayOffset ?? 0) * DAY_MS;
    const hasWildcard = /[*?]|(^|[ ,])\//.test(`${fields[1]} ${fields[2]}`);
    this.fixedTime = rules.fixedTimeRule ? this.#times.pattern.isFixedTime : !hasWildcard;
  }

  /** The first matching wall time strictly after `wall`. */
  next(wall: number): number | undefined {
    const midnight = Math.floor(wall / DAY_MS) * DAY_MS;
    const today = midnight - this.#shift;
    if (this.#days.firstDayFrom(today) === today) {
      const time = this.#times.next(wall - midnight);
      if (time < DAY_MS) return midnight + time;
    }
    const day = this.#days.firstDayFrom(today + DAY_MS);
    return day === Infinity ? undefined : day + this.#shift + this.#firstTime;
  }
}

const calendars = new WeakCache<Calendar>();

/** Schedules in different zones share a pattern's calendar. */
export function calendarOf(pattern: string, rules: CalendarRules = {}): Calendar {
  const key = [pattern, rules.alternativeWeekdays, rules.dayOffset, rules.domAndDow, rules.fixedTimeRule].join("|");
  return calendars.get(key, () => new Calendar(pattern, rules));
}

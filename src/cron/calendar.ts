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

const yearTables = new WeakCache<number[]>();

/** One pattern on a wall clock that never changes. croner is asked in UTC, where it needs no zone data. */
export class Calendar {
  /** Whether the pattern names times of day, as opposed to a rhythm. They differ when the clocks change. */
  readonly fixedTime: boolean;
  readonly #pattern: CronPattern;
  readonly #options: { domAndDow: boolean };
  readonly #shift: number;

  /** Throws croner's error for a wrong pattern. */
  constructor(text: string, rules: CalendarRules) {
    const [, minute = "", hour = "", , , , year = ""] = fieldsOf(text);
    const pattern = new CronPattern(text, undefined, {
      sloppyRanges: true,
      alternativeWeekdays: rules.alternativeWeekdays,
    });
    // The table of 10,000 years is 80 of a pattern's 83 KB, and it depends on the year field alone.
    pattern.year = yearTables.get(year, () => pattern.year);
    this.fixedTime = rules.fixedTimeRule ? pattern.isFixedTime : !/[*?]|(^|[ ,])\//.test(`${minute} ${hour}`);
    this.#pattern = pattern;
    this.#options = { domAndDow: rules.domAndDow ?? false };
    this.#shift = (rules.dayOffset ?? 0) * DAY_MS;
  }

  /** The first matching wall time strictly after `wall`. */
  next(wall: number): number | undefined {
    const match = new CronDate(new Date(wall - this.#shift), 0).increment(this.#pattern, this.#options, false);
    return match ? match.getTime() + this.#shift : undefined;
  }
}

const calendars = new WeakCache<Calendar>();

/** Schedules in different zones share a pattern's calendar. */
export function calendarOf(pattern: string, rules: CalendarRules = {}): Calendar {
  const key = [pattern, rules.alternativeWeekdays, rules.dayOffset, rules.domAndDow, rules.fixedTimeRule].join("|");
  return calendars.get(key, () => new Calendar(pattern, rules));
}

import { hash } from "node:crypto";
import { type Calendar, type CalendarRules, calendarOf } from "./calendar.ts";
import { nextInZone } from "./daylight.ts";
import { instantOf } from "./moment.ts";
import { WeakCache } from "./weak-cache.ts";
import { type Zone, zoneOf } from "./zone.ts";

/** croner's calendar options, each absent at its default. */
export interface CalendarOptions extends CalendarRules {
  /** Inclusive. An instant, or a wall time (`2027-01-01T09:00:00.000`) to read in the schedule's zone. */
  startAt?: number | string;
  /** Exclusive, and written like `startAt`. */
  stopAt?: number | string;
  /** Minutes east of UTC. It takes the place of the zone, which is then "UTC". */
  utcOffset?: number;
}

/** All that decides a schedule's ticks. It survives JSON. */
export interface ScheduleSpec {
  /** Normalised, sorted and without twins. A number is a one-off instant. */
  patterns: (string | number)[];
  timezone: string;
  calendar?: CalendarOptions;
}

/** An increasing sequence of ticks. */
export interface Schedule {
  readonly spec: ScheduleSpec;
  /** A hash of the spec, equal on every host and runtime. Stores keep it, so its recipe can never change. */
  readonly key: string;
  /** The same without the zone. */
  readonly zonelessKey: string;
  /** The first tick strictly after `after`, in ms. */
  next(after: number): number | undefined;
}

/** Patterns are only asked about the years that croner knows. */
const EARLIEST = Date.UTC(1000, 0);
const LATEST = Date.UTC(10_000, 0);

const keyOf = (text: string): string => hash("sha256", text).slice(0, 16);

class MergedSchedule implements Schedule {
  readonly spec: ScheduleSpec;
  readonly key: string;
  readonly zonelessKey: string;
  readonly #calendars: Calendar[];
  readonly #instants: number[];
  readonly #zone: Zone;
  readonly #start: number;
  readonly #stop: number;
  // The last two answers, each good for any question in [asked, answer). The jobs that share a schedule ask
  // in turn about the tick that is due and the one after it.
  #asked = Infinity;
  #answer = Infinity;
  #askedBefore = Infinity;
  #answerBefore = Infinity;

  constructor(spec: ScheduleSpec, zoneless: string) {
    const { patterns, timezone, calendar } = spec;
    this.spec = spec;
    this.key = keyOf(`${zoneless}${timezone.toLowerCase()}`);
    this.zonelessKey = keyOf(zoneless);
    this.#calendars = patterns.filter((each) => typeof each === "string").map((each) => calendarOf(each, calendar));
    this.#instants = patterns.filter((each) => typeof each === "number").sort((a, b) => a - b);
    this.#zone = zoneOf(calendar?.utcOffset ?? timezone);
    this.#start = instantOf(calendar?.startAt ?? -Infinity, this.#zone);
    this.#stop = instantOf(calendar?.stopAt ?? Infinity, this.#zone);
  }

  next(after: number): number | undefined {
    let tick: number;
    if (after >= this.#asked && after < this.#answer) tick = this.#answer;
    else if (after >= this.#askedBefore && after < this.#answerBefore) tick = this.#answerBefore;
    else {
      tick = this.#search(Math.max(Math.floor(after), this.#start - 1));
      this.#askedBefore = this.#asked;
      this.#answerBefore = this.#answer;
      this.#asked = after;
      this.#answer = tick;
    }
    return tick < this.#stop ? tick : undefined;
  }

  #search(after: number): number {
    let first = this.#instants.find((instant) => instant > after) ?? Infinity;
    if (!(after < LATEST)) return first;
    for (const calendar of this.#calendars) {
      first = Math.min(first, nextInZone(calendar, this.#zone, Math.max(after, EARLIEST)) ?? Infinity);
    }
    return first;
  }
}

const schedules = new WeakCache<Schedule>();

/** The schedule of a spec that `readCron` made, here or on another replica. Equal specs share one object. */
export function scheduleOf(spec: ScheduleSpec): Schedule {
  const options = Object.entries(spec.calendar ?? {}).filter(([, value]) => value !== undefined);
  const zoneless = JSON.stringify([spec.patterns, options.sort(([a], [b]) => (a < b ? -1 : 1))]);
  return schedules.get(zoneless + spec.timezone, () => new MergedSchedule(spec, zoneless));
}

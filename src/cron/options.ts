import { types } from "node:util";
import { OptionError, Options, show } from "../input/options.ts";
import {
  CRONER_KEYS,
  type CronerOptions,
  cronerOptionsOf,
  readCalendar,
  readStrictness,
  readZone,
} from "./croner-options.ts";
import { instantOf, parseMoment } from "./moment.ts";
import { normalisePattern, patternProblem } from "./pattern.ts";
import { type Schedule, type ScheduleSpec, scheduleOf } from "./schedule.ts";
import { DAY_MS, zoneOf } from "./zone.ts";
import { processZone } from "./zone-name.ts";

/**
 * When a job is due. A pattern has five fields, six with seconds first, or seven with the year last.
 * A `Date` fires once, and must be the same on every replica.
 *
 * @example
 * cron: "0 3 * * *"
 * cron: { patterns: ["0 9 * * MON-FRI", "0 11 * * SAT"], options: { timezone: "Europe/Berlin" } }
 */
export type CronOption =
  | string
  | Date
  | readonly (string | Date)[]
  | { pattern?: string | Date; patterns?: readonly (string | Date)[]; options?: CronerOptions };

/** A job's `cron` option, checked. */
export interface CronSettings {
  schedule: Schedule;
  /** False if the zone is merely the process's. */
  namesZone: boolean;
  maxRuns?: number;
  paused?: boolean;
  unref?: boolean;
  protect?: boolean | (() => unknown);
  /** croner's `catch` callback. */
  onError?: (error: unknown) => unknown;
  warnings: string[];
}

const MAX_PATTERNS = 10_000;
const MAX_PATTERN_LENGTH = 1000;
const A_PATTERN = 'a pattern such as "0 3 * * *", or a Date';

/** A pattern as it was given, with the key to blame. */
type Given = [key: string, value: unknown];

function listed(place: string, key: string, values: unknown[]): Given[] {
  if (values.length <= MAX_PATTERNS) return Array.from(values, (value, index) => [`${key}.${index}`, value]);
  throw new OptionError(place, key, `${key} has ${values.length} patterns. The limit is ${MAX_PATTERNS}.`);
}

/** Brings the short forms and the long one to the same shape. */
function unpack(place: string, value: unknown): { given: Given[]; options?: Options } {
  if (Array.isArray(value)) return { given: listed(place, "cron", value) };
  if (typeof value !== "object" || value === null || types.isDate(value)) return { given: [["cron", value]] };
  const misplaced = Object.keys(value).find((key) => CRONER_KEYS.includes(key));
  if (misplaced) {
    const problem = `unknown option "cron.${misplaced}". Did you mean "cron.options.${misplaced}"?`;
    throw new OptionError(place, `cron.${misplaced}`, problem);
  }
  const cron = new Options(place, value, ["pattern", "patterns", "options"], "cron");
  const patterns = cron.raw("patterns") === undefined ? [] : cron.raw("patterns");
  const given = Array.isArray(patterns) ? listed(place, "cron.patterns", patterns) : cron.wrong("patterns", "a list");
  if (cron.raw("pattern") !== undefined) given.unshift(["cron.pattern", cron.raw("pattern")]);
  return { given, options: cronerOptionsOf(cron) };
}

interface Reading extends Omit<ScheduleSpec, "patterns"> {
  place: string;
  options: Options | undefined;
  namesZone: boolean;
  warnings: string[];
}

function readPattern([key, value]: Given, reading: Reading): string | number {
  const { place, timezone, calendar = {}, warnings } = reading;
  const refuse = (rest: string): never => {
    throw new OptionError(place, key, `${key} ${rest}`);
  };
  const shift = (calendar.dayOffset ?? 0) * DAY_MS;
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return value.getTime() + shift;
  if (typeof value !== "string") return refuse(`must be ${A_PATTERN}, not ${show(value)}.`);
  if (value.length > MAX_PATTERN_LENGTH) refuse(`is longer than ${MAX_PATTERN_LENGTH} characters. Split it up.`);
  const pattern = normalisePattern(value);
  if (!/^\d{4}-\d\d-/.test(pattern)) {
    const problem = patternProblem(pattern, calendar, readStrictness(reading.options));
    return problem ? refuse(`${show(value)} ${problem}`) : pattern;
  }
  const moment = parseMoment(pattern) ?? refuse(`${show(value)} is not a real time, such as "2027-01-31T09:00:00Z".`);
  if (typeof moment === "string" && !reading.namesZone) {
    warnings.push(
      `${show(value)} is read in this host's zone, ${timezone}. Add an offset, so that all replicas agree.`,
    );
  }
  return instantOf(moment, zoneOf(calendar.utcOffset ?? timezone)) + shift;
}

/** Patterns by code unit, which no locale changes, and then instants by time. */
function inOrder(a: string | number, b: string | number): number {
  if (typeof a !== typeof b) return typeof a === "string" ? -1 : 1;
  return a < b ? -1 : 1;
}

/** What has merely ended gets a warning and no error, since the same code must still start tomorrow. */
function endings(place: string, schedule: Schedule, now: number): string[] {
  const { patterns, calendar } = schedule.spec;
  const ended = schedule.next(now) === undefined;
  if (ended && schedule.next(-Infinity) === undefined) {
    throw new OptionError(place, "cron", "cron can never fire: it has no tick from startAt up to stopAt.");
  }
  const past = patterns.filter((each) => typeof each === "number" && each <= now);
  if (ended && (calendar?.stopAt !== undefined || past.length < patterns.length)) {
    return ["the schedule's last tick is in the past, so it will not fire again."];
  }
  if (past.length === 0) return [];
  const newest = show(new Date(past.at(-1) as number));
  const subject = past.length === 1 ? `the date ${newest} is` : `${past.length} dates, up to ${newest}, are`;
  return [`${subject} in the past, and will not fire again.`];
}

function flagOrCallback<F extends (...args: never[]) => unknown>(
  options: Options,
  key: string,
): boolean | F | undefined {
  const value = options.raw(key);
  if (value === undefined || typeof value === "boolean" || typeof value === "function") return value as boolean | F;
  return options.wrong(key, "true, false or a function");
}

function readBehaviour(options: Options): Partial<CronSettings> {
  const onError = flagOrCallback<(error: unknown) => unknown>(options, "catch");
  return {
    maxRuns: options.raw("maxRuns") === Infinity ? undefined : options.integer("maxRuns", 1),
    paused: options.boolean("paused"),
    unref: options.boolean("unref"),
    protect: flagOrCallback<() => unknown>(options, "protect"),
    onError: typeof onError === "function" ? onError : undefined,
  };
}

/** Checks a job's `cron` option. Undefined means that the job is manual only. Throws an OptionError. */
export function readCron(place: string, value: unknown, now: number): CronSettings | undefined {
  if (value === undefined) return undefined;
  const { given, options } = unpack(place, value);
  if (given.length === 0) {
    throw new OptionError(place, "cron", `cron has no pattern. Give ${A_PATTERN}; or leave cron out for a manual job.`);
  }
  const warnings: string[] = [];
  const named = options && readZone(options);
  const found = named ?? processZone();
  if (!found) warnings.push(`TZ=${show(process.env.TZ)} names no IANA time zone, so UTC is used. Give a timezone.`);
  const [timezone, namesZone, calendar] = [found ?? "UTC", named !== undefined, options && readCalendar(options)];
  const reading = { place, options, timezone, calendar, namesZone, warnings };
  const patterns = [...new Set(given.map((each) => readPattern(each, reading)))].sort(inOrder);
  const schedule = scheduleOf(calendar ? { patterns, timezone, calendar } : { patterns, timezone });
  warnings.push(...endings(place, schedule, now));
  const { maxRuns, paused, unref, protect, onError } = options ? readBehaviour(options) : {};
  return { schedule, namesZone, warnings, maxRuns, paused, unref, protect, onError };
}

import cronstrue from "cronstrue";
import { fieldsOf } from "./calendar.ts";
import type { Moment } from "./moment.ts";
import type { CalendarOptions, ScheduleSpec } from "./schedule.ts";
import { DAY_MS } from "./zone.ts";

/** A step starts again each round, so "every 45 minutes" would be untrue: such a step becomes its values. */
function spellOutStep(field: string, first: number, size: number): string {
  const [, from, digits] = /^(\*|\d*)\/(\d+)$/.exec(field) ?? [];
  if (from === undefined) return field;
  const [start, step] = [/\d/.test(from) ? Number(from) : first, Number(digits)];
  if (size % step === 0 && step < size && start - first < step) return `${from || "*"}/${step}`;
  return Array.from({ length: Math.ceil((first + size - start) / step) }, (_, index) => start + index * step).join(",");
}

function describe(fields: string[], { alternativeWeekdays }: CalendarOptions): string {
  const text = cronstrue.toString(fields.join(" "), {
    use24HourTimeFormat: true,
    logicalAndDayFields: true,
    dayOfWeekStartIndexZero: !alternativeWeekdays,
  });
  // cronstrue ends "every 5 minutes" in a list of hours with "at 09:00 and 17:00", which reads as two ticks.
  return text.replace(/, at (?=\d\d:00)/, ", in the hours that start at ");
}

function patternInWords(pattern: string, options: CalendarOptions): string {
  const [second = "", minute = "", hour = "", day = "", month = "", weekday = "", year = ""] = fieldsOf(
    pattern.replaceAll("?", "*").replace(/#L/gi, "L"),
  );
  const time = [spellOutStep(second, 0, 60), spellOutStep(minute, 0, 60), spellOutStep(hour, 0, 24)];
  const days = spellOutStep(weekday.replace("+", ""), options.alternativeWeekdays ? 1 : 0, 7);
  // cronstrue misreads a modifier on a range of weekdays, and a wildcard or a step within a list.
  if (/\/|-[^,]*[#L]/i.test(days) || [...time, day, month, days].some((field) => /,.*[*/]|[*/].*,/.test(field))) {
    return pattern;
  }
  const on = (ofMonth: string, ofWeek: string): string =>
    describe([...time, ofMonth, spellOutStep(month, 1, 12), ofWeek, year], options);
  if (day === "*" || weekday === "*" || weekday.startsWith("+") || options.domAndDow) return on(day, days);
  return `${on(day, "*")}; also ${on("*", days).replace(/^./, (letter) => letter.toLowerCase())}`.replace(
    "only on",
    "on",
  );
}

const showMoment = (moment: Moment): string =>
  (typeof moment === "number" ? new Date(moment).toISOString() : moment).replace(".000", "");

function conditions({ dayOffset, startAt, stopAt, utcOffset }: CalendarOptions): string[] {
  const parts: string[] = [];
  if (dayOffset) {
    const days = Math.abs(dayOffset);
    parts.push(`moved ${days} ${days === 1 ? "day" : "days"} ${dayOffset < 0 ? "earlier" : "later"}`);
  }
  if (utcOffset) {
    const offset = new Date(Math.abs(utcOffset) * 60_000).toISOString().slice(11, 16);
    parts.push(`on a clock ${offset} ${utcOffset < 0 ? "behind" : "ahead of"} UTC`);
  }
  if (startAt !== undefined) parts.push(`from ${showMoment(startAt)}`);
  if (stopAt !== undefined) parts.push(`until ${showMoment(stopAt)}`);
  return parts;
}

/** A schedule in English, without its zone. A pattern that cannot be put into true words stays a pattern. */
export function inWords({ patterns, calendar = {} }: ScheduleSpec): string {
  try {
    // A one-off instant has its dayOffset in it already.
    const unshifted = (instant: number): number => instant - (calendar.dayOffset ?? 0) * DAY_MS;
    const text = patterns
      .map((each) =>
        typeof each === "number" ? `Once, at ${showMoment(unshifted(each))}` : patternInWords(each, calendar),
      )
      .join("; ");
    const extras = conditions(calendar);
    return extras.length > 0 ? `${text} (${extras.join(", ")})` : text;
  } catch {
    return patterns.join("; ");
  }
}

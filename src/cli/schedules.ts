import { readCron } from "../cron/options.ts";
import { type ScheduleSpec, scheduleOf } from "../cron/schedule.ts";
import { nextTicks } from "../cron/span.ts";
import { OptionError } from "../input/options.ts";
import { EXIT, Failure } from "./failure.ts";

export { inWords } from "../cron/words.ts";

/** Reads a pattern and a zone that were typed on the command line, exactly as a job's would be read. */
export function readPattern(pattern: string, timezone: string | undefined): { spec: ScheduleSpec; warnings: string[] } {
  try {
    const cron = readCron("next", { pattern, options: { timezone } }, Date.now());
    if (cron) return { spec: cron.schedule.spec, warnings: cron.warnings };
    throw new Failure(EXIT.usage, "Give a pattern.");
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    throw new Failure(
      EXIT.usage,
      error.problem.replace(error.key, error.key === "cron.pattern" ? "The pattern" : "--tz"),
    );
  }
}

/** As ISO times. */
export function ticksOf(spec: ScheduleSpec, count: number, after: number): string[] {
  return nextTicks(scheduleOf(spec), after, count).map((tick) => new Date(tick).toISOString());
}

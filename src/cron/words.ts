import cronstrue from "cronstrue";
import type { ScheduleSpec } from "./schedule.ts";

/** A schedule in English, without its zone. */
export function inWords(spec: ScheduleSpec): string {
  return spec.patterns
    .map((each) => {
      try {
        return typeof each === "number" ? `Once, at ${new Date(each).toISOString()}` : cronstrue.toString(each);
      } catch {
        return String(each);
      }
    })
    .join("; ");
}

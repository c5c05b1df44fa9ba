import type { Calendar } from "./calendar.ts";
import { DAY_MS, type Zone } from "./zone.ts";

/** Longer than any clock change, so one that is further than this from both ends of a wait cannot matter. */
const REACH_MS = 2 * DAY_MS;

/** A time of day is due once: when the clock first reaches it. */
function nextFixed(calendar: Calendar, zone: Zone, after: number): number | undefined {
  for (let wall = calendar.next(after + zone.offsetAt(after)); wall !== undefined; wall = calendar.next(wall)) {
    const tick = zone.reaches(wall);
    if (tick > after) return tick;
  }
  return undefined;
}

/** A rhythm is due whenever the clock shows a match: never in a gap, and on both passes of a repeat. */
function nextElapsed(calendar: Calendar, zone: Zone, after: number): number | undefined {
  for (let from = after; ; ) {
    const offset = zone.offsetAt(from + 1);
    const tick = (calendar.next(from + offset) ?? Infinity) - offset;
    const horizon = from + REACH_MS;
    const change = zone.changeIn(from + 1, Math.min(tick, horizon));
    if (change !== undefined) from = change - 1;
    else if (tick <= horizon) return tick;
    else if (tick === Infinity) return undefined;
    else from = Math.max(horizon, tick - REACH_MS);
  }
}

/** The first instant strictly after `after` at which the pattern is due in the zone. */
export function nextInZone(calendar: Calendar, zone: Zone, after: number): number | undefined {
  return calendar.fixedTime ? nextFixed(calendar, zone, after) : nextElapsed(calendar, zone, after);
}

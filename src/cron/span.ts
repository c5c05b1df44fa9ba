import type { Schedule } from "./schedule.ts";

/** Some consecutive ticks. If `exact` is false, there are more than `count`. */
export interface Span {
  from: number;
  to: number;
  count: number;
  exact: boolean;
}

const MAX_COUNTED = 1000;
const REMEMBERED_PER_SCHEDULE = 4;

const answers = new WeakMap<Schedule, Map<string, unknown>>();

/** After an outage, all the jobs on a schedule ask about the same ticks, though each at its own millisecond. */
function remembered<T>(schedule: Schedule, question: string, after: number, until: number, answer: () => T): T {
  const key = `${question} ${schedule.next(after)} ${schedule.next(until)}`;
  const known = answers.get(schedule) ?? new Map<string, unknown>();
  if (!known.has(key)) {
    if (known.size >= REMEMBERED_PER_SCHEDULE) known.delete(known.keys().next().value as string);
    answers.set(schedule, known.set(key, answer()));
  }
  return known.get(key) as T;
}

function firstTicks(schedule: Schedule, after: number, until: number, max: number): number[] {
  const ticks: number[] = [];
  while (ticks.length < max) {
    const tick = schedule.next(ticks.at(-1) ?? after);
    if (tick === undefined || tick > until) break;
    ticks.push(tick);
  }
  return ticks;
}

/** A schedule only looks forward, so this halves the range, newer half first, until a part is short enough to list. */
function searchBack(schedule: Schedule, after: number, until: number, max: number): number[] {
  if (max <= 0) return [];
  const [first, second] = firstTicks(schedule, after, until, 2);
  if (first === undefined) return [];
  if (second === undefined) return [first];
  if ((until - first) / (second - first) < max) {
    const all = firstTicks(schedule, after, until, max + 1);
    if (all.length <= max) return all;
  }
  const middle = Math.floor((first + until) / 2);
  const newer = searchBack(schedule, middle, until, max);
  return searchBack(schedule, after, middle, max - newer.length).concat(newer);
}

/** The first `count` ticks strictly after `after`; fewer if the schedule ends. */
export function nextTicks(schedule: Schedule, after: number, count: number): number[] {
  return firstTicks(schedule, after, Infinity, count);
}

/** The newest `max` ticks in (after, until], ascending. The time it takes follows `max`, not the range. */
export function lastTicks(schedule: Schedule, after: number, until: number, max: number): number[] {
  return remembered(schedule, `last ${max}`, after, until, () => searchBack(schedule, after, until, max)).slice();
}

/** The ticks in (after, until], or undefined if there are none. Counting stops at 1,000. */
export function spanOf(schedule: Schedule, after: number, until: number): Span | undefined {
  const span = remembered(schedule, "span", after, until, () => {
    const ticks = firstTicks(schedule, after, until, MAX_COUNTED + 1);
    const exact = ticks.length <= MAX_COUNTED;
    const [from] = ticks;
    const to = (exact ? ticks : searchBack(schedule, after, until, 1)).at(-1);
    if (from === undefined || to === undefined) return undefined;
    return { from, to, count: Math.min(ticks.length, MAX_COUNTED), exact };
  });
  return span && { ...span };
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

const STEPS = [
  ...[1, 10, 100, 1000].flatMap((size) => [size, 2 * size, 5 * size]),
  ...[10_000, 15_000, 30_000],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];

/** At most five round durations from 0 to `end`, which is `ms` or a little more. */
export function axisFor(ms: number): { marks: number[]; end: number } {
  const step = STEPS.find((size) => size * 4 >= ms) ?? Math.ceil(ms / (4 * 24 * HOUR)) * 24 * HOUR;
  const steps = Math.max(1, Math.ceil(ms / step));
  return { marks: Array.from({ length: steps + 1 }, (_, index) => index * step), end: steps * step };
}

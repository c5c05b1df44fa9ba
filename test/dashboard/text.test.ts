import { expect, test } from "vitest";
import { axisFor } from "../../dashboard/text/axis.ts";
import { duration, relative } from "../../dashboard/text/time.ts";

test.each([
  [0, "0 ms"],
  [999.4, "999 ms"],
  [999.6, "1 s"],
  [4240, "4.2 s"],
  [59_960, "1 min"],
  [200_000, "3 min 20 s"],
  [3_599_900, "1 h"],
  [3_605_000, "1 h"],
  [190_800_000, "2 d 5 h"],
])("%d ms read as %s", (ms, text) => expect(duration(ms)).toBe(text));

test.each([
  [-900, "now"],
  [5000, "in 5 s"],
  [-119 * 60_000, "119 min ago"],
  [-25 * 3_600_000, "25 h ago"],
  [3 * 86_400_000, "in 3 d"],
])("%d ms from now read as %s", (ms, text) => expect(relative(ms, 0)).toBe(text));

test.each([
  [0, [0, 1]],
  [4900, [0, 2000, 4000, 6000]],
  [100_000, [0, 30_000, 60_000, 90_000, 120_000]],
  [5 * 86_400_000, [0, 2, 4, 6].map((days) => days * 86_400_000)],
])("an axis for %d ms has round marks that cover it", (ms, marks) => {
  expect(axisFor(ms)).toEqual({ marks, end: marks.at(-1) });
});

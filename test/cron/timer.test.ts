import fc from "fast-check";
import { expect, test } from "vitest";
import { Timer } from "../../src/cron/timer.ts";
import { FakeClock } from "../../src/testing/fake-clock.ts";

function setUp() {
  const clock = new FakeClock(0);
  const woken: [number, number][] = [];
  const sleeper = (id: number) => ({ wakeAt: undefined, wake: () => void woken.push([id, clock.now()]) });
  return { clock, woken, sleeper, timer: new Timer(clock, () => clock.now(), 1000) };
}

test("each sleeper wakes once, at the last time that it asked for", async () => {
  const moves = fc.array(fc.tuple(fc.nat(30), fc.option(fc.nat(3000))), { maxLength: 300, size: "max" });
  const property = fc.asyncProperty(moves, async (moves) => {
    const { clock, woken, sleeper, timer } = setUp();
    const sleepers = Array.from({ length: 31 }, (_, id) => sleeper(id));
    for (const [id, time] of moves) time === null ? timer.remove(sleepers[id]) : timer.add(sleepers[id], time);
    await clock.advance(4000);
    expect(woken.toSorted()).toEqual([...new Map(moves)].filter(([, time]) => time !== null).sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a large crowd wakes whole", async () => {
  const { clock, woken, sleeper, timer } = setUp();
  for (let id = 0; id < 1234; id++) timer.add(sleeper(id), 10);
  await clock.advance(10);
  expect(woken).toHaveLength(1234);
});

test.each([
  ["forward", 3_600_000, [[1, 3_601_000]]],
  ["back", -3_600_000, []],
])("it follows a clock that steps %s", async (_, step, expected) => {
  const { clock, woken, sleeper, timer } = setUp();
  timer.add(sleeper(1), 5000);
  clock.step(step);
  await clock.advance(10_000);
  expect(woken).toEqual(expected);
});

test("the rest of a crowd sleeps on until the pace lets it wake", async () => {
  const { clock, woken, sleeper } = setUp();
  const held: (() => void)[] = [];
  const timer = new Timer(
    clock,
    () => clock.now(),
    1000,
    (resume) => held.push(resume),
  );
  for (let id = 0; id < 500; id++) timer.add(sleeper(id), 10);
  await clock.advance(5000);
  expect(woken).toHaveLength(300);
  held.pop()!();
  expect(woken).toHaveLength(500);
});

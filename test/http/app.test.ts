import { expect, test } from "vitest";
import { createApp } from "../../src/http/app.ts";
import { systemClock } from "../../src/time/clock.ts";

/** An app over a control whose readings end when the test says so. */
function setUp() {
  const readings: { resolve(jobs: object[]): void; reject(error: Error): void }[] = [];
  const control: any = {
    jobs: () => new Promise((resolve, reject) => readings.push({ resolve, reject })),
    pause: async () => {},
  };
  const time = { now: 0 };
  const app = createApp(control, { clock: { ...systemClock, monotonic: () => time.now } });
  return { readings, time, app, count: async () => (await app.call("GET /api/jobs")).total };
}

const jobs = (count: number) => Array.from({ length: count }, (_, n) => ({ id: `job-${n}`, replicas: [] }));

test.each([
  [20_000, 1000],
  [10, 1],
])("requests share one reading of %i jobs for %i ms", async (size, keptMs) => {
  const { readings, time, count } = setUp();
  const together = Promise.all([count(), count()]);
  readings[0]!.resolve(jobs(size));
  expect(await together).toEqual([size, size]);
  time.now = keptMs - 0.5;
  void count();
  expect(readings).toHaveLength(1);
  time.now = keptMs;
  void count();
  expect(readings).toHaveLength(2);
});

test("a reading that began before a POST is not served after it", async () => {
  const { readings, app, count } = setUp();
  const before = count();
  await app.call("POST /api/jobs/:id/pause", { id: "job-0" });
  const after = count();
  readings[1]!.resolve(jobs(2));
  readings[0]!.resolve(jobs(1));
  expect([await before, await after, await count()]).toEqual([1, 2, 2]);
});

test("a reading that failed is not kept", async () => {
  const { readings, count } = setUp();
  const failed = count();
  readings[0]!.reject(new Error("down"));
  await expect(failed).rejects.toThrow("down");
  const next = count();
  readings[1]!.resolve(jobs(1));
  expect(await next).toBe(1);
});

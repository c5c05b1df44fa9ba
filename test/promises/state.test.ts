import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { Scheduler } from "../../src/index.ts";
import { serve } from "../http/serve.ts";
import { createProject } from "../support/processes.ts";
import { startRedis } from "../support/redis-server.ts";
import { waitFor } from "../support/wait.ts";

const DAY_MS = 86_400_000;
const read = (name: string) => readFileSync(new URL(`state/${name}`, import.meta.url), "utf8");

/** The fixture with its own times moved, so that it is `ageMs` old whatever today's date is. */
function aged(name: string, ageMs: number) {
  const { savedAt } = JSON.parse(read(name));
  const shift = Math.floor((Date.now() - ageMs - savedAt) / 2000) * 2000;
  const move = (time: number) => (Math.abs(time - savedAt) < DAY_MS ? time + shift : time);
  return JSON.parse(
    read(name)
      .replace(/\b\d{13}\b/g, (time) => String(move(Number(time))))
      .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => new Date(move(Date.parse(time))).toISOString()),
  );
}

async function load(url: string, keys: Record<string, any>, ageMs: number) {
  const redis = new Redis(url);
  for (const [key, { type, value, ttlMs }] of Object.entries(keys)) {
    if (type === "string") await redis.set(key, value);
    if (type === "hash") await redis.hset(key, value);
    if (type === "list") await redis.rpush(key, ...value);
    if (type === "set") await redis.sadd(key, ...value);
    if (type === "zset") await redis.zadd(key, ...value.toReversed());
    if (ttlMs) await redis.pexpire(key, ttlMs - ageMs);
  }
  redis.disconnect();
}

test.each([
  ["format-1.json", "a minute", 60_000],
  ["format-1.json", "ten years", 3653 * DAY_MS],
])("the state in %s is carried on after %s", async (name, _, ageMs) => {
  const project = await createProject({ "jobs.mjs": read("jobs.mjs") });
  const server = await startRedis();
  onTestFinished(() => server.close());
  const fixture = aged(name, ageMs);
  await load(server.url, fixture.keys, ageMs);
  const alerts: string[] = [];
  const webhook = await serve(async (request, response) => {
    const { jobId, kind } = JSON.parse(await text(request));
    alerts.push(`${jobId} ${kind}`);
    response.end();
  });
  const shared = ["--redis", server.url, "--namespace", "shop"];
  const replica = await project.start(["jobs.mjs", "--replica", "new", "--notify", webhook, ...shared]);
  const scheduler = new Scheduler({ redis: server.url, namespace: "shop" });
  const runsOf = (id: string) => scheduler.runs(id, { limit: 1000 });
  const until = (id: string, fits: (run: any) => boolean) =>
    waitFor(`a run of ${id} with ${fits}`, async () => (await runsOf(id)).find(fits));

  // The history is whole. A record of skipped ticks may have grown since.
  const statuses = new Set<string>();
  for (const [id, runs] of Object.entries<any[]>(fixture.runs)) {
    const found = await runsOf(id);
    for (const { status, ticks, finishedAt, ...rest } of runs.filter((run) => run.finishedAt)) {
      const end = ticks ? { ticks: { from: ticks.from } } : { finishedAt };
      expect(found.find((run) => run.id === rest.id)).toMatchObject({ ...rest, status, ...end });
      statuses.add(status);
    }
  }
  expect([...statuses].sort()).toEqual(["cancelled", "failed", "lost", "missed", "skipped", "succeeded", "timed-out"]);

  // The cursor holds: the gap begins with the tick after the last old one, and nothing up to that runs again.
  const last = Math.max(...fixture.runs.ticking.map((run: any) => Date.parse(run.ticks?.to ?? run.scheduledAt)));
  await until("ticking", (run) => run.status === "missed" && Date.parse(run.ticks.from) === last + 1000);
  await until("ticking", (run) => run.replica === "new" && run.status === "succeeded");
  const fresh = (await runsOf("ticking")).filter((run) => run.replica === "new");
  expect(fresh.filter((run) => Date.parse(run.scheduledAt) <= last)).toEqual([]);

  // The crashed run goes on under its id, from its checkpoint.
  await until("crashed", (run) => run.id === fixture.runs.crashed[0].id && run.status === "succeeded");
  await replica.log(/^read while writing: 1970-01-01T00:00:00.000Z, 13$/);
  await until("aborting", (run) => run.id === fixture.runs.aborting[0].id && run.status === "cancelled");

  // The request and the backfill that waited for its slot run.
  expect(fixture.runs.waiting.map((run: any) => run.cause).sort()).toEqual([...Array(3).fill("backfill"), "manual"]);
  for (const { id } of fixture.runs.waiting)
    await until("waiting", (run) => run.id === id && run.status === "succeeded");

  // The pause holds.
  await until(
    "paused",
    (run) => run.reason?.startsWith("paused") && Date.parse(run.ticks.to) > fixture.savedAt + ageMs,
  );
  expect((await runsOf("paused")).filter((run) => run.replica === "new" && run.startedAt)).toEqual([]);
  expect((await scheduler.status()).filter((job) => job.paused)).toMatchObject([{ id: "paused" }]);

  // An open problem is remembered, and an alert that is under an hour old is still delivered.
  expect(await project.run(["trigger", "failing", ...shared])).toMatchObject({ code: 0 });
  await waitFor("the alert of the recovery", () => alerts.includes("failing recovered"));
  expect(alerts.includes("failing failed")).toBe(ageMs < 3_600_000);
  expect(await replica.stop()).toMatchObject({ code: 0, stderr: "" });
});

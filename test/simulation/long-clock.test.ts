import { afterEach, describe, expect, test, vi } from "vitest";
import { loadSimulation } from "./bundle.ts";
import type { JobsOf, World as WorldType } from "./world/world.ts";

const { World } = await loadSimulation();
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
/** Hours pass faster with fewer heartbeats. */
const beatMs = 2500;

const job =
  (pattern: string, options = {}, ms = 5): JobsOf =>
  (work) => [
    { id: "job", cron: { pattern, options: { timezone: "UTC" } }, runner: (run) => work(run, { ms }), ...options },
  ];

/** What the job's code saw, as "day hh:mm cause". */
const seen = ({ works }: WorldType) =>
  works.map(({ tick, cause }) => `${new Date(tick).toISOString().slice(8, 16).replace("T", " ")} ${cause}`);

const missed = async (world: WorldType) =>
  (await world.runs("job")).filter(({ status }) => status === "missed").map(({ ticks }) => ticks);

async function deploy(world: WorldType, old: ReturnType<WorldType["start"]>, jobs: JobsOf) {
  await world.until(old.scheduler.stop());
  return world.start(jobs);
}

afterEach(() => vi.unstubAllEnvs());

describe("downtime", () => {
  test("with all replicas down over 03:00 and back at 03:10, the tick runs once, as catch-up", async () => {
    const world = new World({ start: "2041-03-07T02:50:00Z" });
    const replicas = [1, 2, 3].map(() => world.start(job("0 3 * * *")));
    await world.advanceTo("2041-03-07T02:55:00Z");
    for (const { machine } of replicas) machine.kill();
    await world.advanceTo("2041-03-07T03:10:00Z");
    for (const _ of replicas) world.start(job("0 3 * * *"));
    await world.advance(MINUTE);

    expect(seen(world)).toEqual(["07 03:00 catch-up"]);
    expect(await world.runs("job")).toMatchObject([{ status: "succeeded", scheduledAt: "2041-03-07T03:00:00.000Z" }]);
  });

  test("an every-second job that was down for a year starts at once, with one missed record", async () => {
    const world = new World({ start: "2041-03-07T00:00:00Z" });
    const { machine } = world.start(job("* * * * * *"));
    await world.advance(1500);
    machine.kill();
    await world.advanceTo("2042-03-07T00:00:00.300Z");
    world.start(job("* * * * * *"));
    world.start(job("* * * * * *"));
    await world.advance(100);

    expect(seen(world)).toEqual(["07 00:00 schedule", "07 00:00 catch-up"]);
    expect(world.works[1]!.tick).toBe(Date.parse("2042-03-07T00:00:00Z"));
    expect(await missed(world)).toEqual([
      { from: "2041-03-07T00:00:02.000Z", to: "2042-03-06T23:59:59.000Z", count: 1000, exact: false },
    ]);
  });
});

describe("an edited schedule", () => {
  const catchUp = { mode: "all", windowMs: Infinity };

  test("30 11 * * 5 edited to 0 11 * * 5 on a Thursday fires on Friday at 11:00, and not before or after", async () => {
    const world = new World({ start: "2041-03-01T11:29:00Z", beatMs });
    const before = world.start(job("30 11 * * 5", { catchUp }));
    await world.advance(2 * MINUTE);
    before.machine.kill();
    await world.advanceTo("2041-03-07T23:00:00Z");
    await deploy(world, await started(world, job("30 11 * * 5", { catchUp })), job("0 11 * * 5", { catchUp }));
    await world.advanceTo("2041-03-08T11:40:00Z");

    expect(seen(world)).toEqual(["01 11:30 schedule", "08 11:00 schedule"]);
    expect(await missed(world)).toEqual([]);
  });

  test("0 3 * * * edited to 0 9 * * * at 09:30 fires next at 09:00 the day after", async () => {
    const world = new World({ start: "2041-03-07T02:59:00Z", beatMs });
    const old = world.start(job("0 3 * * *"));
    await world.advanceTo("2041-03-07T09:30:00Z");
    await deploy(world, old, job("0 9 * * *"));
    await world.advanceTo("2041-03-08T09:01:00Z");

    expect(seen(world)).toEqual(["07 03:00 schedule", "08 09:00 schedule"]);
    expect(await missed(world)).toEqual([]);
  });

  test.for(["one after the other", "rolling"])("going back to an earlier one, %s, catches nothing up", async (how) => {
    const world = new World({ start: "2041-03-07T00:59:00Z", beatMs });
    let replica = world.start(job("0 * * * *", { catchUp }));
    for (const [time, pattern] of [
      ["01:10", "30 * * * *"],
      ["03:10", "0 * * * *"],
    ] as const) {
      await world.advanceTo(`2041-03-07T${time}:00Z`);
      const next = how === "rolling" ? await started(world, job(pattern, { catchUp })) : undefined;
      await world.until(replica.scheduler.stop());
      replica = next ?? world.start(job(pattern, { catchUp }));
    }
    await world.advanceTo("2041-03-07T04:01:00Z");

    expect(seen(world)).toEqual(["07 01:00 schedule", "07 01:30 schedule", "07 02:30 schedule", "07 04:00 schedule"]);
    expect(await missed(world)).toEqual([]);
  });

  async function started(world: WorldType, jobs: JobsOf) {
    const replica = world.start(jobs);
    await world.advance(10_000);
    return replica;
  }
});

describe("replicas in two zones, and a job that names none", () => {
  async function startIn(world: WorldType, zone: string) {
    vi.stubEnv("TZ", zone);
    const replica = world.start(job("", { cron: "0 3 * * *" }));
    await world.advance(10_000);
    return replica;
  }

  test("it fires once a day, with a warning", async () => {
    const world = new World({ start: "2041-03-07T01:50:00Z", beatMs });
    await startIn(world, "Europe/Berlin");
    await startIn(world, "America/New_York");
    await world.advanceTo("2041-03-08T02:01:00Z");

    expect(seen(world)).toEqual(["07 02:00 schedule", "08 02:00 schedule"]);
    expect(world.log.filter(({ level }) => level === "warn")).toMatchObject([
      { text: expect.stringMatching(/^r2: .*America\/New_York.*follows Europe\/Berlin/) },
    ]);
  });

  test.for(["restarts", "outlasts a flush"])("it still fires once when the first replica %s", async (what) => {
    const world = new World({ start: "2041-03-07T01:50:00Z", beatMs });
    const berlin = await startIn(world, "Europe/Berlin");
    await startIn(world, "Europe/London");
    if (what === "restarts") {
      berlin.machine.kill();
      await world.advance(2 * MINUTE);
      await startIn(world, "Europe/Berlin");
    } else await world.server.flush();
    await world.advanceTo("2041-03-07T03:10:00Z");

    expect(seen(world)).toEqual(["07 02:00 schedule"]);
  });
});

describe("a clock that steps an hour", () => {
  async function stepping(catchUp: string, step: (world: WorldType, replicas: any[]) => void, thenMs: number) {
    const world = new World({ start: "2041-03-07T12:05:00Z", beatMs });
    const replicas = [1, 2].map(() => world.start(job("*/20 * * * *", { catchUp })));
    await world.advanceTo("2041-03-07T12:25:00Z");
    step(world, replicas);
    await world.advance(thenMs);
    return world;
  }

  test.for([HOUR, -HOUR])("on the replicas, by %d ms, changes nothing", async (ms) => {
    const step = (_: WorldType, replicas: any[]) => replicas.map(({ machine }) => (machine.wallOffset += ms));
    const world = await stepping("all", step, HOUR);

    expect(seen(world)).toEqual(["07 12:20 schedule", "07 12:40 schedule", "07 13:00 schedule", "07 13:20 schedule"]);
    for (const { storeTime, tick } of world.works) expect(Math.floor((storeTime - tick) / 1000)).toBe(0);
  });

  // The tick for which a replica was armed is merely late, so it runs under any policy.
  const AFTER_AN_HOUR = [
    { catchUp: "none", caughtUp: [], missedTicks: [2] },
    { catchUp: "latest", caughtUp: ["07 13:20 catch-up"], missedTicks: [1] },
    { catchUp: "all", caughtUp: ["07 13:00 catch-up", "07 13:20 catch-up"], missedTicks: [] },
  ];
  const forward = {
    "forward on the store": (world: WorldType) => world.server.step(HOUR),
    "forward because every machine slept": (_: WorldType, replicas: any[]) =>
      replicas.map(({ machine }) => machine.sleep(HOUR)),
  };

  describe.for(Object.entries(forward))("%s", ([how, step]) => {
    test.for(AFTER_AN_HOUR)("catches up by the policy $catchUp", async ({ catchUp, caughtUp, missedTicks }) => {
      const world = await stepping(catchUp, step, 20 * MINUTE + (how.includes("slept") ? HOUR : 0));

      expect(seen(world)).toEqual(["07 12:20 schedule", "07 12:40 schedule", ...caughtUp, "07 13:40 schedule"]);
      expect((await missed(world)).map((ticks) => ticks?.count)).toEqual(missedTicks);
    });
  });

  test("back on the store repeats nothing, and the job goes on once that clock reaches the next tick", async () => {
    const world = await stepping("all", ({ server }) => server.step(-HOUR), HOUR + 14 * MINUTE);
    world.start(job("*/20 * * * *", { catchUp: "all" }));
    await world.advance(1000);
    expect(seen(world)).toEqual(["07 12:20 schedule"]);

    await world.advance(2 * MINUTE);
    expect(seen(world)).toEqual(["07 12:20 schedule", "07 12:40 schedule"]);
  });
});

test("a run whose machine slept is resumed elsewhere in the lease plus 3 s, and aborted on waking", async () => {
  const world = new World({ start: "2041-03-07T02:59:50Z" });
  const replicas = [1, 2].map(() => world.start(job("0 3 * * *", { onCrash: "resume" }, MINUTE)));
  await world.advance(15_000);
  const { machine } = world.works[0]!;
  const sleptAt = world.timeline.now;
  machine.sleep(HOUR);
  await world.advance(HOUR + MINUTE);

  const [first, second, ...more] = world.works;
  expect(more).toEqual([]);
  expect(second!.from - sleptAt).toBeLessThan(world.leaseMs + 3000);
  expect(first!.abortedAt - (sleptAt + HOUR)).toBeLessThan(world.leaseMs / 3 + 100);
  expect(await world.runs("job")).toMatchObject([
    {
      status: "succeeded",
      fence: second!.fence,
      replica: replicas.find((each) => each.machine !== machine)!.machine.name,
    },
  ]);
});

import { describe, expect, test } from "vitest";
import { createProject } from "../support/processes.ts";
import { waitFor } from "../support/wait.ts";
import { JOBS, json, trace, withRedis } from "./fixtures.ts";

describe.each([
  ["with Redis", withRedis],
  ["without Redis", () => ({})],
])("%s", (_, store) => {
  async function running() {
    const project = await createProject({ "jobs.ts": JOBS });
    const options = store();
    const replica = await project.start(["jobs.ts", "--replica", "one"], options);
    return {
      project,
      replica,
      run: (...args: string[]) => project.run(args, options),
      spawn: (...args: string[]) => project.spawn(args, options),
      ask: (...args: string[]) => json(project, args, options),
      started: () => waitFor("the gated run", () => trace(project).includes("started")),
    };
  }

  test("trigger runs the job once on the replica, exits with its outcome, and the history shows it", async () => {
    const { project, replica, run, ask } = await running();
    const record = await ask("trigger", "report");
    expect(record).toMatchObject({ jobId: "report", status: "succeeded", cause: "manual", replica: "one" });
    expect(trace(project)).toHaveLength(1);
    expect(await replica.log((line) => line.run === record.id && "durationMs" in line)).toMatchObject({
      job: "report",
      replica: "one",
    });
    expect(await ask("runs", "report")).toEqual([record]);

    const failed = await run("trigger", "broken");
    expect(failed.code).toBe(1);
    expect(failed.stdout).toMatch(/✗ boom +failed/);
    expect(failed.stdout).toContain("disk \\u001b[2Jfull");
    const last = await run("runs", "broken", "last");
    expect(last.stdout).toMatch(/at .*jobs\.ts:\d+/);
    expect(failed.stdout + last.stdout).not.toContain("\x1b");

    const { stdout } = await run("ls");
    expect(stdout).toMatch(/^report +At 03:00.*Asia\/Tokyo +in \d.* ✓ succeeded/m);
    expect(stdout).toMatch(/^broken .*✗ failed/m);
    expect(await ask("replicas")).toMatchObject([{ name: "one", pid: replica.child.pid, jobs: 3 }]);
  });

  test("pause and resume show in ls, forget refuses a live job, and a wrong id gets the nearest", async () => {
    const { run, ask } = await running();
    const paused = async () => (await ask("ls")).filter((job: any) => job.paused).map((job: any) => job.id);
    expect(await ask("pause", "report")).toEqual({ id: "report", paused: true });
    expect(await paused()).toEqual(["report"]);
    await ask("resume", "report");
    expect(await paused()).toEqual([]);
    expect((await run("forget", "report")).code).toBe(3);
    expect(await run("trigger", "reprot")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Did you mean "report"?'),
    });
  });

  test("a request that is refused, times out or is interrupted never runs later", async () => {
    const { project, run, spawn, ask, started } = await running();
    const first = await ask("trigger", "gated", "--no-wait");
    await started();
    expect((await run("trigger", "gated", "--if-busy", "fail")).code).toBe(3);
    expect(await run("trigger", "gated", "--timeout", "200ms")).toMatchObject({
      code: 3,
      stderr: expect.stringContaining("never will"),
    });
    const waiting = spawn("trigger", "gated");
    await waitFor("the request", async () => (await ask("runs", "gated")).some((run: any) => run.status === "queued"));
    expect((await waiting.stop("SIGINT")).code).toBe(130);

    expect(await ask("cancel", "gated")).toEqual({ id: "gated", aborted: 1, dequeued: 0 });
    await waitFor("the abort", async () => (await ask("runs", "gated", first.id)).status === "cancelled");
    project.write("open", "");
    await ask("trigger", "gated");
    expect(trace(project)).toEqual(["started", "started", "finished"]);
  });

  test("backfill runs each tick of the range in order, reading bare dates in the job's zone", async () => {
    const { project, run, ask } = await running();
    const range = ["report", "--from", "2020-01-01", "--to", "2022-01-01"];
    const ticks = [2019, 2020, 2021].map((year) => `${year}-12-31T18:00:00.000Z`);
    expect(await ask("backfill", ...range, "--dry-run")).toEqual(ticks);
    expect(trace(project)).toEqual([]);
    expect(await run("backfill", ...range)).toMatchObject({ code: 0, stdout: expect.stringContaining("3 of 3 ticks") });
    expect(trace(project)).toEqual(ticks.map((tick) => `backfill ${tick}`));
  });

  test("SIGTERM lets the run finish, and the trigger that asked for it hears how it ended", async () => {
    const { project, replica, spawn, started } = await running();
    const trigger = spawn("trigger", "gated");
    await started();
    replica.child.kill("SIGTERM");
    await replica.log(/^Stopping/);
    project.write("open", "");
    expect((await trigger.exited).code).toBe(0);
    expect((await replica.exited).code).toBe(0);
    expect(trace(project)).toEqual(["started", "finished"]);
  });

  test("trigger --file respects the lock that a replica holds", async () => {
    const { run, ask, started } = await running();
    await ask("trigger", "gated", "--no-wait");
    await started();
    expect((await run("trigger", "gated", "--file", "jobs.ts", "--if-busy", "fail")).code).toBe(3);
  });

  test("trigger --file needs no replica, and keeps the job's own output off the JSON", async () => {
    const project = await createProject({ "jobs.ts": JOBS });
    const options = store();
    expect(await json(project, ["trigger", "report", "--file", "jobs.ts"], options)).toMatchObject({
      status: "succeeded",
      tasks: [{ id: "fetch" }, { id: "send", status: "completed" }],
    });
    const late = await project.run(["trigger", "gated", "--file", "jobs.ts", "--timeout", "1s"], options);
    expect(late.code).toBe(3);
    expect((await project.run(["trigger", "broken", "--file", "jobs.ts"], options)).code).toBe(1);
  });

  test("dashboard serves the jobs that run elsewhere", async () => {
    const { spawn } = await running();
    const dashboard = spawn("dashboard", "--port", "0", "--json");
    const { url } = await dashboard.log((line) => line.url);
    expect(await (await fetch(`${url}/api/jobs`)).json()).toMatchObject({ total: 3 });
    expect(await (await fetch(url)).text()).toContain("<html");
    expect((await dashboard.stop()).code).toBe(0);
  });
});

test("with Redis, a pause outlives the replica, and a job that no replica has can only be forgotten", async () => {
  const project = await createProject({ "jobs.ts": JOBS });
  const options = withRedis();
  const replica = await project.start(["jobs.ts"], options);
  await json(project, ["pause", "report"], options);
  await replica.stop();
  expect((await project.run(["trigger", "report"], options)).code).toBe(3);
  await json(project, ["forget", "gated"], options);
  expect(await json(project, ["ls"], options)).toMatchObject([{ id: "broken" }, { id: "report", paused: true }]);
});

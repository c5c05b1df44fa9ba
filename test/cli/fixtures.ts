import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, inject } from "vitest";
import type { Project, SpawnOptions } from "../support/processes.ts";

/** Jobs that note in `trace` what they do. "gated" runs until the file `open` exists, or it is aborted. */
export const JOBS = `
import { appendFileSync, existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Clujo, TaskGraph } from "clujo";

const note = (text: string): void => appendFileSync("trace", text + "\\n");

export default [
  new Clujo({
    id: "report",
    cron: { pattern: "0 3 1 1 *", options: { timezone: "Asia/Tokyo" } },
    runner: new TaskGraph()
      .addTask({ id: "fetch", execute: ({ run }) => note(run.cause + " " + run.scheduledAt.toISOString()) })
      .addTask({ id: "send", dependencies: ["fetch"], execute: () => console.log("sent") })
      .build(),
  }),
  new Clujo({
    id: "broken",
    runner: new TaskGraph().addTask({ id: "boom", execute: () => { throw new Error("disk \\x1b[2Jfull"); } }).build(),
  }),
  new Clujo({
    id: "gated",
    runner: async (run) => {
      note("started");
      while (!existsSync("open")) await sleep(10, undefined, { signal: run.signal });
      note("finished");
    },
  }),
];
`;

export function withRedis(): SpawnOptions {
  return { env: { CLUJO_REDIS_URL: inject("redisUrl"), CLUJO_NAMESPACE: randomUUID() } };
}

export function trace(project: Project): string[] {
  return existsSync(join(project.folder, "trace")) ? project.read("trace").trimEnd().split("\n") : [];
}

/** Runs a command that must succeed, and gives its JSON. */
export async function json(project: Project, args: string[], options?: SpawnOptions) {
  const { code, stdout, stderr } = await project.run([...args, "--json"], options);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

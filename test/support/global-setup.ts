import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { startRedis } from "./redis-server.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** A server that all tests share. Each test takes a namespace of its own, and none flushes or stops it. */
    redisUrl: string;
    /** A folder that is private to this run of the suite, and removed after it. */
    scratch: string;
  }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const redis = await startRedis();
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "clujo-test-")));
  project.provide("redisUrl", redis.url);
  project.provide("scratch", scratch);
  return async () => {
    await redis.close();
    rmSync(scratch, { recursive: true, force: true });
  };
}

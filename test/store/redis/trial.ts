import { randomUUID } from "node:crypto";
import ioredis6 from "ioredis";
import ioredis5 from "ioredis5";
import { expect, onTestFinished } from "vitest";
import { Options } from "../../../src/input/options.ts";
import { RedisStore } from "../../../src/store/redis/redis-store.ts";
import { readRedis } from "../../../src/store/redis-option.ts";
import { StoreClient } from "../../../src/store/store-client.ts";
import { systemClock } from "../../../src/time/clock.ts";
import { waitFor } from "../../support/wait.ts";
import type { Topology } from "./topologies.ts";

/** A caller's client, closed when the test ends. */
export function clientOf(topology: Topology, major: number, options?: Record<string, unknown>): any {
  const Redis: any = major === 5 ? ioredis5 : ioredis6;
  const client = new (topology.kind === "cluster" ? Redis.Cluster : Redis)(...topology.clientArguments(options));
  onTestFinished(() => client.disconnect());
  return client.on("error", () => {});
}

/** The store that a `redis` option leads to. */
export function open(redis: unknown, namespace: string = randomUUID()): StoreClient {
  const { source, waitForReplicas } = readRedis("test", new Options("test", { redis }, ["redis"]))!;
  const client = new StoreClient(new RedisStore(source, namespace, waitForReplicas), systemClock);
  client.caller = { instance: randomUUID(), name: "test", established: false };
  onTestFinished(client.store.hold());
  return client;
}

export async function failureOf(work: Promise<unknown>): Promise<string> {
  return work.then(
    () => "it worked",
    (error) => error.message,
  );
}

/** A call may fail once while it finds a new way, or on a starved machine. Callers then try again, and so do we. */
export async function eventually<T>(work: () => Promise<T>): Promise<T> {
  let last: unknown;
  const attempt = () =>
    work().then(
      (value) => ({ value }),
      (error) => {
        last = error;
      },
    );
  return ((await waitFor(() => `an end to: ${last}`, attempt)) as { value: T }).value;
}

export const LEASE_MS = 600_000;

/** Registers the job "a" and starts a run of it under the token "mine". Gives the name of its lock. */
export async function takeLock(client: StoreClient): Promise<string> {
  await client.call({ op: "register", job: "a", info: "{}", policy: { overlap: "skip" }, leaseMs: LEASE_MS });
  const won = await client.call({ op: "acquire", job: "a", id: "run", token: "mine", leaseMs: LEASE_MS });
  expect(won.outcome).toBe("won");
  return (won as any).run.lock;
}

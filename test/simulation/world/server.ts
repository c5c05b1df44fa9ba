import { MemoryStore } from "../../../src/store/memory/memory-store.ts";
import type { RunRecord } from "../../../src/store/records.ts";
import { RULES } from "../../../src/store/rules.ts";
import type { Batch, Call } from "../../../src/store/store.ts";
import { toRecord } from "../../../src/store/to-record.ts";
import type { Clock } from "../../../src/time/clock.ts";
import { Ledger } from "./ledger.ts";
import type { Timeline } from "./timeline.ts";

export const NAMESPACE = "clujo";

const copy = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/** The shared store. As in Redis, its leases lapse by its time of day. */
export class Server {
  readonly ledger: Ledger;
  /** While down it refuses connections. While frozen it serves what it was sent only afterwards. */
  downUntil = 0;
  frozenUntil = 0;
  /** The records as they stood before each flush. */
  readonly forgotten: RunRecord[] = [];
  #highest = 0;
  #store: MemoryStore;

  constructor(
    private readonly timeline: Timeline,
    private offset: number,
  ) {
    this.ledger = new Ledger(timeline);
    this.#store = this.#empty();
  }

  now() {
    return this.timeline.now + this.offset;
  }

  /** The latest time that its clock has ever shown. */
  get highest() {
    return Math.max(this.#highest, this.now());
  }

  step(ms: number) {
    this.#highest = this.highest;
    this.offset += ms;
    this.ledger.steps.push({ at: this.timeline.now, ms, to: this.now() });
  }

  async flush() {
    const old = this.#store;
    this.#store = this.#empty();
    this.ledger.flushed();
    for (const { id: job } of (await read(old, { op: "jobs" })).jobs ?? []) {
      const { running = [], lapsed = [], queued = [] } = await read(old, { op: "active", job });
      const { runs = [] } = await read(old, { op: "history", job, from: 0, count: Infinity });
      this.forgotten.push(...[...running, ...lapsed, ...queued, ...runs].map((run) => toRecord(job, run)));
    }
  }

  async send(text: string) {
    const batch: Batch = JSON.parse(text);
    const registers = batch.calls.some(({ op }) => op === "register");
    const known = registers ? copy(await read(this.#store, { op: "jobs" })).jobs : undefined;
    const reply = copy(await this.#store.send(batch));
    this.ledger.served(batch, reply, known ?? [], this.highest);
    return reply;
  }

  async renew(lock: string, token: string, leaseMs: number) {
    const renewed = await this.#store.renew(lock, token, leaseMs);
    if (renewed) this.ledger.renewed(token, leaseMs);
    return renewed;
  }

  #empty() {
    const clock = { now: () => this.now(), monotonic: () => this.now() } as Clock;
    return new MemoryStore(NAMESPACE, clock, RULES.liveMs);
  }
}

async function read(store: MemoryStore, call: Call): Promise<any> {
  return (await store.send({ deadline: 0, writes: false, calls: [call] })).replies[0];
}

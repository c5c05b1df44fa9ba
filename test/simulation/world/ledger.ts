import type { Batch, BatchReply, JobView } from "../../../src/store/store.ts";
import type { Timeline } from "./timeline.ts";

/** A lock that the store gave out. Times are true time. */
export interface Grant {
  job: string;
  runId: string;
  fence: number;
  resumes: number;
  replica: string;
  at: number;
  /** A lease after the grant, or after its last renewal. */
  lapsesAt: number;
  /** The store had lost its state, and no replica that knew the job before had yet said so. */
  unwarned: boolean;
}

/** The life of one cursor, over which its ticks are owed. Times are the store's. */
export interface Stretch {
  job: string;
  key: string;
  patterns: (string | number)[];
  after: number;
  through: number;
}

/** What passed in and out of the store, noted apart from the store's own state. */
export class Ledger {
  readonly grants: Grant[] = [];
  readonly stretches: Stretch[] = [];
  readonly flushes: number[] = [];
  /** `to` is the time that the store's clock then showed. */
  readonly steps: { at: number; ms: number; to: number }[] = [];
  /** Checkpoints and progress reports that the store took. */
  readonly saves: { grant: Grant; at: number }[] = [];
  calls = 0;
  readonly #byToken = new Map<string, Grant>();
  readonly #warned = new Set<string>();

  constructor(private readonly timeline: Timeline) {}

  flushed() {
    this.flushes.push(this.timeline.now);
    this.#warned.clear();
  }

  renewed(token: string, leaseMs: number) {
    this.#byToken.get(token)!.lapsesAt = this.timeline.now + leaseMs;
  }

  /** @param known The jobs as they stood before a batch that registers some. */
  served({ calls, caller }: Batch, { replies }: BatchReply, known: JobView[], highest: number) {
    const at = this.timeline.now;
    this.calls += calls.length;
    calls.forEach((call, index) => {
      const reply: any = replies[index];
      if (call.op === "register" && reply.outcome === "registered") {
        const { job, schedule, memory, info } = call;
        if (memory && memory.born !== reply.born) this.#warned.add(job);
        const kept = schedule && known.find(({ id }) => id === job)?.state.schedules[schedule.key];
        // Ticks up to a cursor that a replica remembers were owed by the state that has been lost.
        if (schedule && (!kept || (memory?.cursor ?? 0) > kept.cursor)) {
          const after = memory?.cursor ?? highest;
          this.stretches.push({ job, key: schedule.key, patterns: JSON.parse(info).spec.patterns, after, through: 0 });
        }
      }
      if (call.op === "claim" || call.op === "catchUp") {
        const stretch = this.stretches.findLast(({ job, key }) => job === call.job && key === call.schedule);
        const cursor = reply.cursor ?? reply.run?.scheduledAt ?? 0;
        if (stretch) stretch.through = Math.max(stretch.through, cursor);
      }
      if (call.op === "save" && reply) this.saves.push({ grant: this.#byToken.get(call.token)!, at });
      if (reply.outcome === "won" && "token" in call && "leaseMs" in call) {
        const { job, token, leaseMs } = call;
        const { id: runId, fence, resumes = 0 } = reply.run;
        const repeated = this.#byToken.get(token);
        if (repeated && repeated.fence === fence) return;
        const unwarned = this.flushes.length > 0 && !this.#warned.has(job);
        const grant = { job, runId, fence, resumes, replica: caller!.name, at, lapsesAt: at + leaseMs, unwarned };
        this.#byToken.set(token, grant);
        this.grants.push(grant);
      }
    });
  }
}

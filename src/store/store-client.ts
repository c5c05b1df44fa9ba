import { messageOf, redact } from "../log/text.ts";
import type { Clock, Timeout } from "../time/clock.ts";
import { StoreRefusedError, StoreUnavailableError } from "./errors.ts";
import type { Batch, BatchReply, Call, OperationName, Reply, Store, Won } from "./store.ts";

/** A win, with the monotonic time at which its call was sent. The lease may have begun at any moment since. */
export type Win = Won & { sentAt: number };
export type Answer<Name extends OperationName> = Stamped<Reply<Name>>;
type Stamped<R> = R extends Won ? Win : R;

/** Hears of every batch before its callers do. */
export interface StoreListener {
  answered(reply: BatchReply): void;
  failed(error: Error): void;
}

interface Pending {
  call: Call;
  resolve(reply: never): void;
  reject(error: Error): void;
}

const CALL_TIMEOUT_MS = 3000;
/** The timeout passes in slices, so that a blocked event loop uses up one of them and is not blamed on the store. */
const WAIT_SLICES_MS = [1000, 1000, 1000, 50];
/** Bounds how long a batch holds Redis, and how long its replies hold the event loop. */
const MAX_BATCH_WEIGHT = 100;
/** Two keep Redis busy while we read a reply. More would only wait there, with their deadlines running. */
const MAX_IN_FLIGHT = 2;

const READS = new Set<OperationName>([
  "inspect",
  "manifest",
  "disputed",
  "jobs",
  "active",
  "history",
  "find",
  "roster",
]);

function weightOf(call: Call): number {
  if (call.op === "catchUp" || call.op === "request") return 2 + call.runs.length;
  if (call.op === "withdraw") return 1 + (call.jobs?.length ?? 0) / 10;
  if (call.op === "finish") return 1 + (call.detail?.length ?? 0) / 2000;
  if (call.op === "save") return 1 + ((call.detail?.length ?? 0) + (call.checkpoint?.value.length ?? 0)) / 2000;
  return call.op === "jobs" || call.op === "history" || call.op === "manifest" ? MAX_BATCH_WEIGHT / 2 : 1;
}

/** Calls a store: joins the calls of one turn into batches, gives up on silence, and follows the store's clock. */
export class StoreClient {
  caller: Batch["caller"];
  readonly #clock: Clock;
  readonly #listener: StoreListener | undefined;
  #queue: Pending[] = [];
  #inFlight = 0;
  #flushDue = false;
  /** The store's time less our monotonic time, never overestimated. */
  #offset: number | undefined;

  constructor(
    readonly store: Store,
    clock: Clock,
    listener?: StoreListener,
  ) {
    this.#clock = clock;
    this.#listener = listener;
  }

  /** The store's time, or slightly before it. Until the first reply, the local time. */
  now(): number {
    return Math.floor(this.#offset === undefined ? this.#clock.now() : this.#clock.monotonic() + this.#offset);
  }

  /** Rejects with `StoreUnavailableError` or `StoreRefusedError`. The call may then have been applied, or not. */
  call<Name extends OperationName>(call: Call<Name> & { op: Name }): Promise<Answer<Name>> {
    return new Promise((resolve, reject) => {
      const pending = { call: call as unknown as Call, resolve, reject };
      // A heartbeat that waited behind a burst would make a busy replica look dead.
      if (call.op === "beat") this.#queue.unshift(pending);
      else this.#queue.push(pending);
      if (this.#flushDue) return;
      this.#flushDue = true;
      this.#clock.soon(() => {
        this.#flushDue = false;
        this.#flush();
      });
    });
  }

  #flush(): void {
    while (this.#queue.length > 0 && this.#inFlight < MAX_IN_FLIGHT) {
      let size = 0;
      for (let weight = 0; weight < MAX_BATCH_WEIGHT && size < this.#queue.length; size++) {
        weight += weightOf((this.#queue[size] as Pending).call);
      }
      void this.#send(this.#queue.splice(0, size));
    }
  }

  async #send(group: Pending[]): Promise<void> {
    const calls = group.map(({ call }) => call);
    const sentAt = this.#clock.monotonic();
    // Once we have given up on a call, it must change nothing. Without the store's time, that is at once.
    const deadline = this.#offset === undefined ? 0 : this.now() + CALL_TIMEOUT_MS;
    const writes = calls.some(({ op }) => !READS.has(op));
    this.#inFlight++;
    try {
      const reply = await this.#inTime(this.store.send({ caller: this.caller, deadline, writes, calls }));
      this.#follow(reply.now, sentAt);
      this.#listener?.answered(reply);
      group.forEach(({ resolve }, index) => {
        const answer = reply.replies[index] as Win;
        if (answer.outcome === "won") answer.sentAt = sentAt;
        resolve(answer as never);
      });
    } catch (cause) {
      const error = this.#explain(cause);
      this.#listener?.failed(error);
      // The calls behind would each wait out the same trouble.
      for (const { reject } of group.concat(this.#queue.splice(0))) reject(error);
    }
    this.#inFlight--;
    this.#flush();
  }

  #inTime(sending: Promise<BatchReply>): Promise<BatchReply> {
    return new Promise((resolve, reject) => {
      let timeout: Timeout;
      const wait = (slice: number): void => {
        const ms = WAIT_SLICES_MS[slice];
        if (ms !== undefined) timeout = this.#clock.after(ms, () => wait(slice + 1));
        else {
          reject(new Error(`no answer in ${CALL_TIMEOUT_MS / 1000} s`));
          this.store.stalled();
        }
      };
      wait(0);
      sending.finally(() => timeout.cancel()).then(resolve, reject);
    });
  }

  /** The store read its clock between `sentAt` and now. Keep the best bound, until a reply contradicts it. */
  #follow(storeNow: number, sentAt: number): void {
    const atLeast = storeNow - this.#clock.monotonic();
    const atMost = storeNow + 1 - sentAt;
    if (this.#offset === undefined || this.#offset < atLeast || this.#offset > atMost) this.#offset = atLeast;
  }

  #explain(cause: unknown): Error {
    if (cause instanceof StoreRefusedError) return cause;
    const problem = redact(messageOf(cause)).replace(/\.$/, "");
    return new StoreUnavailableError(`Cannot use Redis at ${this.store.address}: ${problem}.`);
  }
}

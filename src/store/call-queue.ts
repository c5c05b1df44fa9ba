import type { Call } from "./store.ts";

/** Bounds how long a batch holds Redis, and how long its replies hold the event loop. */
const MAX_BATCH_WEIGHT = 100;

function weightOf(call: Call): number {
  if (call.op === "catchUp" || call.op === "request") return 2 + call.runs.length;
  if (call.op === "withdraw") return 1 + (call.jobs?.length ?? 0) / 10;
  if (call.op === "finish") return 1 + (call.detail?.length ?? 0) / 2000;
  if (call.op === "save") return 1 + ((call.detail?.length ?? 0) + (call.checkpoint?.value.length ?? 0)) / 2000;
  return call.op === "jobs" || call.op === "history" || call.op === "manifest" ? MAX_BATCH_WEIGHT / 2 : 1;
}

/** The calls that wait to be sent, and the order in which they go. */
export class CallQueue<Entry extends { call: Call }> {
  readonly #usual: Entry[] = [];
  /** After an outage there are many, and large. Claims and records that waited behind them all would come too late. */
  readonly #catchUps: Entry[] = [];
  #catchUpsHaveTurn = false;

  get isEmpty(): boolean {
    return this.#usual.length === 0 && this.#catchUps.length === 0;
  }

  add(entry: Entry): void {
    const { op } = entry.call;
    // A heartbeat that waited behind a burst would make a busy replica look dead.
    if (op === "beat") this.#usual.unshift(entry);
    else (op === "catchUp" ? this.#catchUps : this.#usual).push(entry);
  }

  /** The two lines take turns, so that neither starves the other. */
  nextBatch(): Entry[] {
    const usual = this.#catchUps.length === 0 || (this.#usual.length > 0 && !this.#catchUpsHaveTurn);
    const line = usual ? this.#usual : this.#catchUps;
    this.#catchUpsHaveTurn = usual;
    let size = 0;
    for (let weight = 0; weight < MAX_BATCH_WEIGHT && size < line.length; size++) {
      weight += weightOf((line[size] as Entry).call);
    }
    return line.splice(0, size);
  }

  drain(): Entry[] {
    return this.#usual.splice(0).concat(this.#catchUps.splice(0));
  }
}

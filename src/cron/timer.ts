import type { Clock, Timeout } from "../time/clock.ts";

/** Something that waits for a time. It waits for one time at most. */
export interface Sleeper {
  /** The timer's own note of that time. */
  wakeAt: number | undefined;
  wake(): void;
}

/** Calls back, in a later turn of the event loop, when more sleepers may wake. */
type Pace = (resume: () => void) => void;

/** Wakes this many in one turn of the event loop, so that the first are on their way while the rest wake. */
const WAKES_PER_TURN = 300;

/**
 * One timeout for any number of sleepers, on a heap of their distinct times. It reads `now` again on every waking,
 * and sleeps `maxSleepMs` at most, which covers suspend and steps of that clock. It never keeps the process alive.
 */
export class Timer {
  readonly #clock: Clock;
  readonly #now: () => number;
  readonly #maxSleepMs: number;
  readonly #pace: Pace;
  readonly #sleepers = new Map<number, Set<Sleeper>>();
  /** May hold times whose sleepers have all left. */
  #heap: number[] = [];
  #timeout: Timeout | undefined;
  #armedFor = Infinity;

  constructor(clock: Clock, now: () => number, maxSleepMs: number, pace: Pace = (resume) => clock.soon(resume)) {
    this.#clock = clock;
    this.#now = now;
    this.#maxSleepMs = maxSleepMs;
    this.#pace = pace;
  }

  add(sleeper: Sleeper, time: number): void {
    this.remove(sleeper);
    sleeper.wakeAt = time;
    const together = this.#sleepers.get(time);
    if (together) return void together.add(sleeper);
    this.#sleepers.set(time, new Set<Sleeper>().add(sleeper));
    // A sorted list is a heap.
    if (this.#heap.length > 2 * this.#sleepers.size + 64) this.#heap = [...this.#sleepers.keys()].sort((a, b) => a - b);
    else this.#push(time);
    if (time < this.#armedFor) this.#arm();
  }

  remove(sleeper: Sleeper): void {
    const time = sleeper.wakeAt;
    if (time === undefined) return;
    sleeper.wakeAt = undefined;
    const together = this.#sleepers.get(time);
    if (together?.delete(sleeper) && together.size === 0) this.#sleepers.delete(time);
  }

  /** Gives up the timeout. Call it once nothing sleeps any more. */
  close(): void {
    this.#timeout?.cancel();
    this.#armedFor = Infinity;
  }

  #arm(): void {
    this.close();
    const first = this.#first();
    if (first === undefined) return;
    this.#armedFor = first;
    this.#timeout = this.#clock.after(Math.min(first - this.#now(), this.#maxSleepMs), this.#fire, { unref: true });
  }

  readonly #fire = (): void => {
    const now = this.#now();
    let budget = WAKES_PER_TURN;
    // Sleepers that add themselves again must not arm the timeout each time.
    this.#armedFor = -Infinity;
    for (let time = this.#first(); time !== undefined && time <= now; time = this.#first()) {
      for (const sleeper of this.#sleepers.get(time) as Set<Sleeper>) {
        if (budget-- === 0) return void this.#pace(this.#fire);
        this.remove(sleeper);
        sleeper.wake();
      }
    }
    this.#arm();
  };

  #first(): number | undefined {
    while (this.#heap.length > 0 && !this.#sleepers.has(this.#heap[0] as number)) this.#pop();
    return this.#heap[0];
  }

  #push(time: number): void {
    const heap = this.#heap;
    let at = heap.length;
    for (let parent = (at - 1) >> 1; at > 0 && (heap[parent] as number) > time; parent = (at - 1) >> 1) {
      heap[at] = heap[parent] as number;
      at = parent;
    }
    heap[at] = time;
  }

  #pop(): void {
    const heap = this.#heap;
    const last = heap.pop() as number;
    if (heap.length === 0) return;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if ((heap[child + 1] ?? Infinity) < (heap[child] as number)) child++;
      if ((heap[child] as number) >= last) break;
      heap[at] = heap[child] as number;
      at = child;
    }
    heap[at] = last;
  }
}

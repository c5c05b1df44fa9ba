interface Entry {
  at: number;
  order: number;
  callback: (() => void) | undefined;
}

const before = (a: Entry, b: Entry) => a.at < b.at || (a.at === b.at && a.order < b.order);

/** More events than this in one instant mean that something spins. */
const MAX_PER_INSTANT = 50_000;

/** True time, which no replica can read, and the one queue of all that is going to happen. */
export class Timeline {
  now = 0;
  #order = 0;
  readonly #heap: Entry[] = [];

  after(ms: number, callback: () => void) {
    const heap = this.#heap;
    const entry: Entry = { at: this.now + Math.max(0, Math.ceil(ms)), order: this.#order++, callback };
    let at = heap.length;
    for (; at > 0 && before(entry, heap[(at - 1) >> 1]!); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1]!;
    heap[at] = entry;
    return entry;
  }

  /** Lets `ms` pass. Each event's promises settle before the next event, as they do in the event loop. */
  advance(ms: number) {
    const end = this.now + ms;
    let sameInstant = 0;
    return new Promise<void>((resolve, reject) => {
      // A tick queued from a microtask runs once no microtask is left, and costs no system call.
      const queueTick = () => process.nextTick(step);
      const step = () => {
        try {
          const entry = this.#takeUntil(end);
          sameInstant = entry?.at === this.now ? sameInstant + 1 : 0;
          if (sameInstant > MAX_PER_INSTANT) throw new Error(`Time stands still at ${this.now} ms.`);
          this.now = entry?.at ?? end;
          if (!entry) return resolve();
          entry.callback?.();
          Promise.resolve().then(queueTick);
        } catch (error) {
          reject(error);
        }
      };
      Promise.resolve().then(queueTick);
    });
  }

  #takeUntil(end: number) {
    const heap = this.#heap;
    while (heap[0] && heap[0].at <= end) {
      const first = heap[0];
      const last = heap.pop()!;
      let at = 0;
      for (let child = 1; child < heap.length; child = 2 * at + 1) {
        if (heap[child + 1] && before(heap[child + 1]!, heap[child]!)) child++;
        if (!before(heap[child]!, last)) break;
        heap[at] = heap[child]!;
        at = child;
      }
      if (last !== first) heap[at] = last;
      if (first.callback) return first;
    }
    return undefined;
  }
}

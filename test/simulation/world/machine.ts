import type { Clock } from "../../../src/time/clock.ts";
import type { Timeline } from "./timeline.ts";

/** One process and its clocks. All that it does starts from a callback given here, so it can be frozen and killed. */
export class Machine implements Clock {
  diedAt = Infinity;
  /** In true time. */
  readonly freezes: { from: number; to: number }[] = [];
  /** Timeouts that have neither fired nor been cancelled. */
  timeouts = 0;
  #thawsAt = 0;
  #slept = 0;

  /** @param wallOffset Its time of day less true time. */
  constructor(
    readonly name: string,
    private readonly timeline: Timeline,
    public wallOffset: number,
  ) {}

  get isAwake() {
    return this.diedAt === Infinity && this.timeline.now >= this.#thawsAt;
  }

  now() {
    return this.timeline.now + this.wallOffset;
  }

  monotonic() {
    return this.timeline.now - this.#slept;
  }

  after(ms: number, callback: () => void) {
    const due = this.monotonic() + Math.ceil(ms);
    let pending = true;
    const cancel = () => {
      if (pending) this.timeouts--;
      pending = false;
      entry.callback = undefined;
    };
    const wake = () => {
      if (this.diedAt < Infinity) return;
      const left = Math.max(this.#thawsAt - this.timeline.now, due - this.monotonic());
      if (left > 0) entry = this.timeline.after(left, wake);
      else {
        cancel();
        callback();
      }
    };
    let entry = this.timeline.after(ms, wake);
    this.timeouts++;
    return { cancel };
  }

  soon(callback: () => void) {
    this.after(0, callback);
  }

  kill() {
    this.diedAt = Math.min(this.diedAt, this.timeline.now);
  }

  /** SIGSTOP, or a blocked event loop: its clocks go on. */
  freeze(ms: number) {
    this.#thawsAt = this.timeline.now + ms;
    this.freezes.push({ from: this.timeline.now, to: this.#thawsAt });
  }

  /** Suspend: its monotonic clock stands still too. */
  sleep(ms: number) {
    this.freeze(ms);
    this.#slept += ms;
  }

  /** The first moment from `time` on at which it could act. */
  awakeFrom(time: number) {
    return this.freezes.reduce((at, { from, to }) => (from <= at && at < to ? to : at), time);
  }
}

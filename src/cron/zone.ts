import { WeakCache } from "./weak-cache.ts";

export const DAY_MS = 86_400_000;

/** About ten years. Beyond that a zone forgets what it has looked up, and starts again. */
const REMEMBERED_DAYS = 4000;

/** One UTC day of a zone. No zone changes its clocks twice within two days. */
interface Day {
  readonly opening: number;
  readonly closing: number;
  /** The first instant with the closing offset, if that differs. It may be the next day's first. */
  readonly change: number | undefined;
}

/** How a zone's wall clock relates to real time. A wall time is a number too: the same digits, read as UTC. */
export class Zone {
  readonly #lookUp: (instant: number) => number;
  readonly #days = new Map<number, Day>();

  constructor(lookUp: (instant: number) => number) {
    this.#lookUp = lookUp;
  }

  /** What to add to `instant` to get its wall time. */
  offsetAt(instant: number): number {
    const { opening, closing, change } = this.#day(Math.floor(instant / DAY_MS));
    return change !== undefined && instant >= change ? closing : opening;
  }

  /** The first clock change in (after, until]. It takes a step per day, so keep the range short. */
  changeIn(after: number, until: number): number | undefined {
    for (let index = Math.floor(after / DAY_MS); index * DAY_MS < until; index++) {
      const { change } = this.#day(index);
      if (change !== undefined && change > after && change <= until) return change;
    }
    return undefined;
  }

  /** When the clock first shows `wall` or a later time: the first pass of a repeated time, or the end of a gap. */
  reaches(wall: number): number {
    const early = wall - this.offsetAt(wall - DAY_MS);
    const change = this.changeIn(wall - DAY_MS, early);
    return change === undefined ? early : Math.max(change, wall - this.offsetAt(change));
  }

  #day(index: number): Day {
    const known = this.#days.get(index);
    if (known) return known;
    let [before, after] = [index * DAY_MS, (index + 1) * DAY_MS];
    const [opening, closing] = [this.#lookUp(before), this.#lookUp(after)];
    while (opening !== closing && after - before > 1000) {
      const middle = before + Math.floor((after - before) / 2000) * 1000;
      if (this.#lookUp(middle) === opening) before = middle;
      else after = middle;
    }
    const day = { opening, closing, change: opening === closing ? undefined : after };
    if (this.#days.size >= REMEMBERED_DAYS) this.#days.clear();
    this.#days.set(index, day);
    return day;
  }
}

function intlZone(timeZone: string): Zone {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return new Zone((instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
    return (sign === "+" ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  });
}

const zones = new WeakCache<Zone>();

/** The zone of that name, or a fixed offset in minutes east of UTC. Throws a RangeError for an unknown name. */
export function zoneOf(name: string | number): Zone {
  return zones.get(String(name), () => {
    // Intl's first use costs tens of milliseconds, which a job in UTC need not pay.
    if (name === "UTC") return new Zone(() => 0);
    return typeof name === "number" ? new Zone(() => name * 60_000) : intlZone(name);
  });
}

import type { Subject } from "./subject.ts";

export interface Audit {
  /** Of each run, in ms. */
  lateness: number[];
  expected: number;
  missing: number;
  repeated: number;
}

/** Checks the replicas' ledgers for exactly one run of each job at each of `ticks`. */
export async function audit(replicas: Subject[], jobs: number, ticks: number[]): Promise<Audit> {
  const seen = new Set<string>();
  const lateness: number[] = [];
  for (const replica of replicas) {
    const entries = await replica.ask<number[]>("ledger");
    for (let at = 0; at < entries.length; at += 3) {
      const [job, tick, late] = entries.slice(at, at + 3) as [number, number, number];
      if (!ticks.includes(tick)) continue;
      seen.add(`${job} ${tick}`);
      lateness.push(late);
    }
  }
  const expected = jobs * ticks.length;
  return { lateness, expected, missing: expected - seen.size, repeated: lateness.length - seen.size };
}

export function requireExact(name: string, { expected, missing, repeated }: Audit): void {
  if (missing || repeated) throw new Error(`Of ${expected} ticks, ${name} missed ${missing} and repeated ${repeated}.`);
}

/** The `count` ticks that follow the next `warmUp` ones. */
export function ticksAhead(periodMs: number, warmUp: number, count: number): [number, ...number[]] {
  const first = (Math.ceil(Date.now() / periodMs) + warmUp) * periodMs;
  return [first, ...Array.from({ length: count - 1 }, (_, at) => first + (at + 1) * periodMs)];
}

export function patternEvery(periodMs: number): string {
  return `*/${periodMs / 1000} * * * * *`;
}

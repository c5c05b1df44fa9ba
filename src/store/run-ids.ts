import { hash, randomUUID } from "node:crypto";

/** A short name for `parts` that is the same in every process and every release. */
export function digestOf(...parts: string[]): string {
  return hash("sha256", JSON.stringify(parts)).slice(0, 16);
}

/** The id of a tick's run. `jobDigest` is `digestOf(namespace, jobId)`. */
export function tickRunId(jobDigest: string, tick: number): string {
  return `${jobDigest}-${tick}`;
}

/** The id of a run that stands for no tick of its own. */
export function freshRunId(): string {
  return randomUUID();
}

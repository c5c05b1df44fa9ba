import type { RunRecord, TaskRecord } from "../../src/store/records.ts";
import type { Status } from "../parts/status.tsx";
import { isOver } from "../text/outcome.ts";

const KEPT_RETRIES = 10;

/** A task as it is shown. */
export interface TaskState {
  task: TaskRecord;
  status: Status;
  /** How long it took, or has taken so far. */
  ms?: number;
}

/** The newest attempt has failed, and the next has not begun. */
export function awaitsRetry({ retries, attemptStartedAt, startedAt, attempts }: TaskRecord): boolean {
  if (!retries?.length || (retries.length < KEPT_RETRIES && retries.length < attempts)) return false;
  return retries.at(-1)?.startedAt === (attemptStartedAt ?? startedAt);
}

export function stateOf(task: TaskRecord, run: RunRecord, now: number): TaskState {
  // A lost run keeps its tasks as they last stood, and they must not look as if they were still going.
  if (isOver(run.status) && task.status === "running") return { task, status: "interrupted" };
  if (isOver(run.status) && task.status === "pending") return { task, status: "unstarted" };
  const running = task.status === "running" && task.startedAt;
  const ms = running ? Math.max(0, now - Date.parse(running)) : task.attempts ? task.durationMs : undefined;
  return { task, status: running && awaitsRetry(task) ? "retrying" : task.status, ms };
}

import type { VNode } from "preact";
import type { TaskRecord } from "../../src/store/records.ts";
import { Output } from "../parts/callout.tsx";
import { duration, timeOfDay } from "../text/time.ts";
import { plain, sentence } from "../text/words.ts";
import { awaitsRetry } from "./task-state.ts";

export function TaskDetail({ task }: { task: TaskRecord }): VNode {
  const { dependencies = [], retries = [] } = task;
  // Only the last ten retries are kept, and between attempts the newest attempt is one of them.
  const firstKept = task.attempts - retries.length + (awaitsRetry(task) ? 1 : 0);
  return (
    <div class="task-detail">
      <p class="muted">
        {task.startedAt && `Started at ${timeOfDay(Date.parse(task.startedAt))}. `}
        {task.restored && "It finished before a crash, and its result came from a checkpoint. "}
        {dependencies.length ? `Depends on ${dependencies.join(", ")}.` : "Depends on no other task."}
      </p>
      {task.reason && <p>{sentence(task.reason)}</p>}
      {retries.length > 0 && (
        <ol>
          {retries.map((retry, index) => (
            <li key={firstKept + index}>
              <span class="muted">
                Attempt {firstKept + index} failed after {duration(retry.durationMs)}
              </span>
              <Output kind="message" text={plain(retry.error)} />
            </li>
          ))}
        </ol>
      )}
      {task.error && (
        <div>
          <span class="muted">
            {task.attempts > 1 && !awaitsRetry(task) ? `Attempt ${task.attempts} failed` : "Error"}
          </span>
          <Output kind="message" text={plain(task.error)} />
        </div>
      )}
      {task.stack && <Output kind="stack" text={plain(task.stack)} />}
    </div>
  );
}

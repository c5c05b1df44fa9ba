import type { VNode } from "preact";
import type { RunRecord } from "../../src/store/records.ts";
import { causeOf, failedTasks, isPassedOver, tickCount } from "../text/outcome.ts";
import { count } from "../text/words.ts";
import { LOOKS } from "./status.tsx";

/** What went wrong and where, as in "Task upload failed on web-2". */
export function Verdict({ run }: { run: RunRecord }): VNode {
  const { task } = causeOf(run);
  const others = failedTasks(run).length - 1;
  const cutOff = task ? undefined : (run.tasks.find(({ status }) => status === "running") ?? failedTasks(run).at(-1));
  const outcome = LOOKS[run.status].label;
  if (isPassedOver(run.status)) return <>{`${outcome} ${tickCount(run)}`}</>;
  return (
    <>
      {task ? (
        <>
          Task “<bdi>{task.id}</bdi>”{others > 0 && ` and ${count(others, "other")}`} failed
        </>
      ) : (
        outcome
      )}
      {run.replica && [" on ", <bdi key="replica">{run.replica}</bdi>]}
      {cutOff && [", in task “", <bdi key="task">{cutOff.id}</bdi>, "”"]}
    </>
  );
}

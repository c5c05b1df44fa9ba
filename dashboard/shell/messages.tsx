import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { outage } from "../api/poll.ts";
import { notice } from "../parts/action.tsx";
import { Icon } from "../parts/icon.tsx";
import { timeOfDay } from "../text/time.ts";

const HEADLINES: Record<string, string> = {
  "no-server": "Lost the server.",
  unreachable: "The server cannot reach its store.",
};

export function OutageBanner(): VNode {
  const lost = outage.use();
  return (
    <div class="outage" role="alert">
      {lost && (
        <div class="wrap">
          <Icon name="warning" />
          <p>
            <strong>{HEADLINES[lost.error.code] ?? lost.error.message}</strong> Nothing here has been updated since{" "}
            {timeOfDay(lost.since)}. Trying again…
          </p>
        </div>
      )}
    </div>
  );
}

/** What came of the last action. A failure stays until it is dismissed. */
export function Toast(): VNode {
  const shown = notice.use();
  const dismiss = (): void => notice.set(undefined);
  useEffect(() => {
    const timer = shown && !shown.failed ? setTimeout(dismiss, 5000) : undefined;
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div role="status">
      {shown && (
        <div class={shown.failed ? "toast bad" : "toast good"}>
          <Icon name={shown.failed ? "cross" : "check"} />
          <p>{shown.text}</p>
          <button type="button" class="tool" aria-label="Dismiss" onClick={dismiss}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}

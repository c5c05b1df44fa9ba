import type { VNode } from "preact";
import { now } from "../api/info.ts";
import { dateTime, relative } from "../text/time.ts";

/** "5 min ago", kept current. A `coming` time is never in the past: once it is here, it is "due". */
export function Relative({ at, coming }: { at: string; coming?: boolean }): VNode {
  const [time, present] = [Date.parse(at), now.use()];
  return (
    <time dateTime={at} title={dateTime(at)}>
      {coming && time - present < 1500 ? "due" : relative(time, present)}
    </time>
  );
}

/** A time in the browser's zone or the one given, with the ISO form as its tooltip. */
export function Absolute({ at, zone }: { at: string; zone?: string }): VNode {
  return (
    <time dateTime={at} title={at}>
      {dateTime(at, zone)}
    </time>
  );
}

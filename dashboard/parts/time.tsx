import type { VNode } from "preact";
import { now } from "../api/info.ts";
import { dateTime, relative } from "../text/time.ts";

/** "5 min ago", kept current, with the full time as its tooltip. */
export function Relative({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={dateTime(at)}>
      {relative(Date.parse(at), now.use())}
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

import type { ComponentChildren, VNode } from "preact";
import { Icon } from "./icon.tsx";
import { LOOKS, type Status } from "./status.tsx";

interface Props {
  status: Status;
  title: ComponentChildren;
  aside?: ComponentChildren;
  children?: ComponentChildren;
}

/** What the reader must know before anything else in the view. */
export function Callout({ status, title, aside, children }: Props): VNode {
  const { tone, icon } = LOOKS[status];
  return (
    <div class={`callout ${tone}`}>
      <Icon name={icon} />
      <div class="callout-body">
        <h2>{title}</h2>
        {children}
      </div>
      {aside}
    </div>
  );
}

/** Text of any length from a job. It scrolls inside itself, also by keyboard. */
export function Output({ text, kind }: { text: string; kind: "message" | "stack" }): VNode {
  const scrolls = kind === "stack" || text.length > 200 || text.split("\n").length > 4;
  return (
    <pre class={scrolls ? `${kind} scrolls` : kind} tabIndex={scrolls ? 0 : undefined}>
      {text}
    </pre>
  );
}

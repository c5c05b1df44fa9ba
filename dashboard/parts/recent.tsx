import type { VNode } from "preact";
import type { RunStatus } from "../../src/store/records.ts";
import { LOOKS, type Tone } from "./status.tsx";

const SLOTS = 20;
const STEP = 7;

/** A success is a short bar, a failure a tall exclamation mark, a miss two dots and a skip one. */
const SHAPES: Record<Tone | "unused", string> = {
  good: "9v8",
  bad: "3v9m0 5v.01",
  warn: "11v.01m0 6v.01",
  busy: "17v.01",
  quiet: "17v.01",
  unused: "17v.01",
};

/** A job's last outcomes, the newest on the right. */
export function Recent({ outcomes }: { outcomes: RunStatus[] }): VNode {
  const paths = new Map<string, string>();
  const counts = new Map<string, number>();
  for (let age = 0; age < SLOTS; age++) {
    const outcome = outcomes[age];
    const look = outcome && LOOKS[outcome];
    const tone = look?.tone ?? "unused";
    paths.set(tone, `${paths.get(tone) ?? ""}M${(SLOTS - age) * STEP - 4} ${SHAPES[tone]}`);
    if (look) counts.set(look.label, (counts.get(look.label) ?? 0) + 1);
  }
  const tally = [...counts].map(([label, times]) => `${times} ${label.toLowerCase()}`).join(", ");
  return (
    <svg class="recent" viewBox={`0 0 ${SLOTS * STEP} 20`} role="img">
      <title>{tally || "No runs yet"}</title>
      {[...paths].map(([tone, path]) => (
        <path key={tone} class={tone} d={path} />
      ))}
    </svg>
  );
}

import { paint } from "./style.ts";
import { table } from "./table.ts";
import { terminalWidth } from "./width.ts";
import { relative, zonedTimes } from "./words.ts";

/** Coming ticks, indented, on the clock of their zone. */
export function tickLines(ticks: readonly string[], timezone: string): string[] {
  if (ticks.length === 0) return [paint("dim", "  no tick is left")];
  const now = Date.now();
  return table(
    ticks,
    [
      { title: "", cell: zonedTimes(timezone) },
      { title: "", cell: (tick) => ({ text: relative(tick, now), tone: "dim" }), optional: 1 },
    ],
    { header: false, width: terminalWidth() - 2 },
  ).map((line) => `  ${line}`);
}

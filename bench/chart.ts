import { figure } from "./figures.ts";

interface Bar {
  name: string;
  label: string;
  p50: number;
  p99: number;
}

const WIDTH = 720;
const BAR_LEFT = 140;
const BAR_ROOM = 440;
const ROW = 24;
const TOP = 72;

// The chart brings its own background, since a page's theme need not be the one that the system asks for.
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .strong { font-weight: 600 } .title { font-size: 16px } .faint { fill: #59636e }
  .card { fill: #fff; stroke: #d1d9e0 } .ours { fill: #0969da } .theirs { fill: #6e7781 }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc } .faint { fill: #9198a1 }
    .card { fill: #0d1117; stroke: #3d444d } .ours { fill: #4493f8 } .theirs { fill: #9198a1 }
  }`;

function drawBar({ name, p50, p99 }: Bar, y: number, longest: number): string {
  const length = (ms: number): number => Math.max(1, Math.round((ms / longest) * BAR_ROOM));
  const [tone, weight] = name === "clujo" ? ["ours", "strong"] : ["theirs", "faint"];
  const bar = `<rect class="${tone}" x="${BAR_LEFT}" y="${y - 13}" height="16"`;
  return [
    `<text class="${weight}" x="${BAR_LEFT - 10}" y="${y}" text-anchor="end">${name}</text>`,
    `${bar} width="${length(p99)}" opacity="0.45"/>`,
    `${bar} width="${length(p50)}"/>`,
    `<text class="${weight}" x="${BAR_LEFT + length(p99) + 8}" y="${y}">${figure(p50)} / ${figure(p99)} ms</text>`,
  ].join("\n");
}

/** A group of bars for each load, each group on a linear scale of its own. */
export function drawChart(bars: Bar[]): string {
  const parts: string[] = [];
  let y = TOP;
  for (const label of new Set(bars.map((bar) => bar.label))) {
    const group = bars.filter((bar) => bar.label === label);
    const longest = Math.max(...group.map(({ p99 }) => p99));
    y += 12;
    parts.push(`<text class="strong" x="20" y="${y}">${label}</text>`);
    parts.push(...group.map((bar, at) => drawBar(bar, y + (at + 1) * ROW, longest)));
    y += (group.length + 1) * ROW;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y}" viewBox="0 0 ${WIDTH} ${y}" role="img">
<title>Lateness of clujo, BullMQ and a bare floor</title>
<style>${STYLE}
</style>
<rect class="card" x="0.5" y="0.5" width="${WIDTH - 1}" height="${y - 1}" rx="8"/>
<text class="strong title" x="20" y="30">From a shared tick to the job's first line</text>
<text class="faint" x="20" y="51">p50 (solid) / p99 (pale), with 3 replicas on one Redis. Shorter is better. Each group has its own scale.</text>
${parts.join("\n")}
</svg>
`;
}

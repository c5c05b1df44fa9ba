import { printable } from "../../log/text.ts";
import { paint, type Tone } from "../terminal/style.ts";
import { duration, linesOf, localTime } from "../terminal/words.ts";

const LEVEL_TONES: Record<string, Tone> = { info: "green", warn: "yellow", error: "red", fatal: "red" };

function field(key: string, value: unknown): string {
  if (key === "durationMs" && typeof value === "number") return `took=${duration(value)}`;
  return `${key}=${typeof value === "string" && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value)}`;
}

/** One log entry for a person: the time, the level, whose line it is, the message, and the rest in grey. */
export function prettyLine(entry: Record<string, unknown>, stream: NodeJS.WriteStream): string {
  const { time, level, msg = "", job, task, stack, event, ...rest } = entry;
  const [message = "", ...more] = linesOf(String(msg));
  const owner = [job, task].filter((part) => part !== undefined).join("/");
  // Our own announcements say everything in their sentence, and repeat it in fields for programs.
  const announces = event === "ready" || event === "listening";
  const fields = announces ? [] : Object.entries({ event, ...rest }).filter(([, value]) => value !== undefined);
  const parts: [Tone | undefined, string][] = [
    ["dim", localTime(Date.parse(String(time)) || Date.now()).slice(11)],
    [LEVEL_TONES[String(level)] ?? "dim", printable(String(level)).padEnd(5)],
    ["cyan", printable(owner)],
    [undefined, message],
    ["dim", printable(fields.map(([key, value]) => field(key, value)).join(" "))],
  ];
  const head = parts.filter(([, text]) => text).map(([tone, text]) => paint(tone, text, stream));
  const frames = typeof stack === "string" ? linesOf(stack).filter((line) => /^\s+at /.test(line)) : [];
  const under = [...more.map((line) => `  ${line}`), ...frames.map((line) => paint("dim", line, stream))];
  return `${[head.join(" "), ...under].join("\n")}\n`;
}

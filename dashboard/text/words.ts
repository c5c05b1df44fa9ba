import type { JobStatus } from "../../src/scheduler/status.ts";

export const scheduleOf = ({ schedule, timezone }: JobStatus): string =>
  timezone ? `${schedule} · ${timezone}` : schedule;

export const number = (value: number): string => value.toLocaleString("en-US");

export const count = (value: number, noun: string): string => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** A command's output often carries a terminal's colour codes, which a page would show as litter. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: the escape character is what is being looked for.
export const plain = (text: string): string => text.replace(/\u001b\[[\d;]*[A-Za-z]/g, "");

/** The sentence of a reason, which is stored as "keyword: sentence". */
export const sentence = (reason: string): string => capital(reason.replace(/^[a-z-]+: /, "")).replace(/[^.?!]$/, "$&.");

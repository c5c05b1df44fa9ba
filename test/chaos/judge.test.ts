import { expect, test } from "vitest";
import { type Freeze, judge } from "../../chaos/judge.ts";
import type { Entry } from "../../chaos/ledger.ts";
import type { RunRecord } from "../../src/index.ts";

const iso = (ms: number) => new Date(ms).toISOString();

function task(tick: number, more: Partial<Entry> = {}): [Entry, Entry] {
  const entry = { job: "job", run: `run-${tick}`, tick, fence: tick, task: "a", replica: "x", at: tick + 5 };
  const start: Entry = { ...entry, cause: "schedule", event: "start", ...more };
  return [start, { ...start, event: "end" }];
}

function record(tick: number, more: Partial<RunRecord> = {}): RunRecord {
  const fields = { id: `run-${tick}`, jobId: "job", scheduledAt: iso(tick), fence: tick, tasks: [] };
  return { ...fields, cause: "schedule", status: "succeeded", ...more };
}

const verdict = (ledger: Entry[], records: RunRecord[], freezes?: Freeze[]) =>
  judge({ ledger, records: new Map([["job", records]]), from: 0, to: 2000, freezes });

const breaches = (...evidence: Parameters<typeof verdict>) =>
  Object.entries(verdict(...evidence).breaches).flatMap(([name, cases]) => cases.map(() => name));

const [first, second] = [task(1000), task(2000, { replica: "y" })];
const both = [record(1000), record(2000)];
const missed = record(1000, { status: "missed", ticks: { from: iso(1000), to: iso(2000), count: 2, exact: true } });
const interleaved = [first[0], ...second, first[1]];
const firstLost = [record(1000, { status: "lost" }), record(2000)];
const frozen = [{ replica: "x", from: 1010, to: 3000 }];
const again = { fence: 1500, replica: "y" };
const resumed = [record(1000, { resumes: 1, fence: 1500 }), record(2000)];

test("a clean history passes, and is counted", () => {
  expect(breaches([...first, ...second], both)).toEqual([]);
  expect(verdict([...first, ...second], both)).toMatchObject({ ticks: 2, ran: 2, statuses: { succeeded: 2 } });
  expect(breaches([], [missed])).toEqual([]);
  expect(verdict([], [missed])).toMatchObject({ ticks: 2, ran: 0, statuses: { missed: 2 } });
});

test.for<[string, Entry[], RunRecord[], string]>([
  [
    "a doubled tick",
    [...first, ...task(1000, again), ...second],
    [record(1000, { fence: 1500 }), record(2000)],
    "twice",
  ],
  ["a tick doubled under one fence", [...first, ...first, ...second], both, "twice"],
  [
    "a tick doubled under another id",
    [...first, ...task(1000, { ...again, run: "other" }), ...second],
    resumed,
    "twice",
  ],
  [
    "a resume that repeats a finished task",
    [...first, task(1000, { task: "b" })[0], ...task(1000, again), ...second],
    resumed,
    "twice",
  ],
  ["overlapping runs", interleaved, both, "overlapping"],
  ["a fence that does not grow", [...first, ...task(2000, { fence: 1000 })], both, "overlapping"],
  ["an early start", [...first, ...task(2000, { at: 1999 })], both, "early"],
  ["a lost tick", [...first], [record(1000)], "unaccounted"],
  ["a run without a record", [...first, ...second], [record(1000)], "unaccounted"],
  ["a run that never ends", [...first, second[0]], [record(1000), record(2000, { status: "running" })], "unaccounted"],
  ["a success that never ran", [...first], both, "misrecorded"],
  ["a missed tick that ran", [...first], [missed], "misrecorded"],
  ["a tick with two records", [...second], [missed, record(2000)], "misrecorded"],
  [
    "a stale run's outcome",
    [first[0], ...task(1000, again), ...second],
    [record(1000, { resumes: 1 }), record(2000)],
    "misrecorded",
  ],
])("the judge catches %s", ([, ledger, records, breach]) => {
  expect(breaches(ledger, records)).toEqual([breach]);
});

test("a resumed run may repeat the task that was cut off", () => {
  expect(breaches([first[0], ...task(1000, again), ...second], resumed)).toEqual([]);
});

test("a frozen run may end the task that it was in, and no more", () => {
  expect(breaches(interleaved, firstLost, frozen)).toEqual([]);
  expect(verdict(interleaved, firstLost, frozen).woken).toBe(1);
  expect(breaches([...interleaved, ...task(1000, { task: "b" })], firstLost, frozen)).toEqual(["overlapping"]);
  expect(breaches(interleaved, both, frozen)).toEqual(["overlapping"]);
  expect(breaches(interleaved, firstLost, [{ replica: "x", from: 0, to: 1000 }])).toEqual(["overlapping"]);
  expect(breaches(interleaved, firstLost, [{ replica: "y", from: 1010, to: 3000 }])).toEqual(["overlapping"]);
});

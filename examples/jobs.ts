// Run it with `npm start`. In a second terminal, try `npm run clujo -- ls` and `npm run clujo -- trigger disk-space`.
import { appendFile, statfs } from "node:fs/promises";
import { freemem, hostname, loadavg, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { Clujo, TaskGraph, Workflow } from "clujo";

const REPORT = join(tmpdir(), "clujo-vitals.csv");

const percent = (part: number, whole: number): number => Math.round((100 * part) / whole);

// The two measurements run side by side, and "record" starts once both are done.
const vitals = new TaskGraph()
  .addTask({ id: "memory", execute: () => percent(totalmem() - freemem(), totalmem()) })
  .addTask({ id: "load", execute: () => loadavg()[0]?.toFixed(2) })
  .addTask({
    id: "record",
    dependencies: ["memory", "load"],
    retryPolicy: { maxRetries: 2, retryDelayMs: 200 },
    execute: async ({ ctx, run }) => {
      await appendFile(REPORT, `${run.scheduledAt?.toISOString()},${hostname()},${ctx.memory},${ctx.load}\n`);
      run.log.info(`Memory ${ctx.memory}%, load ${ctx.load} > ${REPORT}`);
    },
  })
  .build();

// "warn" runs only when its condition holds.
const diskSpace = new Workflow({ contextValue: { path: tmpdir(), warnAbove: 90 } })
  .addNode({
    id: "used",
    execute: async (ctx, run) => {
      const { blocks, bavail } = await statfs(ctx.initial.path);
      const used = percent(blocks - bavail, blocks);
      run.log.info(`The disk that holds ${ctx.initial.path} is ${used}% full`);
      return used;
    },
  })
  .addNode({
    id: "warn",
    dependencies: ["used"],
    enabled: (ctx) => ctx.used > ctx.initial.warnAbove,
    execute: (ctx, run) => run.log.warn(`Only ${100 - ctx.used}% of the disk is free`),
  })
  .build();

export default [
  new Clujo({ id: "vitals", cron: "*/5 * * * * *", runner: vitals, expectSuccessWithinMs: 60_000 }),
  new Clujo({
    id: "disk-space",
    cron: { pattern: "0 9 * * MON-FRI", options: { timezone: "Europe/Berlin" } },
    runner: diskSpace,
    runOnStartup: true,
  }),
];

import { Clujo, Scheduler } from "clujo";
import { ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

const ZONES = [
  "UTC",
  "Europe/Berlin",
  "America/New_York",
  "Asia/Kolkata",
  "Australia/Sydney",
  "America/Sao_Paulo",
  "Asia/Tokyo",
];

let scheduler;
let runs = 0;

async function start(url, jobs, optionsOf) {
  const began = performance.now();
  scheduler = new Scheduler({ redis: url });
  for (let job = 0; job < jobs; job++) scheduler.addJob(new Clujo({ id: `job-${job}`, ...optionsOf(job) }));
  scheduler.start();
  await scheduler.ready();
  return performance.now() - began;
}

function count() {
  runs++;
}

/** One of 10,000 weekly patterns. */
function variedPattern(job) {
  const minute = job % 10_000;
  return `${minute % 60} ${Math.floor(minute / 60) % 24} * * ${Math.floor(minute / 1440)}`;
}

serve({
  start: ({ url, jobs, pattern }) =>
    start(url, jobs, (job) => ({ cron: pattern, runner: (run) => note(job, run.scheduledAt.getTime()) })),
  startCounting: ({ url, jobs, ...options }) => start(url, jobs, () => ({ ...options, runner: count })),
  startVaried: ({ url, jobs }) =>
    start(url, jobs, (job) => ({
      cron: { pattern: variedPattern(job), options: { timezone: ZONES[job % ZONES.length] } },
      runner: count,
    })),
  /** One job whose runs last until they are aborted, so that a queue behind them stays whole. */
  startStuck: ({ url }) =>
    start(url, 1, () => ({
      cron: "0 0 * * *",
      runner: ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
    })),
  backfill: (range) => void scheduler.backfill("job-0", range),
  async unfinished() {
    const [{ running, queued }] = await scheduler.status();
    return running + queued;
  },
  cancel: () => scheduler.cancel("job-0"),
  stop: () => scheduler.stop(),
  runs: () => runs,
  ledger,
});

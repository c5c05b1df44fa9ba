import { setTimeout as sleep } from "node:timers/promises";
import { Clujo, Scheduler, TaskGraph } from "clujo";
import { Redis } from "ioredis";
import { work } from "./ledger.mjs";

const { JOBS, CLIENT_URL } = process.env;

const lasting = (run, task, ms) => work(run, task, () => sleep(Math.random() * ms, undefined, { signal: run.signal }));
const step = (id, ...dependencies) => ({ id, dependencies, execute: ({ run }) => lasting(run, id, 500) });
const graph = new TaskGraph().addTask(step("a")).addTask(step("b", "a")).addTask(step("c", "b")).build();

const instant = (run) => work(run);
const slow = (run) => lasting(run, "only", 1500);
/** The kinds of which there are a few in each hundred jobs. The rest are instant. */
const RARE = [
  { runner: slow },
  { runner: slow, overlap: "queue" },
  { runner: slow, overlap: "replace" },
  { runner: slow, limit: { key: "shared", max: 2 } },
  { runner: graph },
  { runner: graph, onCrash: "resume" },
  { runner: graph, onCrash: "resume", overlap: "queue" },
  { runner: (run) => lasting(run, "only", 25_000) },
];
const CATCH_UP = ["all", "latest", "all", "none", "all"];

// Without a client of the caller's, the command's --redis applies.
const scheduler = new Scheduler(CLIENT_URL ? { redis: new Redis(CLIENT_URL).on("error", () => {}) } : {});
for (let index = 0; index < Number(JOBS); index++) {
  const kind = RARE[index % 100] ?? { runner: instant, catchUp: CATCH_UP[index % CATCH_UP.length] };
  scheduler.addJob(new Clujo({ id: `job-${index}`, cron: "* * * * * *", historyLimit: 10_000, ...kind }));
}

// Manual runs compete with the ticks for the lock. A busy job or an outage refuses them, which is no fault.
setInterval(() => scheduler.trigger("job-0", { ifBusy: "fail" }).catch(() => {}), 1700).unref();

console.log("loaded");
export default scheduler;

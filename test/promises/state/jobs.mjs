// The jobs whose state is in the fixtures. Their ids, schedules and tasks must stay as they are.
import { once } from "node:events";
import { Clujo, TaskGraph } from "clujo";

const { STAGE = "opening" } = process.env;
const succeeds = () => {};
const whileWriting = (runner) => (STAGE === "opening" ? succeeds : runner);
const hangs = whileWriting(() => new Promise(() => {}));
const waitsForAbort = whileWriting((run) => once(run.signal, "abort"));
const limit = { key: "database", max: 1 };
const cron = (pattern) => ({ pattern, options: { timezone: "Europe/Berlin" } });

const transfer = new TaskGraph()
  .addTask({ id: "read", execute: () => ({ stage: STAGE, day: new Date(0), totals: new Map([["eur", 12n]]) }) })
  .addTask({
    id: "write",
    dependencies: ["read"],
    execute: ({ ctx: { read }, run }) => {
      run.log.info(`read while ${read.stage}: ${read.day.toISOString()}, ${read.totals.get("eur") + 1n}`);
      return hangs();
    },
  })
  .build();

const redefined = new Clujo({
  id: "redefined",
  cron: cron(STAGE === "rival" ? "*/2 * * * * *" : "* * * * * *"),
  runner: succeeds,
});

export default STAGE === "rival"
  ? redefined
  : [
      redefined,
      new Clujo({ id: "ticking", cron: cron("* * * * * *"), catchUp: "none", runner: succeeds }),
      new Clujo({ id: "paused", cron: cron("* * * * * *"), runner: succeeds }),
      new Clujo({ id: "failing", runner: whileWriting(() => Promise.reject(new Error("disk full"))) }),
      new Clujo({ id: "timing-out", timeoutMs: 50, runner: waitsForAbort, expectSuccessWithinMs: 3_600_000 }),
      new Clujo({ id: "cancelled", runner: waitsForAbort }),
      new Clujo({ id: "aborting", runner: hangs }),
      new Clujo({ id: "lost", runner: hangs }),
      new Clujo({ id: "crashed", onCrash: "resume", limit, runner: transfer }),
      new Clujo({ id: "waiting", cron: cron("0 3 1 1 *"), catchUp: "none", limit, runner: succeeds }),
    ];

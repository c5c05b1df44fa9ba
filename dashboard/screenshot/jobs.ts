import { setTimeout as sleep } from "node:timers/promises";
import { Clujo, type Run, TaskGraph } from "clujo";

const work = (ms: number) => (): Promise<void> => sleep(ms * (0.7 + Math.random() * 0.6));

/** Fails on the job's latest run, which is the one that the screenshot starts by hand. */
async function chargeCards({ run }: { run: Run }): Promise<void> {
  await work(run.cause === "manual" ? 250 : 120)();
  if (run.cause === "manual") throw new Error("POST /v1/charges answered 503 Service Unavailable");
}

const invoices = new TaskGraph()
  .addTask({ id: "load-orders", execute: work(260) })
  .addTask({ id: "fetch-rates", execute: work(140) })
  .addTask({ id: "price", dependencies: ["load-orders", "fetch-rates"], execute: work(180) })
  .addTask({ id: "render-pdfs", dependencies: ["price"], execute: work(420) })
  .addTask({
    id: "charge-cards",
    dependencies: ["price"],
    retryPolicy: { maxRetries: 2, retryDelayMs: 150, backoff: 2 },
    execute: chargeCards,
  })
  .addTask({ id: "archive", dependencies: ["render-pdfs"], execute: work(200) })
  .addTask({ id: "send-receipts", dependencies: ["render-pdfs", "charge-cards"], execute: work(100) })
  .build();

const inBerlin = (pattern: string) => ({ pattern, options: { timezone: "Europe/Berlin" } });

export default [
  new Clujo({ id: "invoices", cron: inBerlin("0 3 * * *"), runner: invoices, timeoutMs: 600_000 }),
  new Clujo({ id: "backup-postgres", cron: inBerlin("30 1 * * *"), runner: work(300) }),
  new Clujo({ id: "expire-carts", cron: inBerlin("0 * * * *"), runner: work(40) }),
  new Clujo({ id: "sales-report", cron: inBerlin("0 8 * * 1-5"), runner: work(200) }),
  new Clujo({ id: "sync-inventory", cron: inBerlin("0 */6 * * *"), runner: work(90) }),
];

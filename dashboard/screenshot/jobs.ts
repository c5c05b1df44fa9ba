import { setTimeout as sleep } from "node:timers/promises";
import { Clujo, TaskGraph } from "clujo";

const work = (ms: number) => (): Promise<void> => sleep(ms * (0.7 + Math.random() * 0.6));

async function chargeCards(): Promise<void> {
  await work(250)();
  throw new Error("POST /v1/charges answered 503 Service Unavailable");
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

export default new Clujo({ id: "invoices", cron: "0 3 * * *", runner: invoices });

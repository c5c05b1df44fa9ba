// A scheduler and its dashboard inside an Express server.
//   CLUJO_TOKEN=secret npx jiti examples/express.ts
// Then open http://localhost:3000/admin/jobs. With REDIS_URL set, any number of copies share the work.
import type { AddressInfo } from "node:net";
import { Clujo, Scheduler } from "clujo";
import { createNodeHandler } from "clujo/http";
import express from "express";

const scheduler = new Scheduler({ redis: process.env.REDIS_URL });
scheduler.addJob(new Clujo({ id: "digest", cron: "*/5 * * * *", runner: () => console.log("Sending the digest") }));

const app = express();
app.use(express.json());
app.post("/echo", (request, response) => void response.json(request.body));
app.use("/admin/jobs", createNodeHandler(scheduler, { token: process.env.CLUJO_TOKEN }));

scheduler.start();
await scheduler.ready();
const server = app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Dashboard at http://127.0.0.1:${(server.address() as AddressInfo).port}/admin/jobs`);
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, async () => {
    server.close();
    await scheduler.stop();
  });
}

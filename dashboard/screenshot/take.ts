// Retakes docs/images/dashboard.png from three real replicas of jobs.ts. Run it with `npm run screenshot`.
import { execa } from "execa";
import type { RunRecord } from "../../src/store/records.ts";
import { launchChromium } from "../../test/dashboard/chromium.ts";
import { freePort, startRedis } from "../../test/support/redis-server.ts";
import { waitFor } from "../../test/support/wait.ts";

const redis = await startRedis();
const port = await freePort();
const url = `http://127.0.0.1:${port}`;
const clujo = (...args: string[]) =>
  execa("node", ["dist/cli/clujo.cjs", ...args, "--redis", redis.url, "--namespace", "shop"], {
    env: { CLUJO_TOKEN: undefined },
    reject: false,
  });

const replicas = ["web-1", "web-2", "web-3"].map((name, index) =>
  clujo("start", "dashboard/screenshot/jobs.ts", "--replica", name, ...(index ? [] : ["--port", String(port)])),
);
const browser = await launchChromium();
try {
  await waitFor("the replicas", async () => {
    const reply = await fetch(`${url}/api/jobs/invoices`).catch(() => undefined);
    return reply?.ok && ((await reply.json()) as { replicas: string[] }).replicas.length === replicas.length;
  });
  const run: RunRecord = JSON.parse((await clujo("trigger", "invoices", "--json")).stdout);
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, deviceScaleFactor: 1.5 });
  await page.goto(`${url}/#/jobs/invoices/runs/${run.id}`);
  await page.getByRole("button", { name: "Run again" }).waitFor();
  await page.screenshot({ path: "docs/images/dashboard.png", fullPage: true });
} finally {
  await browser.close();
  for (const replica of replicas) replica.kill();
  await Promise.all(replicas);
  await redis.close();
}

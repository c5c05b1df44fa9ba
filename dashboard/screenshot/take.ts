// Retakes docs/images/dashboard.png from three real replicas of jobs.ts. Run it with `npm run screenshot`.
import { spawn } from "node:child_process";
import { launchChromium } from "../../test/dashboard/chromium.ts";
import { freePort, startRedis } from "../../test/support/redis-server.ts";
import { waitFor } from "../../test/support/wait.ts";

const browser = await launchChromium();
const redis = await startRedis();
const port = String(await freePort());
const url = `http://127.0.0.1:${port}`;

const start = ["dist/cli/clujo.cjs", "start", "dashboard/screenshot/jobs.ts", "--redis", redis.url];
const replicas = [["web-1", "--port", port], ["web-2"], ["web-3"]].map((own) =>
  spawn(process.execPath, [...start, "--namespace", "shop", "--replica", ...own], {
    env: {},
    stdio: ["ignore", "ignore", "inherit"],
  }),
);
try {
  await waitFor("the replicas", async () => {
    const reply = await fetch(`${url}/api/jobs/invoices`).catch(() => undefined);
    return reply?.ok && ((await reply.json()) as { replicas: string[] }).replicas.length === replicas.length;
  });
  const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, deviceScaleFactor: 1.5 });
  await page.goto(`${url}/#/jobs/invoices`);
  await page.getByRole("button", { name: "Run now" }).click();
  await page.getByRole("button", { name: "Dismiss" }).click();
  await page.getByRole("button", { name: "Run again" }).waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: "docs/images/dashboard.png", fullPage: true });
} finally {
  for (const replica of replicas) replica.kill("SIGKILL");
  await Promise.all([browser.close(), redis.close()]);
}

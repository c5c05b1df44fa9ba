import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import axe from "axe-core";
import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished } from "vitest";
import { createNodeHandler, type HandlerOptions } from "../../src/http/index.ts";
import { Clujo, Scheduler, TaskGraph } from "../../src/index.ts";
import { launchChromium } from "./chromium.ts";

const PHONE = { width: 320, height: 640 };
const SILENT = { log() {}, error() {} };

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

export function job(id: string, runner: any = () => {}, options: object = {}) {
  return new Clujo({ id, runner, logger: SILENT, ...options });
}

/** orders → charge → email, where `charge` is tried twice. */
export function billing(charge: (input: any) => unknown, id = "charge") {
  return new TaskGraph()
    .addTask({ id: "orders", execute: () => 1 })
    .addTask({ id, dependencies: ["orders"], retryPolicy: { maxRetries: 1, retryDelayMs: 20 }, execute: charge })
    .addTask({ id: "email", dependencies: [id], execute: () => 3 })
    .build();
}

export function failWith(message: string) {
  return function chargeCard() {
    throw new Error(message);
  };
}

/** Work that goes on until the test opens the gate, or the run is aborted. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  const pass = ({ signal }: { signal: AbortSignal }) =>
    Promise.race([opened, once(signal, "abort").then(() => signal.throwIfAborted())]);
  return { open, pass };
}

/** A real scheduler behind the real handler, under a base path. `redis: null` keeps the state in memory. */
export async function serve(jobs: Clujo<any>[], options: Partial<HandlerOptions> & { redis?: string | null } = {}) {
  const { redis = inject("redisUrl"), ...access } = options;
  const namespace = `shop-${randomUUID().slice(0, 8)}`;
  const scheduler = new Scheduler({ redis: redis ?? undefined, namespace, replica: "web-1", logger: SILENT });
  for (const each of jobs) scheduler.addJob(each);
  const server = createServer(createNodeHandler(scheduler, { token: false, basePath: "/ops/cron", ...access }));
  scheduler.start();
  await Promise.all([scheduler.ready(), once(server.listen(0, "127.0.0.1"), "listening")]);
  const { port } = server.address() as AddressInfo;
  const url = `http://127.0.0.1:${port}/ops/cron/`;
  const disconnect = () => server.close().closeAllConnections();
  onTestFinished(async () => {
    disconnect();
    await scheduler.stop(0);
  });

  /** Opens a page. Its test fails on a script error, a breach of the CSP or a request outside the base path. */
  async function open(hash = "", settings: BrowserContextOptions = {}) {
    const context = await browser.newContext({ timezoneId: "UTC", reducedMotion: "reduce", ...settings });
    const page = await context.newPage();
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (line) => line.text().startsWith("Failed to load resource") || faults.push(line.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url + hash);
    return page;
  }

  /** Runs a job to its end, and gives the address of that run. */
  async function run(id: string) {
    await scheduler.trigger(id).catch(() => {});
    const [record] = await scheduler.runs(id, { limit: 1 });
    return `#/jobs/${encodeURIComponent(id)}/runs/${encodeURIComponent(record!.id)}`;
  }

  return { scheduler, url, open, run, disconnect, reconnect: () => server.listen(port, "127.0.0.1") };
}

/** Waits until `text` is on the screen. */
export function sees(within: Page | Locator, text: string | RegExp) {
  return within.getByText(text).filter({ visible: true }).first().waitFor();
}

export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });

/** Checks what the page now shows with axe in both themes, and for sideways scroll on a small phone. */
export async function audit(page: Page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const desktop = page.viewportSize()!;
  for (const [colorScheme, viewport] of [
    ["dark", PHONE],
    ["light", desktop],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
    const found = violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
    );
    expect(found, `${page.url()} in the ${colorScheme} theme`).toEqual([]);
    expect(await page.evaluate("document.documentElement.scrollWidth"), page.url()).toBeLessThanOrEqual(viewport.width);
  }
}

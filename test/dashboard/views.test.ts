import { expect, test } from "vitest";
import { TaskGraph } from "../../src/index.ts";
import { waitFor } from "../support/wait.ts";
import { audit, billing, button, failWith, gate, job, sees, serve } from "./site.ts";

const YEARLY = { cron: { pattern: "0 3 1 1 *", options: { timezone: "Asia/Tokyo" } } };

test("each view tells what failed, where and why, and is accessible in both themes and on a phone", async () => {
  const site = await serve([
    job("archive", undefined, YEARLY),
    job("invoices", billing(failWith("card declined")), YEARLY),
    job("heartbeat", undefined, { expectSuccessWithinMs: 1 }),
  ]);
  await site.run("archive");
  await site.run("invoices");
  const page = await site.open();

  await sees(page, "3 jobs: 1 failing, 1 overdue.");
  await sees(page, "Task “charge” failed on web-1 card declined");
  expect(await page.locator(".row-link").allTextContents()).toEqual(["invoices", "heartbeat", "archive"]);
  expect(await page.getByRole("row", { name: /archive/ }).innerText()).toMatch(/03:00.*January.*Asia\/Tokyo/);
  expect(await page.getByRole("img", { name: "1 failed" }).count()).toBe(1);
  expect(await page.title()).toBe("1 failing, 1 overdue · clujo");
  await audit(page);

  await page.getByRole("link", { name: "invoices" }).click();
  await sees(page.locator(".callout"), "card declined");
  const ticks = await page.getByRole("region", { name: "Coming ticks" }).getByRole("listitem").allInnerTexts();
  expect(ticks).toEqual(Array(10).fill(expect.stringMatching(/^Jan 1, (\d{4}, )?03:00:00/)));
  expect(await page.locator(".bar.bad").count()).toBe(1);
  await sees(page.getByRole("table", { name: "Runs" }), "charge: card declined");
  await audit(page);

  await page.getByRole("link", { name: "Open the run" }).click();
  await sees(page, "Task “charge” failed on web-1, after 2 attempts");
  await page.getByText("Stack trace").click();
  await sees(page, /at .*chargeCard/);
  expect(await page.locator(".node").allTextContents()).toEqual([
    expect.stringMatching(/^ordersCompleted/),
    expect.stringMatching(/^chargeFailed/),
    "emailSkipped",
  ]);
  expect(await page.locator(".track .retry").count()).toBe(1);
  await page.locator(".node.bad").click();
  await sees(page, /Attempt 1 failed after/);
  await audit(page);

  await page.getByRole("link", { name: "Replicas" }).click();
  await sees(page.getByRole("row", { name: /web-1/ }), "100% · 2 runs");
  await audit(page);
});

test("a skipped tick gives its reason, and can be backfilled", async () => {
  const ran: string[] = [];
  const record = (run: any) => ran.push(run.scheduledAt.toISOString());
  const site = await serve([job("pulse", record, { cron: { pattern: "* * * * * *", options: { paused: true } } })]);
  const skip = await waitFor("a skipped tick", async () => (await site.scheduler.runs("pulse"))[0]);
  const page = await site.open(`#/jobs/pulse/runs/${encodeURIComponent(skip.id)}`);
  await sees(page, /^Skipped \d+ ticks?$/);
  await sees(page.locator(".callout p"), /paused/i);

  await button(page, "Backfill").click();
  await button(page, "Start the backfill").click();
  await sees(page, /Queued \d+ backfill run/);
  expect(await waitFor("the backfill", () => ran[0])).toBe(skip.ticks!.from);
});

test("a task that waits to be retried says so, and a timeout names the task that it cut off", async () => {
  const retryPolicy = { maxRetries: 1, retryDelayMs: 600_000 };
  const site = await serve([
    job("sync", new TaskGraph().addTask({ id: "push", retryPolicy, execute: failWith("rate limited") }).build()),
    job("dump", new TaskGraph().addTask({ id: "copy", execute: ({ run }) => gate().pass(run) }).build(), {
      timeoutMs: 200,
    }),
  ]);
  const page = await site.open(await site.run("dump"));
  await sees(page, "Timed out on web-1, in task “copy”");

  await page.goto(`${site.url}#/jobs/sync`);
  await button(page, "Run now").click();
  await page.locator(".node", { hasText: "Retrying" }).click();
  await sees(page, /^Attempt 1 failed after.*rate limited$/);
  expect(await page.locator(".track i").evaluateAll((bars) => bars.map((bar) => bar.className))).toEqual([
    "wait",
    "retry bad",
  ]);
});

test("markup in ids and errors stays text, and any id can be opened", async () => {
  const markup = `<img src=x onerror="console.log('ran')"></script>&amp;`;
  const id = `${markup}/..?#%2F ${"w".repeat(150)}`;
  const site = await serve([job(id, billing(failWith(`\u001b[31m${markup}${"x".repeat(600)}`), markup)), job("..")]);
  await site.run(id);
  const page = await site.open("", { viewport: { width: 320, height: 640 } });
  const isInert = async () => {
    expect(await page.locator("main img, main script").count()).toBe(0);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(320);
  };

  await sees(page, `Task “${markup}” failed on web-1 ${markup}xxx`);
  await isInert();
  await page.getByRole("link", { name: id }).click();
  await sees(page.locator(".callout"), markup);
  expect(await page.locator("h1").textContent()).toBe(id);
  await isInert();
  await page.getByRole("link", { name: "Open the run" }).click();
  await page.locator(".node.bad").click();
  await sees(page.locator(".task-detail"), markup);
  await isInert();

  await page.goto(`${site.url}#/jobs/..`);
  await button(page, "Run now").click();
  await sees(page.locator(".title"), "Succeeded");
});

test("no jobs, an unknown job and a broken address each say so", async () => {
  const site = await serve([]);
  const page = await site.open();
  await sees(page, "No jobs yet");
  await audit(page);
  await page.goto(`${site.url}#/jobs/bakup`);
  await sees(page, /no job "bakup"/);
  await page.goto(`${site.url}#/jobs/%E0%A4`);
  await sees(page, "The dashboard has no such address.");
  expect(await page.getByRole("alert").textContent()).toBe("");
});

test("10,000 jobs are paged and searched, so the page stays small", async () => {
  const jobs = Array.from({ length: 10_000 }, (_, index) => job(`tenant-${String(index).padStart(4, "0")}`));
  const site = await serve([...jobs, job("zeta", failWith("disk full"))], { redis: null });
  await site.run("zeta");
  const page = await site.open();
  await sees(page, "1–50 of 10,001");
  expect(await page.locator(".row-link").first().textContent()).toBe("zeta");
  await page.getByRole("link", { name: "Next", exact: true }).click();
  await sees(page, "51–100 of 10,001");
  expect(await page.locator("*").count()).toBeLessThan(1500);

  await page.getByRole("searchbox").fill("tenant 9876");
  await sees(page, "1 job found");
  expect(await page.locator(".row-link").allTextContents()).toEqual(["tenant-9876"]);
  await page.getByRole("link", { name: /^Failing/ }).click();
  await sees(page, "No job matches");
});

test("a run of 1,000 tasks opens at the one that failed", async () => {
  const graph: any = new TaskGraph();
  for (let index = 0; index < 1000; index++) {
    const execute = index === 900 ? failWith("bad row") : () => {};
    graph.addTask({ id: `step-${index}`, dependencies: index < 20 ? [] : [`step-${index - 20}`], execute });
  }
  const site = await serve([job("import", graph.build())]);
  const page = await site.open(await site.run("import"));
  await sees(page, "995 completed");
  const frame = (await page.locator(".graph").boundingBox())!;
  const culprit = (await page.locator(".node.bad").boundingBox())!;
  expect(culprit.x).toBeGreaterThan(frame.x);
  expect(culprit.x + culprit.width).toBeLessThan(frame.x + frame.width);
  expect(await page.locator("button.lane").count()).toBe(51);
  await sees(page.locator(".timeline"), "step-900");
});

test("the plot of durations is labelled by when the runs started, also after a backfill", async () => {
  const site = await serve([job("archive", undefined, YEARLY)]);
  await site.run("archive");
  await site.scheduler.backfill("archive", { from: new Date("2020-12-01"), to: new Date("2021-02-01") });
  const page = await site.open("#/jobs/archive");
  await page.locator(".bar").nth(1).waitFor();
  await sees(page.getByRole("table", { name: "Runs" }), /202[01]/);
  expect(await page.locator(".plot-span span").allInnerTexts()).toEqual(
    Array(2).fill(expect.not.stringMatching(/202[01]/)),
  );
});

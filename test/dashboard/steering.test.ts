import type { Page } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { startRedis } from "../support/redis-server.ts";
import { audit, billing, button, failWith, gate, job, sees, serve } from "./site.ts";

const focused = (page: Page) => page.evaluate<string>("document.activeElement.textContent");

async function tabTo(page: Page, text: RegExp) {
  for (let presses = 0; presses < 30; presses++) {
    await page.keyboard.press("Tab");
    if (text.test(await focused(page))) return;
  }
  throw new Error(`Tab never reached ${text}`);
}

test("by keyboard alone, a failed job is found, run again and watched to its end", async () => {
  const { open, pass } = gate();
  let charge: (input: any) => unknown = failWith("card declined");
  const site = await serve([
    job("archive"),
    job(
      "invoices",
      billing((input) => charge(input)),
    ),
  ]);
  await site.run("invoices");
  charge = ({ run }) => pass(run);
  const page = await site.open();
  await sees(page, "card declined");

  await page.keyboard.press("/");
  await page.keyboard.type("invo");
  await sees(page, "1 job found");
  await tabTo(page, /card declined/);
  await page.keyboard.press("Enter");
  await sees(page, "Run again");
  await tabTo(page, /^Run again$/);
  await page.keyboard.press("Enter");
  await sees(page.locator(".node.busy"), "charge");
  await sees(page.locator(".node", { hasText: "email" }), "Waiting");

  await tabTo(page, /^charge/);
  await page.keyboard.press("Space");
  open();
  await sees(page, "3 completed");
  await sees(page, "Depends on orders.");
  expect(await focused(page)).toMatch(/^chargeCompleted/);
});

test("the list reorders by itself as a job fails, and the focus stays on its row", async () => {
  const site = await serve([job("a"), job("b"), job("c", failWith("disk full"))]);
  const page = await site.open();
  // Chromium can move an element without losing its focus. Not every browser can.
  await page.evaluate("delete Element.prototype.moveBefore");
  await page.getByRole("link", { name: "c", exact: true }).focus();
  await site.run("c");
  await sees(page, "Failed on web-1 disk full");
  expect(await page.locator(".row-link").allTextContents()).toEqual(["c", "a", "b"]);
  expect(await focused(page)).toBe("c");
});

test("pause, resume and cancel reach the scheduler, and a cancel asks first", async () => {
  const site = await serve([job("export", gate().pass)]);
  const page = await site.open("#/jobs/export");
  const paused = async () => (await site.scheduler.status())[0]!.paused;
  const statuses = async () => (await site.scheduler.runs("export")).map(({ status }) => status);

  await button(page, "Pause").click();
  await page.getByRole("button", { name: "Resume", disabled: false }).waitFor();
  expect(await paused()).toBe(true);
  await page.keyboard.press("Enter");
  await button(page, "Pause").waitFor();
  expect(await paused()).toBe(false);

  await button(page, "Run now").dblclick();
  await sees(page.locator(".title"), "Running");
  await button(page, "Cancel").click();
  await audit(page);
  await button(page, "Go back").click();
  expect(await statuses()).toEqual(["running"]);
  await button(page, "Cancel").click();
  await button(page, "Cancel the run").click();
  await sees(page.locator(".title"), "Cancelled");
  expect(await statuses()).toEqual(["cancelled"]);
});

test("pressing Run again after a lost reply starts no second run", async () => {
  const site = await serve([job("payout")]);
  const page = await site.open("#/jobs/payout");
  await page.route(/trigger/, (route) => route.fetch().then(() => route.abort()), { times: 1 });
  await button(page, "Run now").click();
  await sees(page, "The request may still have reached it.");
  await button(page, "Run now").click();
  await sees(page.locator(".title"), "Succeeded");
  expect(await site.scheduler.runs("payout")).toHaveLength(1);
});

test("a lost server is announced, the last data stays, and the page recovers by itself", async () => {
  const site = await serve([job("backup")]);
  const page = await site.open("#/jobs/backup");
  await sees(page, "No runs to show");
  site.disconnect();
  await sees(page.getByRole("alert"), "Lost the server.");
  await sees(page, "No runs to show");
  expect(await button(page, "Run now").isDisabled()).toBe(true);
  await audit(page);

  await site.run("backup");
  site.reconnect();
  await sees(page.getByRole("table"), "Succeeded");
  await page.getByText("Lost the server.").waitFor({ state: "detached" });
});

test("a lost store is told apart from a lost server", async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const site = await serve([job("backup")], { redis: redis.url });
  const page = await site.open();
  await sees(page, "backup");
  await redis.stop();
  await sees(page.getByRole("alert"), "The server cannot reach its store.");
});

test("a token is asked for, the link that was followed is kept, and an ended session leads back", async () => {
  const site = await serve([job("backup")], { token: "open sesame" });
  const page = await site.open("#/jobs/backup");
  const signIn = async (token: string) => {
    await page.getByLabel("Access token").fill(token);
    await page.keyboard.press("Enter");
  };
  await signIn("guess");
  await sees(page.getByRole("alert"), "That token is not right.");
  await audit(page);
  await signIn("open sesame");
  await sees(page.locator("h1"), "backup");

  await page.context().clearCookies();
  await signIn("open sesame");
  await sees(page.locator("h1"), "backup");
  await button(page, "Sign out").click();
  await sees(page, "Sign in to clujo");
  expect(await page.context().cookies()).toEqual([]);
});

test("a read-only dashboard says so and offers no action", async () => {
  const site = await serve([job("backup")], { readOnly: true });
  const page = await site.open("#/jobs/backup");
  await sees(page, "Read-only");
  await sees(page, "History");
  expect(await page.getByRole("main").getByRole("button").count()).toBe(0);
});

test("the theme follows the system until one is chosen, and times follow the store's clock", async () => {
  const site = await serve([job("backup", undefined, { cron: new Date(Date.now() + 5 * 3_600_000) })]);
  const page = await site.open("", { colorScheme: "dark" });
  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  expect(await background()).toBe("rgb(13, 15, 20)");
  await button(page, "Switch to the light theme").click();
  await page.clock.setSystemTime(Date.now() + 86_400_000);
  await page.reload();
  expect(await background()).toBe("rgb(247, 248, 250)");
  await sees(page, "in 5 h");
});

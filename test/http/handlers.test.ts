import { text } from "node:stream/consumers";
import express from "express";
import { Redis } from "ioredis";
import { expect, inject, onTestFinished, test } from "vitest";
import { createHandler, createNodeHandler } from "../../src/http/index.ts";
import { clientOf, schedulerOf, serve, started } from "./serve.ts";

const { Request: NativeRequest, Response: NativeResponse } = globalThis;
const json = { "content-type": "application/json" };
const form = { "content-type": "application/x-www-form-urlencoded" };

test.each([
  [undefined, "token is missing. Give a long random secret, or token: false"],
  [{ token: undefined }, "token is missing"],
  [{ token: " " }, "not empty"],
  [{ token: "geheim€" }, /^createHandler: token must be printable ASCII(?!.*geheim)/],
  [{ token: false, readonly: true }, 'Did you mean "readOnly"?'],
  [{ token: false, basePath: "jobs" }, 'such as "/admin/jobs"'],
  [{ token: false, basePath: "/jobs/*" }, 'such as "/admin/jobs"'],
  [{ token: false, allowedHosts: ["https://ops.test"] }, "no scheme or port"],
])("the options %j are refused", (options, message) => {
  expect(() => createHandler(schedulerOf({}, {}), options as any)).toThrow(message);
});

test("something that is not a scheduler is refused", () => {
  expect(() => createNodeHandler({} as any, { token: false })).toThrow("must be a Scheduler");
});

test("the fetch handler serves below its base path and nowhere else", async () => {
  const handler = createHandler(await started(schedulerOf({ a: {} }, {})), { basePath: "/ops/tâches/", token: false });
  const send = (path: string, init?: RequestInit) => handler(new Request(`http://localhost${path}`, init));
  expect((await send("/ops/tâches")).headers.get("location")).toBe("./t%C3%A2ches/");
  const page = await send("/ops/tâches/");
  expect(page.headers.get("content-security-policy")).toContain("default-src 'none'");
  expect(await page.text()).toMatch(/^<!doctype html>/);
  expect((await send("/ops/tâches/api/jobs/a/trigger", { method: "POST", body: "\ufeff{}\r\n" })).status).toBe(202);
  for (const path of ["/api/jobs", "/ops/tâchesapi/jobs"]) expect((await send(path)).status).toBe(404);
});

test("a handler made before start(client) reads that client's store", async () => {
  const client = new Redis(inject("redisUrl"));
  onTestFinished(() => client.disconnect());
  const scheduler = schedulerOf({ a: {} }, {});
  const handler = createHandler(scheduler, { token: false });
  await handler(new Request("http://localhost/readyz"));
  scheduler.start(client);
  await scheduler.ready();
  expect(await (await handler(new Request("http://localhost/api/jobs"))).json()).toMatchObject({ total: 1 });
});

test.each([
  ["/admin/jobs", undefined],
  ["/admin/jobs", "/admin/jobs"],
  ["/admin", "/admin/jobs"],
  ["/admin", "/jobs"],
  ["/", "/admin/jobs"],
])("Express can mount it at %s with the basePath %s", async (mount, basePath) => {
  const handler = createNodeHandler(await started(schedulerOf({ a: {} }, {})), { basePath, token: false });
  const app = express().use(mount, handler);
  const send = clientOf(await serve(app.get("/admin/own", (_, response) => void response.send("the host's"))));
  expect((await send("GET /admin/jobs")).headers.location).toBe("./jobs/");
  expect((await send("GET /admin/jobs/")).text).toMatch(/^<!doctype html>/);
  expect((await send("GET /admin/jobs/api/jobs?limit=1")).json).toMatchObject({ total: 1, limit: 1 });
  expect((await send("GET /admin/own")).text).toBe("the host's");
  expect([globalThis.Request, globalThis.Response]).toEqual([NativeRequest, NativeResponse]);
});

test.each([
  ["JSON and form", [express.json(), express.urlencoded()]],
  ["text", [express.text({ type: "*/*" })]],
  ["raw", [express.raw({ type: "*/*" })]],
])("bodies arrive through Express's %s parsers", async (_, parsers) => {
  const handler = createNodeHandler(await started(schedulerOf({ a: {} }, {})), { token: "a&b c" });
  const send = clientOf(await serve(express().use(parsers).use(handler)));
  const headers = { ...json, authorization: "Bearer a&b c" };
  const trigger = (body?: unknown) => send("POST /api/jobs/a/trigger", { headers, body });
  expect((await trigger({ ifBusy: "never" })).json.error.message).toContain('not "never"');
  expect((await trigger({ ifBusy: "x".repeat(20_000) })).status).toBe(413);
  expect((await trigger()).status).toBe(202);
  expect((await send("POST /login", { headers: form, body: "token=a%26b+c" })).status).toBe(303);
});

test("a body that the host has swallowed is an error, not an empty body", async () => {
  const handler = createNodeHandler(await started(schedulerOf({ a: {} }, {})), { token: false });
  const send = clientOf(await serve((request, response) => text(request).then(() => handler(request, response))));
  const { status, json } = await send("POST /api/jobs/a/cancel", { body: { runId: "one" } });
  expect([status, json.error.message]).toEqual([500, expect.stringContaining("before the body parser")]);
  expect((await send("POST /api/jobs/a/pause", { body: {} })).status).toBe(200);
});

import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, onTestFinished, test } from "vitest";
import { repository } from "../support/build.ts";
import { createProject, spawnNode } from "../support/processes.ts";
import { startRedis } from "../support/redis-server.ts";
import { waitFor } from "../support/wait.ts";
import { clientOf } from "./serve.ts";

test.each(["express", "fastify"])("the %s example serves the dashboard and the API, and stops", async (name) => {
  const source = readFileSync(join(repository, `examples/${name}.ts`), "utf8");
  const script = ts.transpile(source, { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ES2022 });
  const project = await createProject({ "server.mjs": script });
  symlinkSync(join(repository, "node_modules", name), join(project.folder, "node_modules", name));
  // The examples use the default namespace, so each gets a Redis of its own.
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const env = { PORT: "0", CLUJO_TOKEN: "secret", REDIS_URL: redis.url };
  const server = spawnNode(["server.mjs"], { cwd: project.folder, env });
  const [url] = await waitFor(
    () => `its address in: ${server.stderr}`,
    () => /http:\S+/.exec(server.stdout),
  );
  const send = clientOf(url);

  expect((await send("GET /admin/jobs")).headers.location).toBe("./jobs/");
  expect((await send("GET /admin/jobs/api/jobs")).status).toBe(401);
  const form = { "content-type": "application/x-www-form-urlencoded" };
  const login = await send("POST /admin/jobs/login", { headers: form, body: "token=secret" });
  const headers = { cookie: login.headers["set-cookie"]![0]!.split(";")[0]!, "content-type": "application/json" };
  expect((await send("GET /admin/jobs/", { headers })).text).toContain('<div id="app">');

  const trigger = () => send("POST /admin/jobs/api/jobs/digest/trigger", { headers, body: { idempotencyKey: "k" } });
  expect([(await trigger()).json.repeated, (await trigger()).json.repeated]).toEqual([false, true]);
  expect((await send("POST /admin/jobs/api/jobs/digest/pause", { headers })).status).toBe(200);
  await waitFor("the run", () => server.stdout.includes("Sending the digest"));
  expect((await send("GET /admin/jobs/metrics", { headers })).text).toContain('clujo_runs_total{job_id="digest"');
  expect((await send("POST /echo", { headers, body: { still: "parsed" } })).json).toEqual({ still: "parsed" });
  expect(await server.stop()).toMatchObject({ code: 0, stderr: "" });
});

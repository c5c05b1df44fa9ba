import { execFile, spawn } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, inject, onTestFinished } from "vitest";
import { builtPackage, repository } from "./build.ts";
import { Process } from "./processes.ts";

/** Without what `npm test` itself sets, and the developer's own Redis. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_)|npm_config_local|CLUJO_|REDIS_URL)/.test(name)),
);

/** Runs a program to its end and gives its stdout. It rejects with the output if the program fails. */
export async function run(cwd: string, [program, ...args]: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(program!, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Starts a program in a process group of its own, since npx leaves its child behind when it is killed. */
export function launch(cwd: string, [program, ...args]: string[]): Process {
  const child = spawn(program!, args, { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const started = new Process(child);
  onTestFinished(async () => {
    try {
      process.kill(-child.pid!, "SIGKILL");
    } catch {
      // It has ended by itself.
    }
    await started.exited;
  });
  return started;
}

export function emptyFolder(): string {
  return mkdtempSync(join(inject("scratch"), "empty-"));
}

/** The path of what `npm pack` makes of this run's build. */
export async function packedTarball(): Promise<string> {
  const folder = emptyFolder();
  const filter = (path: string) => !path.endsWith("node_modules");
  cpSync(await builtPackage({ types: true }), folder, { recursive: true, filter });
  // npm 10 runs `prepare` in spite of --ignore-scripts, and the build is done.
  const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  delete manifest.scripts.prepare;
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  return join(folder, (await run(folder, ["npm", "pack", "--silent"])).trim());
}

/** A newcomer's first minutes with the command `clujo`: start a file, trigger its job, open the dashboard. */
export async function expectCommandToWork(folder: string, clujo: string[]): Promise<void> {
  writeFileSync(
    join(folder, "jobs.ts"),
    `import { Clujo } from "clujo";
     const greeting: string = "hello";
     export default new Clujo({ id: "greet", cron: "0 0 1 1 *", runner: (run) => run.log.info(greeting) });`,
  );
  const replica = launch(folder, [...clujo, "start", "./jobs.ts", "--port", "0"]);
  const { url } = await replica.log((line) => line.event === "listening");
  await replica.log((line) => line.event === "ready");

  const record = JSON.parse(await run(folder, [...clujo, "trigger", "greet", "--json"]));
  expect(record).toMatchObject({ jobId: "greet", cause: "manual", status: "succeeded" });
  await replica.log(/^hello$/);
  expect(await (await fetch(url)).text()).toMatch(/<script[\s\S]{10000,}<\/script>/);
  expect(await (await fetch(`${url}/api/jobs/greet/runs`)).json()).toMatchObject({ items: [{ id: record.id }] });
}

const CONSUMER = `
const runner = new clujo.TaskGraph().addTask({ id: "sum", execute: () => 1 + 1 }).build();
const job = new clujo.Clujo({ id: "sum", runner });
export const handler = http.createNodeHandler(new clujo.Scheduler().addJob(job), { token: false });
export const fake: typeof testing.TestScheduler = testing.TestScheduler;
job.trigger().then((result) => {
  const sum: number | undefined = result.sum;
  // @ts-expect-error: the result is typed
  const text: string | undefined = result.sum;
  console.log(sum, text, typeof fake);
});`;

/** Compiles a user of all three entries, by `import` and by `require`, and runs both. */
export async function expectTypesToWork(folder: string, resolution: string, skipLibCheck: boolean): Promise<void> {
  const entries = Object.entries({ clujo: "clujo", http: "clujo/http", testing: "clujo/testing" });
  const imports = entries.map(([name, entry]) => `import * as ${name} from "${entry}";`);
  const requires = entries.map(([name, entry]) => `import ${name} = require("${entry}");`);
  writeFileSync(join(folder, "user.mts"), imports.join("\n") + CONSUMER);
  writeFileSync(join(folder, "user.cts"), requires.join("\n") + CONSUMER);
  const compilerOptions = {
    strict: true,
    target: "es2022",
    lib: ["es2022"],
    module: resolution === "bundler" ? "preserve" : resolution,
    moduleResolution: resolution,
    skipLibCheck,
    skipDefaultLibCheck: true,
    types: ["node"],
    typeRoots: [join(repository, "node_modules/@types")],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["user.mts", "user.cts"] }));
  await run(folder, [join(repository, "node_modules/.bin/tsc")]);
  // Under "bundler", tsc leaves the module syntax for a bundler to settle.
  for (const file of resolution === "bundler" ? ["user.mjs"] : ["user.mjs", "user.cjs"]) {
    expect(await run(folder, [process.execPath, file])).toBe("2 2 function\n");
  }
}

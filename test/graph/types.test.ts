import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { repository } from "../support/build.ts";

function chain(start: string, add: string, argument: string) {
  const steps = Array.from({ length: 100 }, (_, i) =>
    i === 0
      ? `.${add}({ id: "t0", execute: () => 0 })`
      : `.${add}({ id: "t${i}", dependencies: ["t${i - 1}"], execute: (${argument}) => ctx.t${i - 1} + 1 })`,
  );
  return `{
    const result = await new ${start}()${steps.join("\n")}.build().trigger();
    const right: number | undefined = result.t99;
    // @ts-expect-error The type has not decayed to any.
    const wrong: string | undefined = result.t99;
  }`;
}

test("types are inferred as types/inference.ts says, also through a chain of 100 tasks", () => {
  const [chains, config] = ["chains.mts", "graph-tsconfig.json"].map((name) => join(inject("scratch"), name));
  const imports = `import { TaskGraph, Workflow } from ${JSON.stringify(join(repository, "src/graph/index.ts"))};`;
  writeFileSync(chains!, imports + chain("TaskGraph", "addTask", "{ ctx }") + chain("Workflow", "addNode", "ctx"));
  writeFileSync(
    config!,
    JSON.stringify({
      extends: join(repository, "tsconfig.json"),
      compilerOptions: { typeRoots: [join(repository, "node_modules/@types")] },
      include: [chains, join(import.meta.dirname, "types")],
    }),
  );
  const tsc = spawnSync(join(repository, "node_modules/.bin/tsc"), ["-p", config!], { encoding: "utf8" });
  expect([tsc.stdout, tsc.status]).toEqual(["", 0]);
}, 120_000);

import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { builtPackage } from "../support/build.ts";
import { createProject, spawnNode } from "../support/processes.ts";

test.each([
  ["clujo", "Clujo"],
  ["clujo/http", "createHandler"],
])("%s loads with require and with import", async (entry, name) => {
  const { folder } = await createProject();
  const script = `import("${entry}").then((m) => console.log(typeof m.${name}, typeof require("${entry}").${name}))`;
  const outcome = await spawnNode(["-e", script], { cwd: folder }).exited;
  expect(outcome).toMatchObject({ code: 0, stdout: "function function\n", stderr: "" });
});

test("no built CommonJS file requires itself by way of others, so they load in any order", async () => {
  const dist = join(await builtPackage(), "dist");
  const checked = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    expect(trail).not.toContain(file);
    if (checked.has(file)) return;
    for (const [, target] of readFileSync(file, "utf8").matchAll(/^(?:\w+ \w+ = )?require\("(\..*\.cjs)"\)/gm)) {
      visit(join(dirname(file), target!), [...trail, file]);
    }
    checked.add(file);
  };
  for (const name of readdirSync(dist, { recursive: true, encoding: "utf8" })) {
    if (name.endsWith(".cjs")) visit(join(dist, name), []);
  }
  expect(checked.size).toBeGreaterThan(3);
});

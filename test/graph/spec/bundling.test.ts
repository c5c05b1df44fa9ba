import { execFileSync } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, inject, test } from "vitest";
import { builtPackage } from "../../support/build.ts";

const USE = `new Compiler()
  .createOperation("say", (context, params) => console.log(params.text, "require" in globalThis))
  .compileSpec("jobs: [{ name: a, operation: say, params: { text: hello } }]")
  .execute("a");`;

test.each([
  ["esm", "mjs", 'import { Compiler } from "clujo";'],
  ["cjs", "cjs", 'import { Compiler } from "clujo";'],
  ["cjs", "cjs", 'const { Compiler } = require("clujo");'],
] as const)(
  "a server bundled to %s (%s, %s) reads YAML with no node_modules",
  async (format, ending, load) => {
    const outfile = join(mkdtempSync(join(inject("scratch"), "bundle-")), `server.${ending}`);
    const stdin = { contents: load + USE, resolveDir: await builtPackage() };
    await build({ stdin, outfile, format, bundle: true, platform: "node", logLevel: "silent" });
    expect(execFileSync(process.execPath, [outfile], { encoding: "utf8", env: {} })).toBe("hello false\n");
  },
  180_000,
);

test("the parser is loaded by the first YAML text, and not before", async () => {
  const script = `const loaded = () => Object.keys(require.cache).some((path) => path.includes("/yaml/dist/"));
    import("clujo").then(({ Compiler }) => {
      const compiler = new Compiler().compileSpec({ jobs: [] });
      console.log(loaded(), compiler.compileSpec("jobs: []") && loaded());
    });`;
  const options = { cwd: await builtPackage(), encoding: "utf8", env: {} } as const;
  expect(execFileSync(process.execPath, ["-e", script], options)).toBe("false true\n");
}, 180_000);

import { existsSync } from "node:fs";
import { defineConfig, type UserConfig } from "tsdown";
import { dashboardPlugin } from "./dashboard/plugin.ts";
import { bundledLicences } from "./scripts/bundled-licences.ts";

const shared = { target: "node20.19", loader: { ".lua": "text" }, report: false } satisfies UserConfig;

export default defineConfig([
  {
    ...shared,
    name: "library",
    entry: ["src/index.ts", "src/http/index.ts", "src/testing/index.ts", "src/log/text.ts"].filter((path) =>
      existsSync(path),
    ),
    root: "src",
    format: ["esm", "cjs"],
    plugins: [dashboardPlugin],
  },
  {
    ...shared,
    // Most of a short command's time goes into finding and reading modules. So the command is CommonJS, which
    // starts sooner, and carries the two packages that every command needs.
    name: "command",
    entry: { "cli/clujo": "src/cli/main.ts" },
    format: "cjs",
    dts: false,
    deps: { alwaysBundle: ["commander", "ioredis"], onlyBundle: false },
    outputOptions: { chunkFileNames: "cli/[name]-[hash].cjs" },
    plugins: [dashboardPlugin, bundledLicences("cli/LICENSES.txt")],
  },
]);

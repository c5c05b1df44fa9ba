import { readdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const SPECIFIER = "virtual:dashboard";
// The NUL prefix tells other plugins that no file stands behind the module.
const RESOLVED = "\0dashboard-assets";

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

async function script(entry: string, banner = ""): Promise<string> {
  const { Rolldown } = await import("tsdown");
  const { output } = await Rolldown.build({
    input: pathOf(entry),
    tsconfig: pathOf("tsconfig.json"),
    platform: "browser",
    write: false,
    output: { format: "iife", minify: true },
  });
  return banner + output[0].code;
}

async function style(names: string[]): Promise<string> {
  const sheets = await Promise.all(names.map((name) => readFile(pathOf(`styles/${name}`), "utf8")));
  return sheets
    .join("")
    .replace(/\/\*.*?\*\//gs, "")
    .replace(/\s+/g, " ");
}

async function assets(): Promise<string> {
  const preact = dirname(createRequire(import.meta.url).resolve("preact/package.json"));
  const preactLicence = await readFile(join(preact, "LICENSE"), "utf8");
  const views = (await readdir(pathOf("styles"))).filter((name) => !["base.css", "login.css"].includes(name)).sort();
  const app = {
    // A browser turns CRLF into LF before it hashes a script.
    script: await script("main.tsx", `/*! Includes Preact.\n${preactLicence.replaceAll("\r", "")}*/`),
    style: await style(["base.css", ...views]),
  };
  const login = { script: await script("login.ts"), style: await style(["base.css", "login.css"]) };
  return `export const app = ${JSON.stringify(app)};\nexport const login = ${JSON.stringify(login)};`;
}

/**
 * Serves `virtual:dashboard`, the pages' scripts and styles as strings, to tsdown and to vitest.
 * They end up inside the package's JavaScript, so they survive when a user bundles their server.
 */
export const dashboardPlugin = {
  name: "dashboard",
  resolveId: (id: string): string | undefined => (id === SPECIFIER ? RESOLVED : undefined),
  load: (id: string): Promise<string> | undefined => (id === RESOLVED ? assets() : undefined),
};

import { execFileSync, execSync } from "node:child_process";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BENCH: string = fileURLToPath(new URL(".", import.meta.url));
export const REPOSITORY: string = join(BENCH, "..");
const PACKAGE = join(BENCH, "node_modules/clujo");
export const COMMAND: string = join(PACKAGE, "dist/cli/clujo.cjs");

export function versionOf(name: string): string {
  return JSON.parse(readFileSync(join(BENCH, "node_modules", name, "package.json"), "utf8")).version;
}

/** Installs the other libraries, and beside them a build of clujo that no later edit can change. */
export function install(): void {
  rmSync(PACKAGE, { recursive: true, force: true });
  try {
    execSync("npm ls", { cwd: BENCH, stdio: "ignore" });
  } catch {
    execSync("npm ci --no-audit --no-fund", { cwd: BENCH, stdio: ["ignore", "ignore", "inherit"] });
  }
  cpSync(join(REPOSITORY, "package.json"), join(PACKAGE, "package.json"));
  const args = ["--out-dir", join(PACKAGE, "dist"), "--log-level", "error", "--no-dts"];
  execFileSync(join(REPOSITORY, "node_modules/.bin/tsdown"), args, { cwd: REPOSITORY, stdio: "inherit" });
}

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const repository = fileURLToPath(new URL("..", import.meta.url));

/** Makes a folder with the jobs and a build of its own, which no later edit or build can change under a restart. */
export function install(): string {
  const folder = mkdtempSync(join(tmpdir(), "clujo-chaos-"));
  const built = join(folder, "package");
  cpSync(join(repository, "chaos/replica"), folder, { recursive: true });
  cpSync(join(repository, "package.json"), join(built, "package.json"));
  symlinkSync(join(repository, "node_modules"), join(built, "node_modules"));
  const args = ["--out-dir", join(built, "dist"), "--log-level", "error", "--no-dts"];
  execFileSync(join(repository, "node_modules/.bin/tsdown"), args, { cwd: repository, stdio: "inherit" });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(built, join(folder, "node_modules/clujo"));
  symlinkSync(join(repository, "node_modules/ioredis"), join(folder, "node_modules/ioredis"));
  return folder;
}

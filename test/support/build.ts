import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inject } from "vitest";
import { waitFor } from "./wait.ts";

export const repository = fileURLToPath(new URL("../..", import.meta.url));

async function build(folder: string, types: boolean): Promise<void> {
  for (const name of ["package.json", "README.md", "LICENSE", "schema"]) {
    if (existsSync(join(repository, name))) cpSync(join(repository, name), join(folder, name), { recursive: true });
  }
  symlinkSync(join(repository, "node_modules"), join(folder, "node_modules"));
  const args = ["--out-dir", join(folder, "dist"), "--log-level", "error", ...(types ? [] : ["--no-dts"])];
  await promisify(execFile)(join(repository, "node_modules/.bin/tsdown"), args, { cwd: repository });
}

/**
 * The folder of the built package: package.json, dist and schema. The first test to ask builds it, and those in
 * other workers wait for that build. Type declarations take most of the time, so they are made only on request.
 */
export async function builtPackage({ types = false } = {}): Promise<string> {
  const folder = join(inject("scratch"), types ? "typed-package" : "package");
  const outcome = `${folder}.outcome`;
  // Only the call that makes the folder gets its path back.
  if (mkdirSync(folder, { recursive: true }) !== undefined) {
    const failure = await build(folder, types).then(
      () => "",
      (error) => `${error.message}\n${error.stdout ?? ""}`,
    );
    writeFileSync(`${outcome}.part`, failure);
    renameSync(`${outcome}.part`, outcome);
  }
  await waitFor("the package to be built", () => existsSync(outcome), 180_000);
  const failure = readFileSync(outcome, "utf8");
  if (failure) throw new Error(`The build failed: ${failure}`);
  return folder;
}

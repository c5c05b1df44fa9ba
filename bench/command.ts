import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { BENCH } from "./install.ts";
import { ENVIRONMENT } from "./subject.ts";

/** Runs Node to its end, and gives what it printed. It rejects unless the exit code is 0. */
export async function node(args: string[], cwd: string = BENCH): Promise<string> {
  const options = { cwd, env: ENVIRONMENT, maxBuffer: 2 ** 28, timeout: 60_000 };
  return (await promisify(execFile)(process.execPath, args, options)).stdout;
}

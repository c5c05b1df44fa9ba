import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { BENCH } from "./install.ts";

/** Little is inherited: NODE_OPTIONS and NODE_EXTRA_CA_CERTS slow every start, and REDIS_URL would redirect the commands. */
export const ENVIRONMENT: NodeJS.ProcessEnv = { PATH: process.env.PATH, HOME: process.env.HOME, TZ: "UTC" };

/** A plain Node process that runs a file of `subjects/`, and answers one question at a time. */
export class Subject {
  readonly #name: string;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor(name: string, nodeArgs: string[], niceness: number) {
    this.#name = name;
    const execArgv = ["-n", String(niceness), process.execPath, "--expose-gc", ...nodeArgs];
    this.#child = fork(join(BENCH, `subjects/${name}.mjs`), { execPath: "nice", execArgv, env: ENVIRONMENT });
    this.#exited = once(this.#child, "exit");
  }

  ask<T = number>(verb: string, input?: object): Promise<T> {
    this.#child.send({ verb, input });
    return this.answer();
  }

  async answer<T>(): Promise<T> {
    const died = this.#exited.then(() => Promise.reject(new Error(`The ${this.#name} process ended by itself.`)));
    const [{ output }] = await Promise.race([once(this.#child, "message"), died]);
    return output;
  }

  async end(): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
  }
}

import { createHash } from "node:crypto";
import { messageOf } from "../../log/text.ts";
import { StoreRefusedError } from "../errors.ts";
import { FORMAT } from "../rules.ts";
import type { Batch, BatchReply, Store } from "../store.ts";
import { addressOf } from "./address.ts";
import { type Client, Connection } from "./connection.ts";
import { SCRIPT } from "./script.ts";
import type { RedisUrl } from "./url.ts";

/** How long Redis waits for its replicas to confirm a write. */
const WAIT_MS = 1000;

let scriptHash: string | undefined;

/** Half a surrogate pair, which an error message can hold, would make Redis refuse the JSON of the whole batch. */
function toJson(batch: Batch): string {
  const text = JSON.stringify(batch);
  if (!text.includes("\\ud")) return text;
  return text.replace(/\\(\\|ud[89a-f]..)/g, (found, rest) => (rest === "\\" ? found : "\\ufffd"));
}

/** One namespace in Redis. Every batch is one call of one script. */
export class RedisStore implements Store {
  readonly address: string;
  readonly #connection: Connection;
  readonly #prefix: string;
  readonly #waitForReplicas: number;

  constructor(
    source: RedisUrl | Client,
    readonly namespace: string,
    waitForReplicas = 0,
  ) {
    this.address = addressOf(source);
    this.#connection = new Connection(source);
    this.#prefix = `clujo:{${namespace.replace(/[%{}]/g, encodeURIComponent)}}:`;
    this.#waitForReplicas = waitForReplicas;
  }

  send(batch: Batch): Promise<BatchReply> {
    return this.#withClient(async (client) => {
      const json = toJson(batch);
      const confirm = batch.writes && this.#waitForReplicas > 0;
      scriptHash ??= createHash("sha1").update(SCRIPT).digest("hex");
      try {
        return JSON.parse(await this.#evaluate(client, "evalsha", scriptHash, json, confirm));
      } catch (error) {
        if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
        return JSON.parse(await this.#evaluate(client, "eval", SCRIPT, json, confirm));
      }
    });
  }

  renew(lock: string, token: string, leaseMs: number): Promise<boolean> {
    return this.#withClient(async (client) => {
      const { Mutex } = await import("redis-semaphore");
      // The mutex's own refresh timer has no deadline and drops errors, so it stays off and the lease drives renewal.
      const options = {
        identifier: token,
        acquiredExternally: true,
        lockTimeout: leaseMs,
        refreshInterval: 0,
      } as const;
      return new Mutex(client, this.#prefix + lock, options).tryAcquire();
    });
  }

  hold(): () => void {
    return this.#connection.hold();
  }

  stalled(): void {
    this.#connection.replace();
  }

  async #evaluate(
    client: Client,
    command: "eval" | "evalsha",
    script: string,
    json: string,
    confirm: boolean,
  ): Promise<string> {
    const args = [script, 2, `${this.#prefix}meta`, `mutex:${this.#prefix}`, json] as const;
    if (!confirm) return (await client[command](...args)) as string;
    // WAIT speaks only for its own connection. A pipeline keeps it there, and on the right node of a cluster.
    const results = await client
      .pipeline()
      [command](...args)
      .wait(this.#waitForReplicas, WAIT_MS)
      .exec();
    const [[error, reply] = [], [waitError, confirmed] = []] = results ?? [];
    if (error || waitError) throw error ?? waitError;
    if (Number(confirmed) >= this.#waitForReplicas) return reply as string;
    throw new Error(
      `${confirmed} of the ${this.#waitForReplicas} replicas that waitForReplicas asks for have confirmed`,
    );
  }

  async #withClient<T>(use: (client: Client) => Promise<T>): Promise<T> {
    const release = this.hold();
    try {
      return await use(await this.#connection.client());
    } catch (error) {
      const message = messageOf(error);
      const format = /CLUJOFORMAT (\S+)/.exec(message)?.[1];
      if (format) {
        throw new StoreRefusedError(
          `Namespace ${JSON.stringify(this.namespace)} at ${this.address} holds state in format ${format}, and this ` +
            `release of clujo reads format ${FORMAT}. Upgrade clujo, or use another namespace.`,
        );
      }
      // The server has stopped being the master, and only a new connection finds the one that is.
      if (/\b(READONLY|MOVED)\b/.test(message)) this.#connection.replace();
      throw error;
    } finally {
      release();
    }
  }
}

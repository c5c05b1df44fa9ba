import { createHash } from "node:crypto";
import { messageOf } from "../../log/text.ts";
import { StoreRefusedError } from "../errors.ts";
import { FORMAT } from "../rules.ts";
import type { Batch, BatchReply, Store } from "../store.ts";
import { addressOf } from "./address.ts";
import { Connection } from "./connection.ts";
import { evaluatorOf } from "./evaluator.ts";
import { explain, needsNewConnection } from "./failures.ts";
import type { Client } from "./open-client.ts";
import { SCRIPT } from "./script.ts";
import type { RedisUrl } from "./url.ts";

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
  readonly #source: RedisUrl | Client;
  readonly #connection: Connection;
  readonly #prefix: string;
  readonly #waitForReplicas: number;
  #hasWorked = false;

  constructor(
    source: RedisUrl | Client,
    readonly namespace: string,
    waitForReplicas = 0,
  ) {
    this.address = addressOf(source);
    this.#source = source;
    this.#connection = new Connection(source, waitForReplicas > 0);
    this.#prefix = `clujo:{${namespace.replace(/[%{}]/g, encodeURIComponent)}}:`;
    this.#waitForReplicas = waitForReplicas;
  }

  send(batch: Batch): Promise<BatchReply> {
    return this.#withClient(async (client) => {
      const evaluator = evaluatorOf(client, batch.writes ? this.#waitForReplicas : 0);
      // The second key never exists. So while a cluster moves the slot, both nodes answer TRYAGAIN, and the script
      // never sees half of the keys that it does not declare.
      const args = [2, `${this.#prefix}meta`, `mutex:${this.#prefix}`, toJson(batch)] as const;
      scriptHash ??= createHash("sha1").update(SCRIPT).digest("hex");
      try {
        return JSON.parse((await evaluator.evalsha(scriptHash, ...args)) as string);
      } catch (error) {
        if (!messageOf(error).includes("NOSCRIPT")) throw error;
        return JSON.parse((await evaluator.eval(SCRIPT, ...args)) as string);
      }
    });
  }

  renew(lock: string, token: string, leaseMs: number): Promise<boolean> {
    return this.#withClient(async (client) => {
      const { Mutex } = await import("redis-semaphore");
      // A renewal that a failover can forget would let the holder trust a lock that the new master gives away.
      const evaluator = evaluatorOf(client, this.#waitForReplicas) as Client;
      // The mutex's own refresh timer has no deadline and drops errors, so it stays off and the lease drives renewal.
      return new Mutex(evaluator, this.#prefix + lock, {
        identifier: token,
        acquiredExternally: true,
        lockTimeout: leaseMs,
        refreshInterval: 0,
      }).tryAcquire();
    });
  }

  hold(): () => void {
    return this.#connection.hold();
  }

  stalled(): void {
    this.#connection.replace(new Error("an earlier call got no answer"));
  }

  async #withClient<T>(work: (client: Client) => Promise<T>): Promise<T> {
    try {
      const result = await this.#connection.use(work);
      this.#hasWorked = true;
      return result;
    } catch (cause) {
      const format = /CLUJOFORMAT (\S+)/.exec(messageOf(cause))?.[1];
      if (format) {
        throw new StoreRefusedError(
          `Namespace ${JSON.stringify(this.namespace)} at ${this.address} holds state in format ${format}, and this ` +
            `release of clujo reads format ${FORMAT}. Upgrade clujo, or use another namespace.`,
        );
      }
      if (needsNewConnection(cause)) this.#connection.replace(cause as Error);
      // Only the message goes on: ioredis attaches the command to its errors, and that may be AUTH with its password.
      throw new Error(explain(cause, this.#source, this.#hasWorked));
    }
  }
}

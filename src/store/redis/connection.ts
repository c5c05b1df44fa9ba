import { messageOf } from "../../log/text.ts";
import { type Client, type Ioredis, loadIoredis, nodesOf, openDuplicate, openUrl } from "./open-client.ts";
import { connectOwn, ignore, untilReady } from "./ready.ts";
import type { Host, RedisUrl } from "./url.ts";

/** How long a connection of our own stays open for the next call, once nothing holds it. */
const IDLE_MS = 1000;

let ioredis: Ioredis | undefined;

/** ioredis hides why it could not reach a sentinel or a node. A plain connection to the first one tells. */
async function causeOf(error: unknown, url: RedisUrl, loaded: Ioredis): Promise<unknown> {
  if (url.topology === "standalone" || !messageOf(error).includes("Connection is closed")) return error;
  const { sentinelUsername: username, sentinelPassword: password } = url.parameters;
  const login = url.topology === "sentinel" ? { username, password } : {};
  const probe = openUrl(loaded, { ...url, ...login, topology: "standalone", db: 0 }, { confirms: false, nodes: [] });
  try {
    (await connectOwn(probe)).disconnect();
    return error;
  } catch (cause) {
    return cause;
  }
}

/**
 * The way to Redis: a connection of our own to a URL, or the caller's client, which is never closed.
 * A duplicate stands in for the caller's once that has stalled, as a half-open socket does for many minutes,
 * and always if we confirm writes, since WAIT would hold up the caller's own commands.
 */
export class Connection {
  readonly #source: RedisUrl | Client;
  readonly #confirms: boolean;
  /** How to reject each call that is under way. */
  readonly #calls = new Set<(error: Error) => void>();
  #own: Client | undefined;
  #connecting: Promise<Client> | undefined;
  #nodes: Host[] = [];
  #standIn = false;
  #holds = 0;
  #idle: NodeJS.Timeout | undefined;

  constructor(source: RedisUrl | Client, confirms: boolean) {
    this.#source = source;
    this.#confirms = confirms;
  }

  /** Hands `work` a client that is ready now. */
  async use<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const release = this.hold();
    let giveUp: (error: Error) => void = ignore;
    try {
      if ("topology" in this.#source) ioredis ??= await loadIoredis();
      return await new Promise<T>((resolve, reject) => {
        giveUp = reject;
        this.#calls.add(reject);
        this.#client()
          .then((client) => (this.#calls.has(reject) ? work(client).then(resolve) : undefined))
          .catch(reject);
      });
    } finally {
      this.#calls.delete(giveUp);
      release();
    }
  }

  hold(): () => void {
    this.#holds++;
    clearTimeout(this.#idle);
    return () => {
      if (--this.#holds === 0 && this.#own) this.#idle = setTimeout(() => this.#close(), IDLE_MS).unref();
    };
  }

  /** Makes the next call use a new connection. Those under way fail now, or they would later take that one down. */
  replace(reason: Error): void {
    const source = this.#source;
    // A client that is reconnecting knows of the trouble, and needs no stand-in.
    this.#standIn ||= !("topology" in source) && source.status !== "reconnecting";
    for (const reject of this.#calls) reject(reason);
    this.#calls.clear();
    this.#close();
  }

  async #client(): Promise<Client> {
    const source = this.#source;
    if (!("topology" in source)) {
      if (source.status === "end") {
        this.#close();
        throw new Error("the client has been closed");
      }
      if (!this.#standIn && !this.#confirms) return source.status === "ready" ? source : untilReady(source);
    }
    if (this.#own?.status === "ready") return this.#own;
    if (!this.#connecting) {
      const attempt: Promise<Client> = this.#connect().finally(() => {
        if (this.#connecting === attempt) this.#connecting = undefined;
      });
      this.#connecting = attempt;
    }
    return this.#connecting;
  }

  async #connect(): Promise<Client> {
    const source = this.#source;
    const needs = { confirms: this.#confirms, nodes: this.#nodes };
    this.#close();
    const client = "topology" in source ? openUrl(ioredis as Ioredis, source, needs) : openDuplicate(source, needs);
    this.#own = client;
    try {
      this.#nodes = nodesOf(await connectOwn(client));
      return client;
    } catch (error) {
      if (this.#own !== client) throw error;
      this.#own = undefined;
      throw "topology" in source ? await causeOf(error, source, ioredis as Ioredis) : error;
    }
  }

  #close(): void {
    // Disconnecting an ended client starts a timer that nothing stops.
    if (this.#own?.status !== "end") this.#own?.disconnect();
    this.#own = this.#connecting = undefined;
  }
}

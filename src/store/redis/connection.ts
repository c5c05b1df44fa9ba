import type { Cluster, Redis } from "ioredis";
import { openClient, unrefSockets } from "./open-client.ts";
import type { RedisUrl } from "./url.ts";

export type Client = Redis | Cluster;

/** How long a connection of our own stays open for the next call, once nothing holds it. */
const IDLE_MS = 1000;

function ignore(): void {}

/** Rejects at the first failed attempt, so that no command waits in ioredis's queue to run much later. */
function untilReady(client: Client): Promise<Client> {
  return new Promise((resolve, reject) => {
    const settle = (error?: Error & { lastNodeError?: Error }): void => {
      client.off("ready", settle).off("error", settle).off("close", closed).off("end", closed);
      if (error) reject(error.lastNodeError ?? error);
      else resolve(client);
    };
    const closed = (): void => settle(new Error("the connection closed"));
    client.on("ready", settle).on("error", settle).on("close", closed).on("end", closed);
    if (client.status === "wait") client.connect().catch(ignore);
  });
}

/**
 * The way to Redis: a connection of our own to a URL, or the caller's client. The caller's is never closed.
 * If it stalls, as a half-open socket does for many minutes, a duplicate of our own stands in for it.
 */
export class Connection {
  readonly #source: RedisUrl | Client;
  #own: Client | undefined;
  #connecting: Promise<Client> | undefined;
  #standIn = false;
  #holds = 0;
  #idle: NodeJS.Timeout | undefined;

  constructor(source: RedisUrl | Client) {
    this.#source = source;
  }

  /** A client that is ready now. Hold the connection while using it. */
  async client(): Promise<Client> {
    const source = this.#source;
    if (!("topology" in source)) {
      if (source.status === "end") {
        this.#close();
        throw new Error("the client has been closed");
      }
      if (source.status === "ready" && !this.#standIn) return source;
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

  hold(): () => void {
    this.#holds++;
    clearTimeout(this.#idle);
    return () => {
      if (--this.#holds > 0) return;
      // A stand-in has the caller's retry timers, which would keep the process alive.
      if (this.#standIn) this.#close();
      else if (this.#own) this.#idle = setTimeout(() => this.#close(), IDLE_MS).unref();
    };
  }

  /** Makes the next call use a new connection. */
  replace(): void {
    const source = this.#source;
    const wasStandIn = this.#standIn;
    this.#close();
    // A client that is reconnecting knows of the trouble, and needs no stand-in.
    this.#standIn = !("topology" in source) && (wasStandIn || source.status !== "reconnecting");
  }

  async #connect(): Promise<Client> {
    const source = this.#source;
    if (!("topology" in source) && !this.#standIn) return untilReady(source);
    const client = "topology" in source ? await openClient(source) : (source as Redis).duplicate();
    this.#own?.disconnect();
    this.#own = client.on("error", ignore);
    unrefSockets(client);
    try {
      return await untilReady(client);
    } catch (error) {
      client.disconnect();
      throw error;
    }
  }

  #close(): void {
    this.#own?.disconnect();
    this.#own = this.#connecting = undefined;
    this.#standIn = false;
  }
}

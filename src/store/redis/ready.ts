import type { Redis } from "ioredis";
import type { Client } from "./open-client.ts";

/** One set of listeners on a caller's client, however many namespaces wait for it. */
const attempts = new WeakMap<Client, Promise<Client>>();

export function ignore(): void {}

/** Rejects at the first failed attempt, so that no command waits in ioredis's queue to run much later. */
export function untilReady(client: Client): Promise<Client> {
  const attempt =
    attempts.get(client) ??
    new Promise<Client>((resolve, reject) => {
      const settle = (error?: Error & { lastNodeError?: Error }): void => {
        attempts.delete(client);
        client.off("ready", ready).off("error", settle).off("close", closed).off("end", closed);
        if (error) reject(error.lastNodeError ?? error);
        else resolve(client);
      };
      const ready = (): void => settle();
      const closed = (): void => settle(new Error("Connection is closed."));
      client.on("ready", ready).on("error", settle).on("close", closed).on("end", closed);
      if (client.status === "wait") client.connect().catch(ignore);
    });
  attempts.set(client, attempt);
  return attempt;
}

/** Connects a client of our own. Our calls keep the process alive while they are under way, so its sockets do not. */
export async function connectOwn(client: Client): Promise<Client> {
  const unref = (node: Redis): void => void node.on("connect", () => node.stream.unref());
  if (client.isCluster) client.on("+node", unref);
  else unref(client as Redis);
  try {
    return await untilReady(client.on("error", ignore));
  } catch (error) {
    client.disconnect();
    throw error;
  }
}

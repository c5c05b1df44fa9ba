import type { Redis } from "ioredis";
import type { Client } from "./connection.ts";
import type { RedisUrl } from "./url.ts";

type Node = string | number | { host?: string; port?: number };

function hostOf(node: Node): string {
  if (typeof node === "number") return `localhost:${node}`;
  if (typeof node === "string") return node.replace(/^.*(@|\/\/)|[/?].*$/g, "");
  const { host = "localhost", port } = node;
  return (host.includes(":") ? `[${host}]` : host) + (port ? `:${port}` : "");
}

/** The URL, less credentials, by which the command line reaches the same keys as `source`. */
export function addressOf(source: RedisUrl | Client): string {
  const { keyPrefix } = "topology" in source ? source.parameters : source.options;
  const query = keyPrefix ? `?keyPrefix=${encodeURIComponent(keyPrefix)}` : "";
  if ("topology" in source) return source.address + query;
  if (source.isCluster) {
    // ioredis keeps the nodes that it was given in a private field.
    const { startupNodes = [] } = source as unknown as { startupNodes?: Node[] };
    return `redis+cluster://${startupNodes.map(hostOf)}${query}`;
  }
  const { path, name, sentinels, tls, db, ...node } = (source as Redis).options;
  const scheme = tls ? "rediss" : "redis";
  const rest = (db ? `/${db}` : "") + query;
  if (sentinels) return `${scheme}+sentinel://${sentinels.map(hostOf)}/${name}${rest}`;
  return `${path ?? `${scheme}://${hostOf(node)}`}${rest}`;
}

import { resolve } from "node:path";
import type { Cluster, Redis } from "ioredis";
import { type Client, databaseOf, startupNodesOf } from "./open-client.ts";
import type { RedisUrl } from "./url.ts";

type Node = string | number | { host?: string; port?: number };

function hostOf(node: Node): string {
  if (typeof node === "number") return `localhost:${node}`;
  if (typeof node === "string") return node.replace(/^.*(@|\/\/)|[/?].*$/g, "");
  const { host = "localhost", port } = node;
  return (host.includes(":") ? `[${host}]` : host) + (port ? `:${port}` : "");
}

function withQuery(base: string, parameters: Record<string, unknown>): string {
  const given = Object.entries(parameters).filter(([, value]) => value);
  const query = given.map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`).join("&");
  return query ? `${base}?${query}` : base;
}

/** The URL, less credentials, by which the command line reaches the same keys as `source`. */
export function addressOf(source: RedisUrl | Client): string {
  if ("topology" in source) {
    const { db, keyPrefix } = source.parameters;
    return withQuery(source.address, { db, keyPrefix });
  }
  const { keyPrefix } = source.options;
  if (source.isCluster) {
    const scheme = (source as Cluster).options.redisOptions?.tls ? "rediss" : "redis";
    return withQuery(`${scheme}+cluster://${startupNodesOf(source).map(hostOf)}`, { keyPrefix });
  }
  const { path, name = "", sentinels, tls, host, port } = (source as Redis).options;
  const db = databaseOf(source as Redis);
  if (path) return withQuery(`unix://${encodeURI(resolve(path))}`, { db, keyPrefix });
  const place = sentinels
    ? `+sentinel://${sentinels.map(hostOf)}/${encodeURIComponent(name)}`
    : `://${hostOf({ host, port })}`;
  return withQuery((tls ? "rediss" : "redis") + place + (db ? `/${db}` : ""), { keyPrefix });
}

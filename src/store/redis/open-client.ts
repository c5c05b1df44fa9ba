import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Cluster, Redis } from "ioredis";
import type { RedisUrl } from "./url.ts";

function tlsOf({ tls, topology, hosts, parameters }: RedisUrl): ConnectionOptions | undefined {
  if (!tls) return undefined;
  const read = (path: string | undefined): Buffer | undefined => (path ? readFileSync(path) : undefined);
  // Hosted services pick the certificate by name, and Node sends none unless it is told to.
  const named = topology === "standalone" && !isIP(hosts[0].host) ? hosts[0].host : undefined;
  const { ca, cert, key, servername = named } = parameters;
  return { ca: read(ca), cert: read(cert), key: read(key), servername };
}

/** Our calls keep the process alive while they are under way, so an idle socket need not. */
export function unrefSockets(client: Redis | Cluster): void {
  const unref = (node: Redis): void => void node.on("connect", () => node.stream.unref());
  if (client.isCluster) client.on("+node", unref);
  else unref(client as Redis);
}

/** A client that never reconnects: the next call opens another, so no retry timer outlives a `stop()`. */
export async function openClient(url: RedisUrl): Promise<Redis | Cluster> {
  const loaded = await import("ioredis");
  const ioredis = loaded.Redis ? loaded : (loaded.default as unknown as typeof loaded);
  const { hosts, username, password, parameters } = url;
  const tls = tlsOf(url);
  const { keyPrefix, sentinelUsername, sentinelPassword } = parameters;
  const node = {
    username,
    password,
    tls,
    family: Number(parameters.family ?? 0),
    connectTimeout: 2500,
    disconnectTimeout: 100,
    keepAlive: 10_000,
    // The ready check needs INFO, which an ACL may forbid. A server that is still loading refuses the call anyway.
    enableReadyCheck: false,
  };
  if (url.topology === "cluster") {
    return new ioredis.Cluster(hosts, { lazyConnect: true, keyPrefix, clusterRetryStrategy: null, redisOptions: node });
  }
  const single = { ...node, lazyConnect: true, keyPrefix, db: url.db, retryStrategy: null };
  if (url.topology === "standalone") return new ioredis.Redis({ ...single, ...hosts[0] });
  return new ioredis.Redis({
    ...single,
    // A sentinel that hangs would otherwise be asked first every time.
    sentinels: hosts.toSorted(() => Math.random() - 0.5),
    name: url.master,
    sentinelUsername,
    sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: url.tls,
    sentinelRetryStrategy: () => null,
    sentinelCommandTimeout: 1000,
  });
}

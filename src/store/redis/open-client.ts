import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { Cluster, ClusterOptions, Redis, RedisOptions } from "ioredis";
import { messageOf } from "../../log/text.ts";
import type { Host, RedisUrl } from "./url.ts";

export type Client = Redis | Cluster;
export type Ioredis = Pick<typeof import("ioredis"), "Redis" | "Cluster">;

export interface Needs {
  /** Whether a WAIT follows each write. */
  confirms: boolean;
  /** The nodes that the cluster was last seen to have, in case those that we were given are gone. */
  nodes: Host[];
}

/** How long a sentinel or a node has to name the master, TLS handshake included. It leaves a call time to ask another. */
const ASK_MS = 2000;

// A client of our own never reconnects: the next call opens another. So no retry timer outlives a `stop()`,
// and no command waits in a queue to run much later.
const NODE = {
  disconnectTimeout: 100,
  // The ready check needs INFO, which an ACL may forbid. A server that is still loading refuses the call anyway.
  enableReadyCheck: false,
  disableClientInfo: true,
  maintNotifications: "disabled",
  commandTimeout: undefined,
} satisfies RedisOptions;

const SINGLE = {
  ...NODE,
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: () => null,
  sentinelCommandTimeout: ASK_MS,
  updateSentinels: false,
  failoverDetector: false,
} satisfies RedisOptions;

function clusterOptions({ confirms }: Needs, node: RedisOptions | undefined): ClusterOptions {
  return {
    lazyConnect: true,
    enableReadyCheck: false,
    enableOfflineQueue: true,
    clusterRetryStrategy: null,
    clusterNodeRetryStrategy: null,
    slotsRefreshTimeout: ASK_MS,
    slotsRefreshInterval: undefined,
    shardedSubscribers: false,
    // ioredis 6 follows a redirection with the script alone, and the old node would then answer the WAIT.
    maxRedirections: confirms ? 0 : 16,
    redisOptions: { ...node, ...NODE },
  };
}

/** A sentinel that hangs would otherwise be asked first every time. */
function shuffled<T>(list: T[]): T[] {
  return list.toSorted(() => Math.random() - 0.5);
}

function tlsOf({ tls, topology, hosts, parameters }: RedisUrl): ConnectionOptions | undefined {
  if (!tls) return undefined;
  // Read for each connection, so that a renewed certificate needs no restart.
  const read = (name: "ca" | "cert" | "key"): Buffer | undefined => {
    const path = parameters[name];
    if (path === undefined) return undefined;
    try {
      return readFileSync(path);
    } catch (error) {
      throw new Error(`the URL's ${name} parameter must name a readable PEM file (${messageOf(error)})`);
    }
  };
  // Hosted services pick the certificate by name, and Node sends none unless it is told to.
  const named = topology === "standalone" && !isIP(hosts[0].host) ? hosts[0].host : undefined;
  const { servername = named, rejectUnauthorized } = parameters;
  const trust = rejectUnauthorized ? { rejectUnauthorized: rejectUnauthorized === "true" } : {};
  return { ca: read("ca"), cert: read("cert"), key: read("key"), servername, ...trust };
}

export async function loadIoredis(): Promise<Ioredis> {
  const loaded = await import("ioredis");
  return loaded.Redis ? loaded : (loaded.default as unknown as Ioredis);
}

/** A client for `url` that has yet to connect. */
export function openUrl(ioredis: Ioredis, url: RedisUrl, needs: Needs): Client {
  const { hosts, username, password, parameters } = url;
  const { keyPrefix, sentinelUsername, sentinelPassword } = parameters;
  const tls = tlsOf(url);
  const node = { username, password, tls, family: Number(parameters.family ?? 0), connectTimeout: 2500 };
  if (url.topology === "cluster") {
    return new ioredis.Cluster([...needs.nodes, ...hosts], {
      ...clusterOptions(needs, node),
      keyPrefix,
      // ioredis would swap each name for one of its addresses, for which the certificate is not made out.
      dnsLookup: (name, found) => found(null, name),
    });
  }
  const single = { ...SINGLE, ...node, keyPrefix, db: url.db };
  if (url.topology === "standalone") return new ioredis.Redis({ ...single, ...hosts[0], path: url.socket });
  return new ioredis.Redis({
    ...single,
    sentinels: shuffled(hosts),
    name: url.master,
    sentinelUsername,
    sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: url.tls,
  });
}

export function nodesOf(client: Client): Host[] {
  const nodes = client.isCluster ? (client as Cluster).nodes() : [];
  return nodes.map(({ options: { host, port } }) => ({ host, port }) as Host);
}

/** ioredis keeps them in a private field. */
export function startupNodesOf(client: Client): (string | number | Partial<Host>)[] {
  return (client as unknown as { startupNodes?: Host[] }).startupNodes ?? [];
}

/** The database that the client is in, which `select()` changes without touching its options. */
export function databaseOf(client: Redis): number | undefined {
  return client.condition?.select ?? client.options.db;
}

/** A client of our own to the same keys as the caller's, that has yet to connect. */
export function openDuplicate(source: Client, needs: Needs): Client {
  if (source.isCluster) {
    const cluster = source as Cluster;
    const nodes = [...needs.nodes, ...nodesOf(cluster), ...startupNodesOf(cluster)];
    return cluster.duplicate(nodes, clusterOptions(needs, cluster.options.redisOptions));
  }
  const redis = source as Redis;
  const { sentinels } = redis.options;
  return redis.duplicate({ ...SINGLE, db: databaseOf(redis), sentinels: sentinels && shuffled(sentinels) });
}

import { execFileSync } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { inject } from "vitest";
import { freePort, type RedisServer, startRedis } from "../../support/redis-server.ts";
import { waitFor } from "../../support/wait.ts";

export const KINDS = ["standalone", "sentinel", "cluster"] as const;
export type Kind = (typeof KINDS)[number];

const PASSWORD = "s3cret p@ss:/?#%&+=é,";
const SENTINEL_PASSWORD = "s3cret&of+the=sentinel";
export const SILENCE = /no answer|timed out|timeout|ETIMEDOUT/;
const HOST = "127.0.0.1";

export function makeCertificate(names = `IP:${HOST},DNS:localhost`) {
  const folder = mkdtempSync(join(inject("scratch"), "tls-"));
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const kind = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test".split(" ");
  execFileSync("openssl", [...kind, "-addext", `subjectAltName=${names}`, "-keyout", key, "-out", cert], {
    stdio: "pipe",
  });
  return { cert, key };
}

export interface Node {
  server: RedisServer;
  admin: Redis;
  /** The port for clients: the TLS one, if there is one. */
  port: number;
  busPort: number;
}

interface Plan {
  tls?: { cert: string; key: string };
  /** Of the first master, which has every slot but one for each other master. */
  replicas?: number;
  masters?: number;
  /** Whether a silent master is replaced within seconds. */
  failsOver?: boolean;
}

/** Real servers on loopback, all with passwords. */
export class Topology {
  readonly nodes: Node[] = [];
  sentinel: Node | undefined;

  private constructor(
    readonly kind: Kind,
    readonly plan: Plan,
  ) {}

  static async start(kind: Kind, plan: Plan = {}): Promise<Topology> {
    const topology = new Topology(kind, plan);
    await topology.#start();
    return topology;
  }

  get first(): Node {
    return this.nodes[0]!;
  }

  /** The first master and its replicas. */
  get shard(): Node[] {
    return this.nodes.slice(0, 1 + (this.plan.replicas ?? 0));
  }

  /** It names one server only, so a cluster's others have to be found. */
  url(parameters: Record<string, string | undefined> = {}, login = `:${encodeURIComponent(PASSWORD)}@`): string {
    const { tls } = this.plan;
    const sentinelPassword = this.sentinel && SENTINEL_PASSWORD;
    const query = Object.entries({ sentinelPassword, ca: tls?.cert, ...tls, ...parameters })
      .flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`]))
      .join("&");
    const scheme = (tls ? "rediss" : "redis") + (this.kind === "standalone" ? "" : `+${this.kind}`);
    return `${scheme}://${login}${HOST}:${(this.sentinel ?? this.first).port}${this.sentinel ? "/main" : ""}?${query}`;
  }

  /** The arguments for `new Cluster()` or `new Redis()`. */
  clientArguments(more: Record<string, unknown> = {}): any[] {
    const node = { password: PASSWORD, ...more };
    const seed = { host: HOST, port: (this.sentinel ?? this.first).port };
    if (this.kind === "cluster") return [[seed], { ...more, redisOptions: node }];
    if (this.kind === "standalone") return [{ ...seed, ...node }];
    return [{ sentinels: [seed], name: "main", sentinelPassword: SENTINEL_PASSWORD, ...node }];
  }

  async master(): Promise<Node> {
    return waitFor("a master", async () => {
      for (const node of this.shard) if ((await node.admin.role())[0] === "master") return node;
    });
  }

  /** The replicas lose their master, and cannot log in again until the returned function is called. */
  async cutReplication(): Promise<() => Promise<unknown>> {
    const master = await this.master();
    const replicas = this.shard.filter((node) => node !== master);
    const give = (password: string) =>
      Promise.all(replicas.map(({ admin }) => admin.config("SET", "masterauth", password)));
    await give("wrong");
    await master.admin.call("client", "kill", "type", "replica");
    return () => give(PASSWORD);
  }

  async close(): Promise<void> {
    const all = this.sentinel ? [this.sentinel, ...this.nodes] : this.nodes;
    for (const { admin } of all) admin.disconnect();
    await Promise.all(all.map(({ server }) => server.close()));
  }

  async #launch(lead: string[], password: string, inCluster = false): Promise<Node> {
    const { tls, failsOver } = this.plan;
    for (;;) {
      const [port, tlsPort, busPort] = await Promise.all([freePort(), freePort(), freePort()]);
      const settings = {
        requirepass: password,
        ...(tls && {
          "tls-port": tlsPort,
          "tls-cert-file": tls.cert,
          "tls-key-file": tls.key,
          "tls-ca-cert-file": tls.cert,
          "tls-replication": "yes",
          "tls-cluster": "yes",
        }),
        ...(inCluster && {
          "cluster-enabled": "yes",
          "cluster-port": busPort,
          "cluster-node-timeout": failsOver ? 2000 : 15_000,
          "cluster-replica-validity-factor": 0,
          "cluster-allow-replica-migration": "no",
        }),
      };
      const args = [...lead, ...Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)])];
      const server = await startRedis({ args, port }).catch((error) => {
        if (!/already in use/.test(String(error))) throw error;
      });
      if (!server) continue;
      const admin = new Redis({ host: HOST, port, password, protocol: 2, enableReadyCheck: false });
      return { server, admin: admin.on("error", () => {}), port: tls ? tlsPort : port, busPort };
    }
  }

  async #start(): Promise<void> {
    const { replicas = 0, masters = 1 } = this.plan;
    const lead = ["--masterauth", PASSWORD, "--repl-diskless-sync", "no", "--repl-ping-replica-period", "1"];
    const launch = () => this.#launch(lead, PASSWORD, this.kind === "cluster");
    this.nodes.push(...(await Promise.all(Array.from({ length: masters + replicas }, launch))));
    if (this.kind === "cluster") await this.#formCluster();
    else for (const { admin } of this.shard.slice(1)) await admin.replicaof(HOST, this.first.port);
    await waitFor("the replicas to be in step", async () => {
      await this.first.admin.publish("anything", "to replicate");
      const online = (await this.first.admin.info("replication")).match(/state=online/g) ?? [];
      return online.length === replicas && Number(await this.first.admin.wait(replicas, 100)) === replicas;
    });
    if (this.kind === "sentinel") await this.#startSentinel();
  }

  async #formCluster(): Promise<void> {
    const { first, nodes, shard } = this;
    const others = nodes.slice(shard.length);
    await first.admin.call("cluster", "addslotsrange", others.length, 16_383);
    for (const [slot, { admin }] of others.entries()) await admin.call("cluster", "addslots", slot);
    for (const [index, { admin }] of nodes.entries()) await admin.call("cluster", "set-config-epoch", index + 1);
    for (const [index, { admin }] of nodes.entries()) {
      for (const { port, busPort } of nodes.slice(0, index)) await admin.call("cluster", "meet", HOST, port, busPort);
    }
    const id = String(await first.admin.cluster("MYID"));
    const allSay = (what: string, holds: (text: string) => boolean) =>
      waitFor(`the cluster's ${what} to settle`, async () =>
        (await Promise.all(nodes.map(({ admin }) => admin.call("cluster", what)))).map(String).every(holds),
      );
    await allSay("nodes", (text) => text.match(/master - /g)?.length === nodes.length);
    for (const { admin } of shard.slice(1)) await admin.call("cluster", "replicate", id);
    await allSay("nodes", (text) => text.split(`slave ${id}`).length === shard.length);
    await allSay("info", (text) => text.includes("cluster_state:ok"));
    // A lone node learns its own address from nobody.
    if (nodes.length === 1) await first.admin.config("SET", "cluster-announce-ip", HOST);
  }

  async #startSentinel(): Promise<void> {
    const file = join(mkdtempSync(join(inject("scratch"), "sentinel-")), "sentinel.conf");
    const lines = [
      `monitor main ${HOST} ${this.first.port} 1`,
      `auth-pass main "${PASSWORD}"`,
      `down-after-milliseconds main ${this.plan.failsOver ? 3000 : 60_000}`,
      "failover-timeout main 5000",
    ];
    writeFileSync(file, lines.map((line) => `sentinel ${line}\n`).join(""));
    const sentinel = await this.#launch([file, "--sentinel"], SENTINEL_PASSWORD);
    this.sentinel = sentinel;
    await waitFor("the sentinel to know the replicas", async () => {
      const known = (await sentinel.admin.call("sentinel", "replicas", "main")) as string[][];
      return known.filter((fields) => fields.includes("ok")).length === this.shard.length - 1;
    });
  }
}

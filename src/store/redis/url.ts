import { didYouMean } from "../../input/nearest.ts";
import { OptionError, show } from "../../input/options.ts";

export interface Host {
  host: string;
  port: number;
}

/** A Redis URL, taken apart. */
export interface RedisUrl {
  topology: "standalone" | "sentinel" | "cluster";
  /** The URL without credentials or parameters, which is safe to log. */
  address: string;
  hosts: [Host, ...Host[]];
  tls: boolean;
  username?: string;
  password?: string;
  db: number;
  /** The master's name, under Sentinel. */
  master?: string;
  parameters: Partial<Record<(typeof PARAMETERS)[number], string>>;
}

const PARAMETERS = [
  "db",
  "keyPrefix",
  "family",
  "ca",
  "cert",
  "key",
  "servername",
  "sentinelUsername",
  "sentinelPassword",
  "waitForReplicas",
] as const;

const SHAPE = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:([^/?#]*)@)?([^/?#@]+)(?:\/([^?#@]*))?(?:\?([^#]*))?$/i;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Throws an `OptionError` that never repeats the URL, since a malformed one may hold a password anywhere. */
export function parseRedisUrl(place: string, url: string): RedisUrl {
  const refuse = (problem: string): never => {
    throw new OptionError(place, "redis", `the Redis URL ${problem}`);
  };
  const decode = (text: string): string | undefined => {
    try {
      return decodeURIComponent(text) || undefined;
    } catch {
      return refuse("has a stray %. Write % as %25.");
    }
  };
  const [, secure, kind, credentials = "", hostList = "", path = "", query = ""] =
    SHAPE.exec(url.trim()) ??
    refuse(
      "must look like redis://[user:password@]host[:port][/db], or start with rediss://, redis+sentinel:// or " +
        "redis+cluster://. In a password, write / ? # as %2F %3F %23.",
    );
  const topology = (kind?.toLowerCase() ?? "standalone") as RedisUrl["topology"];

  const hosts = hostList.split(",").map((text): Host => {
    const [, v6, name, digits] = HOST.exec(text) ?? refuse("has a host that is not of the form host[:port].");
    const port = Number(digits ?? (topology === "sentinel" ? 26379 : 6379));
    if (port < 1 || port > 65535) refuse("has a port that is not from 1 to 65535.");
    return { host: (v6 ?? name) as string, port };
  }) as RedisUrl["hosts"];
  if (topology === "standalone" && hosts.length > 1) {
    refuse("names several hosts. Start it with redis+sentinel:// or redis+cluster://.");
  }

  const parameters: RedisUrl["parameters"] = {};
  for (const [name, value] of new URLSearchParams(query.replaceAll("+", "%2B"))) {
    const known = PARAMETERS.find((parameter) => parameter === name);
    if (known) parameters[known] = value;
    else
      refuse(
        `has the unknown parameter ${show(name)}.${didYouMean(name, PARAMETERS) || ` Use: ${PARAMETERS.join(", ")}.`}`,
      );
  }
  if (!/^\d{1,2}$/.test(parameters.waitForReplicas ?? "0")) refuse("needs a whole number as waitForReplicas.");
  if (!/^[046]$/.test(parameters.family ?? "0")) refuse("needs 0, 4 or 6 as family.");
  const tlsOnly = (["ca", "cert", "key", "servername"] as const).find((name) => name in parameters);
  if (tlsOnly && !secure) refuse(`has the parameter ${tlsOnly}, which needs TLS. Start it with rediss.`);

  const segments = path.split("/").filter(Boolean);
  const master = topology === "sentinel" ? decode(segments.shift() ?? "") : undefined;
  if (topology === "sentinel" && !master) refuse("must name the master, as in redis+sentinel://host:26379/mymaster.");
  const db = segments.join("/") || parameters.db || "0";
  if (!/^\d{1,5}$/.test(db)) refuse("must end in a database number, if in anything.");
  if (topology === "cluster" && Number(db) !== 0) refuse("names a database, but Redis Cluster has only database 0.");

  const [username = "", ...password] = credentials.split(":");
  return {
    topology,
    address: `${url.trim().split("//")[0]}//${hostList}${path && `/${path}`}`,
    hosts,
    tls: Boolean(secure),
    username: decode(username),
    password: decode(password.join(":")),
    db: Number(db),
    master,
    parameters,
  };
}

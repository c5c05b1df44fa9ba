import { OptionError } from "../../input/options.ts";
import { readParameters, type UrlParameters } from "./url-parameters.ts";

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
  /** The path of a Unix socket, which is then used in place of `hosts`. */
  socket?: string;
  parameters: UrlParameters;
}

const SHAPE = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:([^/?#]*)@)?([^/?#@]+)(?:\/([^?#@]*))?(?:\?([^#]*))?$/i;
const SOCKET = /^unix:\/\/(?:([^/?#]*)@)?(\/[^?#@]+)(?:\?([^#]*))?$/i;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Throws an `OptionError` that never repeats the URL, since a malformed one may hold a password anywhere. */
export function parseRedisUrl(place: string, text: string): RedisUrl {
  const url = text.trim();
  const refuse = (problem: string): never => {
    throw new OptionError(place, "redis", `the Redis URL ${problem}`);
  };
  const decode = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      return refuse("has a stray %. Write % as %25.");
    }
  };
  const [, socketCredentials, socket, socketQuery] = SOCKET.exec(url) ?? [];
  const [, secure, kind, credentials = socketCredentials, hostList = "localhost", path = "", query = socketQuery] =
    (socket ? [] : SHAPE.exec(url)) ??
    refuse(
      "must look like redis://[user:password@]host[:port][/db], or start with rediss://, redis+sentinel://, " +
        "redis+cluster:// or unix://. In a password, write / ? # as %2F %3F %23.",
    );
  const topology = (kind?.toLowerCase() ?? "standalone") as RedisUrl["topology"];
  const tls = Boolean(secure);
  const parameters = readParameters(query ?? "", { tls, sentinel: topology === "sentinel" }, refuse);

  const hosts = hostList.split(",").map((part): Host => {
    const [, v6, name, digits] = HOST.exec(part) ?? refuse("has a host that is not of the form host[:port].");
    const port = Number(digits ?? (topology === "sentinel" ? 26379 : 6379));
    if (port < 1 || port > 65535) refuse("has a port that is not from 1 to 65535.");
    return { host: (v6 ?? name) as string, port };
  }) as RedisUrl["hosts"];
  if (topology === "standalone" && hosts.length > 1) {
    refuse("names several hosts. Start it with redis+sentinel:// or redis+cluster://.");
  }

  const segments = path.split("/").filter(Boolean);
  const master = topology === "sentinel" ? decode(segments.shift() ?? "") : undefined;
  if (topology === "sentinel" && !master) refuse("must name the master, as in redis+sentinel://host:26379/mymaster.");
  if (segments.length > 0 && parameters.db) refuse("names the database twice. Remove the parameter db.");
  const db = segments.join("/") || parameters.db || "0";
  if (!/^\d{1,5}$/.test(db)) refuse("must end in a database number, if in anything.");
  if (topology === "cluster" && Number(db) !== 0) refuse("names a database, but Redis Cluster has only database 0.");

  const [username = "", ...password] = (credentials ?? "").split(":");
  return {
    topology,
    address: `${url.split("//")[0]}//${socket ?? hostList}${path && `/${path}`}`,
    hosts,
    tls,
    username: decode(username),
    password: decode(password.join(":")),
    db: Number(db),
    master,
    socket: socket && decode(socket),
    parameters,
  };
}

import fc from "fast-check";
import { expect, test } from "vitest";
import { addressOf } from "../../../src/store/redis/address.ts";
import { parseRedisUrl } from "../../../src/store/redis/url.ts";

const parse = (url: string) => parseRedisUrl("--redis", url);

test.each([
  [" redis://h\n", { hosts: [{ host: "h", port: 6379 }], db: 0, tls: false }, "redis://h"],
  [
    "rediss://u:p@ss:x@[::1]:1/2",
    { hosts: [{ host: "::1", port: 1 }], username: "u", password: "p@ss:x", db: 2, tls: true },
    "rediss://[::1]:1/2",
  ],
  ["redis://h?db=3&keyPrefix=a+b", { db: 3, parameters: { keyPrefix: "a+b" } }, "redis://h?db=3&keyPrefix=a%2Bb"],
  [
    "redis+sentinel://a,b:1/m/4?sentinelPassword=p",
    { hosts: [{ port: 26379 }, { port: 1 }], master: "m", db: 4 },
    "redis+sentinel://a,b:1/m/4",
  ],
  ["rediss+cluster://:p@a,b", { topology: "cluster", tls: true, password: "p" }, "rediss+cluster://a,b"],
  ["unix://:p@/run/a%20b.sock?db=1", { socket: "/run/a b.sock", password: "p", db: 1 }, "unix:///run/a%20b.sock?db=1"],
])("%j is read, and its address has no credentials", (url, expected, address) => {
  expect(parse(url)).toMatchObject(expected);
  expect(addressOf(parse(url))).toBe(address);
});

test.each([
  ["localhost:6379", "must look like redis://"],
  ["redis://a,b", "names several hosts"],
  ["redis://h:70000", "not from 1 to 65535"],
  ["redis://h/x", "database number"],
  ["redis://h/1?db=2", "names the database twice"],
  ["redis://:100%@h", "Write % as %25"],
  ["redis+sentinel://h", "must name the master"],
  ["redis+cluster://h/1", "only database 0"],
  ["redis://h?keyprefix=a", 'Did you mean "keyPrefix"?'],
  ["redis://h?ca=ca.pem", "must start with rediss"],
  ["redis://h?sentinelPassword=p", "must start with redis+sentinel"],
  ["rediss://h?cert=c.pem", "both cert and key"],
  ["redis://h?waitForReplicas=all", "a whole number as waitForReplicas"],
])("%s is refused: %s", (url, problem) => {
  expect(() => parse(url)).toThrow(problem);
});

test("any password survives percent-encoding", () => {
  const survives = (password: string) => parse(`redis://:${encodeURIComponent(password)}@h`).password === password;
  fc.assert(fc.property(fc.string({ unit: "grapheme", minLength: 1 }), survives), { seed: 1 });
});

test("a password that was not encoded shows neither in the address nor in the error", () => {
  const shown = (url: string) => {
    try {
      return addressOf(parse(url));
    } catch (error) {
      return String(error);
    }
  };
  const parts = fc.array(fc.constantFrom("s3cret", "12", ..."/?#%&=:@, "), { minLength: 1, maxLength: 6 });
  const hidden = (password: string[]) =>
    [`redis://user:${password.join("")}@h`, `redis+sentinel://h/m?sentinelPassword=${password.join("")}`].every(
      (url) => !shown(url).includes("s3cret"),
    );
  fc.assert(fc.property(parts, hidden), { seed: 1, numRuns: 3000 });
});

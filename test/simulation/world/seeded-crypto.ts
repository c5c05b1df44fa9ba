// Stands in for node:crypto in the bundle. Instance ids decide which replica asks first, so they follow the seed.
import { Random } from "./random.ts";

export { createHash, hash } from "node:crypto";

let random = new Random(0);

export function reseed(seed: number) {
  random = new Random(seed);
}

/** The library asks once per process, for its tokens' prefix. Drawing that from the seed would set the first one apart. */
export function randomBytes(size: number) {
  return Buffer.alloc(size);
}

export function randomUUID() {
  return Buffer.from(Array.from({ length: 16 }, () => random.between(0, 255))).toString("hex");
}

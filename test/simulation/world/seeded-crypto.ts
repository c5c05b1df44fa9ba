// Stands in for node:crypto in the bundle. Instance ids decide which replica asks first, so they follow the seed.
import { Random } from "./random.ts";

export { createHash, hash } from "node:crypto";

let random = new Random(0);

export function reseed(seed: number) {
  random = new Random(seed);
}

export function randomBytes(size: number) {
  return Buffer.from(Array.from({ length: size }, () => random.between(0, 255)));
}

export function randomUUID() {
  return randomBytes(16).toString("hex");
}

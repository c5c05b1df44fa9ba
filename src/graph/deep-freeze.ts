import { types } from "node:util";

/** `Object.isFrozen` cannot serve here, since it says nothing of what lies deeper. */
const frozen = new WeakSet<object>();

function isPlain(value: unknown): value is object {
  if (typeof value !== "object" || value === null || types.isProxy(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null) return !types.isModuleNamespaceObject(value);
  return prototype === Object.prototype || prototype === Array.prototype;
}

/** Freezes the plain objects and arrays in `root`, each once. It calls no getter, and stops at anything `spared`. */
export function deepFreeze(root: unknown, spared: ReadonlySet<unknown>): void {
  const pending = [root];
  while (pending.length > 0) {
    const value = pending.pop();
    if (!isPlain(value) || frozen.has(value) || spared.has(value)) continue;
    frozen.add(Object.freeze(value));
    for (const key of Array.isArray(value) ? Object.keys(value) : Reflect.ownKeys(value)) {
      const child = Object.getOwnPropertyDescriptor(value, key)?.value;
      if (typeof child === "object") pending.push(child);
    }
  }
}

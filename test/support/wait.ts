import { setTimeout as sleep } from "node:timers/promises";

/** Polls until `probe` gives something truthy, and resolves with it. `what` names the condition if it never holds. */
export async function waitFor<T>(
  what: string | (() => string),
  probe: () => T | Promise<T>,
  timeoutMs = 45_000,
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (performance.now() > deadline)
      throw new Error(`Timed out waiting for ${typeof what === "string" ? what : what()}`);
    await sleep(20);
  }
}

import type { Path, Problem } from "./problem.ts";
import { isMapping } from "./shape.ts";

export const MAX_TEXT_BYTES = 10 * 1024 * 1024;
/** For groups within groups, and for lists and mappings anywhere else. */
export const MAX_DEPTH = 100;
/** Below the top and `workflows`, a group takes three levels: its name, its kind and its list. */
export const MAX_WORKFLOW_LEVELS = 2 + 3 * MAX_DEPTH;
/** Values that stand in a spec only by way of an alias, or of an object that is used twice. */
export const MAX_REPEATS = 1_000_000;
/** Jobs and groups that one name runs, counting each use. */
export const MAX_STEPS = 250_000;

export const TOO_DEEP = `is nested deeper than ${MAX_DEPTH} levels, the limit. Flatten it.`;
export const TOO_MANY_REPEATS = `aliases expand to more than ${MAX_REPEATS} values, the limit. Use fewer aliases within aliases.`;

interface Extent {
  readonly levels: number;
  readonly values: number;
}

const SCALAR: Extent = { levels: 0, values: 1 };

/** Finds what would make a walk over `spec` overflow the stack or never end, in time linear in what is written. */
export function checkLimits(spec: unknown): Problem | undefined {
  const extents = new Map<object, Extent | "open">();
  const path: (string | number)[] = [];
  let repeats = 0;

  function measure(value: unknown): Extent | Problem {
    if (!Array.isArray(value) && !isPlainMapping(value)) return SCALAR;
    const known = extents.get(value);
    if (known === "open") return refuse(path, "contains itself, a cycle. Remove that reference.");
    const limit = path[0] === "workflows" ? MAX_WORKFLOW_LEVELS : MAX_DEPTH;
    if (path.length + (known?.levels ?? 1) > limit) return refuse(path, TOO_DEEP);
    repeats += known?.values ?? 0;
    if (known) return repeats > MAX_REPEATS ? refuse(path, TOO_MANY_REPEATS) : known;

    extents.set(value, "open");
    const extent = { levels: 1, values: 1 };
    for (const [key, child] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      path.push(key);
      const below = measure(child);
      if ("message" in below) return below;
      path.pop();
      extent.levels = Math.max(extent.levels, below.levels + 1);
      extent.values += below.values;
    }
    extents.set(value, extent);
    return extent;
  }

  const outcome = measure(spec);
  return "message" in outcome ? outcome : undefined;
}

/** Data, as against an instance of a class, which a spec passes on without looking inside. */
export function isPlainMapping(value: unknown): value is Record<string, unknown> {
  return isMapping(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}

function refuse(path: Path, message: string): Problem {
  return { path: [...path], message };
}

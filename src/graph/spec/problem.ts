import { printable } from "../../log/text.ts";

/** The keys and indexes that lead from the top of a spec to a value. */
export type Path = readonly (string | number)[];

/** Something wrong in a spec. The message gives the cause and the fix, and `path` the place. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
  /** Known when the spec came as text. */
  readonly line?: number;
}

const SHOWN = 50;

/** A path as it would be written in code, such as `jobs[2].retryPolicy`. */
export function showPath(path: Path): string {
  const shown = path.length > 16 ? [...path.slice(0, 6), "…", ...path.slice(-6)] : path;
  return shown.map((part, i) => (typeof part === "number" ? `[${part}]` : i === 0 ? part : `.${part}`)).join("");
}

function describe({ path, message, line }: Problem): string {
  const place = [line === undefined ? "" : `line ${line}`, showPath(path)].filter(Boolean).join(", ");
  return printable(place ? `${place}: ${message}` : message);
}

/**
 * What `compileSpec` throws. It lists everything that is wrong, not only the first thing.
 *
 * @example
 * try { compiler.compileSpec(text); } catch (error) { if (error instanceof SpecError) mark(error.problems); }
 */
export class SpecError extends Error {
  override readonly name: string = "SpecError";

  constructor(readonly problems: readonly Problem[]) {
    const lines = problems.slice(0, SHOWN).map(describe);
    if (problems.length > SHOWN) lines.push(`and ${problems.length - SHOWN} more`);
    super(lines.length === 1 ? `spec: ${lines[0]}` : [`spec: ${problems.length} problems`, ...lines].join("\n  "));
  }
}

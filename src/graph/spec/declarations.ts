import type { Path } from "./problem.ts";
import { isMapping } from "./shape.ts";

/** A name that a spec defines. `path` leads to the name. */
export type Declaration = { readonly name: string; readonly path: Path } & (
  | { readonly type: "job"; readonly job: Readonly<Record<string, unknown>> }
  | { readonly type: "sequence" | "parallel"; readonly steps: { readonly name: string; readonly index: number }[] }
);

function entriesOf(list: unknown): Iterable<[number, unknown]> {
  return Array.isArray(list) ? list.entries() : [];
}

/**
 * Lists a spec's jobs and groups, nested ones too. It passes over what is malformed, which `checkShape` reports,
 * but keeps every name that it can, so that one mistake does not also make its users look wrong.
 */
export function declarationsOf(spec: unknown): Declaration[] {
  const declarations: Declaration[] = [];

  function declareGroups(entry: unknown, at: Path): string[] {
    if (!isMapping(entry)) return [];
    const names = Object.keys(entry).filter((name) => entry[name] !== undefined);
    for (const name of names) {
      const body = isMapping(entry[name]) ? entry[name] : {};
      const type = body.sequence === undefined ? "parallel" : "sequence";
      const path = [...at, name];
      const steps: { name: string; index: number }[] = [];
      declarations.push({ name, path, type, steps });
      for (const [index, step] of entriesOf(body[type])) {
        if (typeof step !== "string") {
          for (const inner of declareGroups(step, [...path, type, index])) steps.push({ name: inner, index });
        } else if (step) steps.push({ name: step, index });
      }
    }
    return names;
  }

  if (!isMapping(spec)) return declarations;
  for (const [index, job] of entriesOf(spec.jobs)) {
    if (!isMapping(job) || typeof job.name !== "string") continue;
    declarations.push({ name: job.name, path: ["jobs", index, "name"], type: "job", job });
  }
  for (const [index, entry] of entriesOf(spec.workflows)) declareGroups(entry, ["workflows", index]);
  return declarations;
}

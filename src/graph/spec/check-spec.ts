import { didYouMean } from "../../input/nearest.ts";
import { show } from "../../input/options.ts";
import { type Declaration, declarationsOf } from "./declarations.ts";
import { checkLimits, MAX_DEPTH, MAX_STEPS, TOO_DEEP } from "./limits.ts";
import { type Path, type Problem, showPath } from "./problem.ts";
import { checkShape, type Shape } from "./shape.ts";
import { SPEC_SHAPE } from "./spec-shape.ts";

/** How much a name runs: its levels of groups, and its jobs and groups with each use counted. */
export interface Extent {
  readonly depth: number;
  readonly size: number;
}

/** A spec, checked. */
export interface CheckedSpec {
  readonly problems: Problem[];
  /** The jobs, workflows and groups that it names. With problems, as many as could be made out. */
  readonly names: ReadonlyMap<string, Declaration>;
  readonly extents: ReadonlyMap<string, Extent>;
}

/** What a spec is checked against. */
export interface SpecSetting {
  /** The operations that exist. Left out, any name passes. */
  readonly operations?: { has(name: string): boolean; keys(): Iterable<string> } | undefined;
  /** Names from earlier specs. */
  readonly earlier?: ReadonlyMap<string, Extent>;
  /** `SPEC_SHAPE`, or one that adds to it. */
  readonly shape?: Shape;
}

/** Each suggestion compares with every name, so a spec with thousands of unknown names gets only so many. */
const MAX_SUGGESTIONS = 20;
const JOB: Extent = { depth: 0, size: 1 };

/** Finds all that is wrong with a parsed spec, in linear time. It changes nothing and never throws. */
export function checkSpec(spec: unknown, setting: SpecSetting = {}): CheckedSpec {
  const { operations, earlier = new Map<string, Extent>(), shape = SPEC_SHAPE } = setting;
  const names = new Map<string, Declaration>();
  const excess = checkLimits(spec);
  if (excess) return { problems: [excess], names, extents: new Map() };

  const problems = checkShape(shape, spec);
  const report = (path: Path, message: string): void => void problems.push({ path, message });
  let suggestions = 0;
  const suggest = (typed: string, candidates: () => Iterable<string>): string =>
    suggestions++ < MAX_SUGGESTIONS ? didYouMean(typed, candidates()) : "";

  const declarations = declarationsOf(spec);
  for (const declaration of declarations) {
    const { name, path } = declaration;
    const first = names.get(name);
    if (!first && !earlier.has(name)) names.set(name, declaration);
    else {
      const where = first ? `at ${showPath(first.path)}` : "in an earlier spec";
      report(path, `duplicate name: ${show(name)} is already defined ${where}. Rename one, or refer to it by name.`);
    }
    if (name === "" && declaration.type !== "job") report(path, "a group's name must not be empty. Give it one.");
  }
  for (const declaration of declarations) {
    if (declaration.type === "job") {
      const { operation } = declaration.job;
      if (typeof operation !== "string" || !operation || !operations || operations.has(operation)) continue;
      const fix = suggest(operation, () => operations.keys()) || " Define an operation of that name first.";
      report(
        declaration.path.with(-1, "operation"),
        `unknown operation ${show(operation)} in job ${show(declaration.name)}.${fix}`,
      );
      continue;
    }
    for (const { name, index } of declaration.steps) {
      if (names.has(name) || earlier.has(name)) continue;
      const fix =
        suggest(name, () => [...names.keys(), ...earlier.keys()]) || ' Define it under "jobs" or "workflows".';
      report([...declaration.path, declaration.type, index], `unknown job or group ${show(name)}.${fix}`);
    }
  }
  return { problems, names, extents: measureNames(names, earlier, report) };
}

/** Follows names into the groups that they stand for, without recursion, since a chain of names may be any length. */
function measureNames(
  names: ReadonlyMap<string, Declaration>,
  earlier: ReadonlyMap<string, Extent>,
  report: (path: Path, message: string) => void,
): Map<string, Extent> {
  const extents = new Map<string, Extent>();
  const open = new Map<string, number>();
  const trail: { group: Exclude<Declaration, { type: "job" }>; next: number }[] = [];
  const enter = (declaration: Declaration | undefined): void => {
    if (!declaration || extents.has(declaration.name)) return;
    if (declaration.type === "job") extents.set(declaration.name, JOB);
    else open.set(declaration.name, trail.push({ group: declaration, next: 0 }) - 1);
  };

  for (const start of names.values()) {
    enter(start);
    for (let top = trail.at(-1); top; top = trail.at(-1)) {
      const { group } = top;
      const step = group.steps[top.next++];
      const cycleStart = step && open.get(step.name);
      if (step && cycleStart !== undefined) {
        const cycle = trail.slice(cycleStart, cycleStart + 10).map((entry) => show(entry.group.name));
        if (trail.length - cycleStart > cycle.length) cycle.push("…");
        const message = `cycle: ${[...cycle, cycle[0]].join(" runs ")}. Remove one of these steps.`;
        report([...group.path, group.type, step.index], message);
      } else if (step) enter(names.get(step.name));
      else {
        const below = group.steps.map(({ name }) => extents.get(name) ?? earlier.get(name) ?? JOB);
        extents.set(group.name, combine(group, below, report));
        open.delete(group.name);
        trail.pop();
      }
    }
  }
  return extents;
}

/** Reports only the group that first passes a limit, and not every group around it. */
function combine(group: Declaration, below: readonly Extent[], report: (path: Path, message: string) => void): Extent {
  const depth = 1 + below.reduce((deepest, extent) => Math.max(deepest, extent.depth), 0);
  const size = below.reduce((sum, extent) => sum + extent.size, 1);
  if (depth === MAX_DEPTH + 1) report(group.path, TOO_DEEP);
  if (size > MAX_STEPS && below.every((extent) => extent.size <= MAX_STEPS)) {
    const problem = `runs more than ${MAX_STEPS} jobs and groups, the limit, counting each use of a name. Split it.`;
    report(group.path, problem);
  }
  return { depth, size };
}

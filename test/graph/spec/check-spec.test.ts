import fc from "fast-check";
import { expect, test } from "vitest";
import { Compiler, SpecError } from "../../../src/graph/index.ts";
import { checkSpec } from "../../../src/graph/spec/check-spec.ts";
import { showPath } from "../../../src/graph/spec/problem.ts";

const job = { name: "a", operation: "op" };
const problemsOf = (spec: unknown) =>
  checkSpec(spec, { operations: new Set(["op"]) }).problems.map((p) => `${showPath(p.path)}: ${p.message}`);
const flows = (...workflows: unknown[]) => ({ jobs: [job], workflows });
const nest = (depth: number): any => (depth === 0 ? "a" : { [`g${depth}`]: { sequence: [nest(depth - 1)] } });
const byName = (length: number, uses: number) =>
  Array.from({ length }, (_, i) => ({
    [`g${i}`]: { sequence: Array(uses).fill(i === length - 1 ? "a" : `g${i + 1}`) },
  }));
const selfContaining: any = {};
selfContaining.self = selfContaining;

test.each<[unknown, string]>([
  [null, ': must be a mapping with "jobs" and "workflows", not empty.'],
  [{ job: [] }, 'job: unknown key "job". Did you mean "jobs"?'],
  [{ jobs: {} }, "jobs: must be a list, not a mapping."],
  [{ jobs: [{ name: "a" }] }, "jobs[0].operation: is missing"],
  [{ jobs: [{ ...job, name: 7 }] }, "not 7. Put it in quotes."],
  [{ jobs: [{ ...job, operation: "opp" }] }, 'unknown operation "opp" in job "a". Did you mean "op"?'],
  [{ jobs: [{ ...job, timeoutMs: "5s" }] }, 'timeoutMs: must be a number, 1 or more, not "5s".'],
  [{ jobs: [{ ...job, retryPolicy: { maxRetries: 0.5 } }] }, "maxRetries: must be a whole number"],
  [{ jobs: [{ ...job, params: selfContaining }] }, "jobs[0].params.self: contains itself"],
  [{ jobs: [job, job] }, 'jobs[1].name: duplicate name: "a" is already defined at jobs[0].name'],
  [flows({ w: { sequence: [{ a: { parallel: ["w2"] } }] } }, { w2: { sequence: ["a"] } }), "duplicate name"],
  [flows({ w: { sequence: [] } }), "not an empty list"],
  [flows({ w: { sequence: [5] } }), "must be the name of a job or group, or a new group, not 5"],
  [flows({ w: { paralel: ["a"] } }), 'Did you mean "parallel"?'],
  [flows({ w: { sequence: ["a"], parallel: ["a"] } }), 'but has the keys "sequence", "parallel"'],
  [flows({ "": { sequence: ["a"] } }), "must not be empty"],
  [flows({ w: { sequence: ["toString"] } }), 'workflows[0].w.sequence[0]: unknown job or group "toString"'],
  [flows({ w: { sequence: [{ v: { parallel: ["w"] } }] } }), 'cycle: "w" runs "v" runs "w"'],
  [flows(nest(101)), "nested deeper than 100"],
  [flows(...byName(20_000, 1)), "g19899: is nested deeper than 100"],
  [flows(...byName(60, 2)), "runs more than 250000 jobs and groups"],
])("mistake %# is reported once, with its place", (spec, message) => {
  expect(problemsOf(spec)).toEqual([expect.stringContaining(message)]);
});

test("groups may nest 100 deep, in text too", async () => {
  const compiler = new Compiler().createOperation("op", (context) => context.setState({ ran: true }));
  expect(await compiler.compileSpec(JSON.stringify(flows(nest(100)))).execute("g100")).toEqual({ ran: true });
  expect(problemsOf(flows(...byName(100, 1)))).toEqual([]);
});

test("all problems come together, and the message stays short", () => {
  const jobs = Array.from({ length: 10_000 }, (_, i) => ({ name: `job-${i}`, operation: "nope" }));
  const spec = { jobs, workflows: [{ w: { parallel: jobs.map(({ name }) => `${name}x`) } }] };
  expect(() => new Compiler().compileSpec(spec)).toThrow(/^spec: 20000 problems(\n.*){50}\n {2}and 19950 more$/);
});

test("a damaged spec is refused with a path that exists, or else it runs", async () => {
  const valid = JSON.stringify({
    jobs: [{ ...job, params: { x: 1 }, retryPolicy: { maxRetries: 1 }, timeoutMs: 60_000 }],
    workflows: [{ w: { sequence: ["a", { p: { parallel: ["a", "v"] } }] } }, { v: { parallel: ["a"] } }],
  });
  const value = fc.oneof(fc.constantFrom("a", "w", "v", "op", undefined), fc.jsonValue({ maxDepth: 2 }));
  const damages = fc.array(fc.tuple(fc.array(fc.nat(), { minLength: 1, maxLength: 8 }), value), { maxLength: 3 });
  const seen = { refused: 0, ran: 0 };
  const property = fc.asyncProperty(damages, async (list) => {
    const spec = JSON.parse(valid);
    for (const [picks, replacement] of list) {
      let [parent, key] = [{ spec } as any, "spec"];
      for (const pick of picks) {
        const keys = typeof parent[key] === "object" ? Object.keys(parent[key] ?? {}) : [];
        if (keys.length > 0) [parent, key] = [parent[key], keys[pick % keys.length]!];
      }
      parent[key] = structuredClone(replacement);
    }
    const compiler = new Compiler().createOperation("op", () => {});
    const { problems, names } = checkSpec(spec, { operations: new Set(["op"]) });
    for (const { path } of problems)
      expect(path.slice(0, -1).reduce((at, part) => at[part], spec)).toBeTypeOf("object");
    if (problems.length > 0) expect(() => compiler.compileSpec(spec)).toThrow(SpecError);
    else {
      compiler.compileSpec(spec);
      for (const name of names.keys()) await compiler.execute(name);
    }
    seen[problems.length > 0 ? "refused" : "ran"]++;
  });
  await fc.assert(property, { seed: 3, numRuns: 1000 });
  expect(Math.min(seen.refused, seen.ran)).toBeGreaterThan(100);
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { layOut, NODE } from "../../dashboard/run/graph-layout.ts";

const graphs = fc
  .array(fc.array(fc.nat(), { maxLength: 4 }), { minLength: 1, maxLength: 30 })
  .map((picks) =>
    picks.map((some, index) => ({
      id: `t${index}`,
      dependencies: index ? some.map((pick) => `t${pick % index}`) : [],
    })),
  )
  .chain((tasks) => fc.shuffledSubarray(tasks, { minLength: tasks.length }));

test("every task lies in the frame, right of its dependencies, and clear of other tasks and of edges", () => {
  const property = fc.property(graphs, (tasks) => {
    const { nodes, width, height, edges } = layOut(tasks);
    const at = new Map(nodes.map((node) => [node.id, node]));
    const lanes = [...edges.matchAll(/(\d+) (\d+)h/g)].map(([, x, y]) => ({ x: Number(x), y: Number(y) }));
    expect(nodes).toHaveLength(tasks.length);
    for (const { id, dependencies } of tasks) {
      const { x, y } = at.get(id)!;
      expect(x >= 0 && y >= 0 && x + NODE.width <= width && y + NODE.height <= height).toBe(true);
      expect(dependencies.filter((dependency) => at.get(dependency)!.x + NODE.width >= x)).toEqual([]);
      expect(nodes.filter((other) => other.x === x && Math.abs(other.y - y) < NODE.height)).toHaveLength(1);
      expect(lanes.filter((lane) => lane.x === x && lane.y >= y && lane.y <= y + NODE.height)).toEqual([]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("an edge that passes a column gets a lane through it", () => {
  const { edges } = layOut([{ id: "a" }, { id: "b", dependencies: ["a"] }, { id: "c", dependencies: ["a", "b"] }]);
  expect(edges.match(/h/g)).toHaveLength(1);
});

test("a dependency that the record left out is ignored", () => {
  expect(layOut([{ id: "a", dependencies: ["cut"] }])).toEqual({
    ...NODE,
    nodes: [{ id: "a", x: 0, y: 0 }],
    edges: "",
  });
});

test("a long chain that all feeds one last task has a bounded drawing", () => {
  const chain = Array.from({ length: 999 }, (_, index) => ({ id: `t${index}`, dependencies: [`t${index - 1}`] }));
  const { nodes, edges } = layOut([...chain, { id: "last", dependencies: chain.map(({ id }) => id) }]);
  expect(nodes).toHaveLength(1000);
  expect(edges.match(/M/g)!.length).toBeLessThan(7000);
});

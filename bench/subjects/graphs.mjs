import { TaskGraph } from "clujo";
import { PGraph } from "p-graph";
import { serve } from "./serve.mjs";

const WIDTH = 100;

/** The tasks on which task `i` depends. */
const SHAPES = {
  chain: (i) => (i === 0 ? [] : [i - 1]),
  "fan-out": (i) => (i === 0 ? [] : [0]),
  layers: (i) => (i < WIDTH ? [] : [0, 1, 2].map((k) => i - (i % WIDTH) - WIDTH + ((i + k) % WIDTH))),
};

/** Each takes the same list of tasks, and gives a function that runs them. */
const BUILDERS = {
  clujo(tasks) {
    const graph = new TaskGraph();
    for (const task of tasks) graph.addTask(task);
    const runner = graph.build();
    return () => runner.trigger();
  },
  "p-graph"(tasks) {
    const nodes = new Map();
    const edges = [];
    for (const { id, dependencies, execute } of tasks) {
      nodes.set(id, { run: execute });
      for (const dependency of dependencies) edges.push([dependency, id]);
    }
    const graph = new PGraph(nodes, edges);
    return () => graph.run();
  },
};

async function measure({ library, shape, size }) {
  const needs = Array.from({ length: size }, (_, i) => SHAPES[shape](i));
  const turns = new Int32Array(size);
  let calls = 0;
  const tasks = needs.map((need, i) => ({
    id: `t${i}`,
    dependencies: need.map((other) => `t${other}`),
    execute: async () => {
      turns[i] = ++calls;
    },
  }));
  const began = performance.now();
  const run = BUILDERS[library](tasks);
  const built = performance.now();
  await run();
  const ended = performance.now();
  const inOrder = needs.every((need, i) => turns[i] > 0 && need.every((other) => turns[other] < turns[i]));
  return { totalMs: ended - began, runMs: ended - built, isRight: calls === size && inOrder };
}

serve({ measure });

import { expectTypeOf } from "vitest";
import {
  Compiler,
  type NodeError,
  type Operation,
  type TaskError,
  TaskGraph,
  type TaskGraphRunner,
  Workflow,
} from "../../../src/graph/index.ts";

const graph = new TaskGraph({
  dependencies: { db: { region: "eu" } },
  contextFactory: async (deps) => ({ region: deps.db.region }),
})
  .addTask({ id: "a", execute: async ({ ctx }) => ctx.initial.region })
  .addTask({ id: "b", execute: ({ run }) => run.attempt })
  .addTask({
    id: "c",
    dependencies: ["a"],
    enabled: async ({ ctx }) => ctx.a === "eu",
    execute: ({ ctx, deps }) => {
      expectTypeOf(ctx).toEqualTypeOf<{ readonly initial: { region: string }; readonly a: string }>();
      expectTypeOf(deps).toEqualTypeOf<{ db: { region: string } }>();
      return [ctx.a];
    },
    errorHandler: (_error, { ctx }) => expectTypeOf(ctx.a).toEqualTypeOf<string>(),
    onCompleted: (event) => {
      expectTypeOf(event.taskId).toEqualTypeOf<string>();
      if (event.status === "completed") expectTypeOf(event.result).toEqualTypeOf<string[]>();
    },
  });

graph.addTask({
  id: "any",
  dependencies: ["a", "b"],
  join: "any",
  execute: ({ ctx }) => void expectTypeOf(ctx.b).toEqualTypeOf<number | undefined>(),
});
graph.addTask({
  id: "settled",
  dependencies: ["a"],
  execute: ({ ctx }) => void expectTypeOf(ctx.a).toEqualTypeOf<string | undefined>(),
  join: "settled",
});
// @ts-expect-error "a" is not a declared dependency.
graph.addTask({ id: "x", execute: ({ ctx }) => ctx.a });
// @ts-expect-error An empty list declares none.
graph.addTask({ id: "x", dependencies: [], execute: ({ ctx }) => ctx.a });
// @ts-expect-error No task has this id.
graph.addTask({ id: "x", dependencies: ["nope"], execute: () => 1 });
// @ts-expect-error The id is taken.
graph.addTask({ id: "a", execute: () => 1 });
// @ts-expect-error The id is reserved.
graph.addTask({ id: "initial", execute: () => 1 });
// @ts-expect-error The option is misspelt.
graph.addTask({ id: "x", timeout: 5, execute: () => 1 });

const runner = graph.build({
  onTasksCompleted: (ctx, _deps, errors) => {
    expectTypeOf(ctx.b).toEqualTypeOf<number | undefined>();
    expectTypeOf(errors).toEqualTypeOf<TaskError[] | null>();
  },
});
expectTypeOf(await runner.trigger()).toEqualTypeOf<{
  readonly initial: { region: string };
  readonly a?: string;
  readonly b?: number;
  readonly c?: string[];
}>();
export const anyRunner: TaskGraphRunner = runner;

const flow = new Workflow()
  .addNode({ id: "score", execute: () => 150, onCompleted: (event) => event.nodeId })
  .addNode({ id: "alert", dependencies: ["score"], enabled: (ctx) => ctx.score > 1, execute: (ctx) => `${ctx.score}` })
  .build({ onNodesCompleted: (_ctx, errors) => expectTypeOf(errors).toEqualTypeOf<NodeError[] | null>() });
expectTypeOf(await flow.trigger()).toEqualTypeOf<{
  readonly initial: undefined;
  readonly score?: number;
  readonly alert?: string;
}>();

new Workflow()
  .addNode({ id: "a", onCompleted: (event) => event.status, execute: (_ctx, run) => run.attempt })
  .addNode({ id: "b", dependencies: ["a"], execute: (ctx) => void expectTypeOf(ctx.a).toEqualTypeOf<number>() });

const dynamic = new TaskGraph<undefined, object, Record<string, number>>();
for (let i = 1; i < 3; i++) dynamic.addTask({ id: `t${i}`, dependencies: [`t${i - 1}`], execute: () => i });

const logged: Operation = (_context, _params, next) => next();
const compiler = new Compiler<{ count: number }>()
  .createOperation("add", (context, params: { by: number }) => context.setState({ count: params.by }))
  // @ts-expect-error The state has no such key.
  .createOperation("wrong", (context) => context.setState({ total: 1 }));
expectTypeOf(await compiler.execute("add", logged, Compiler.compose(logged))).toEqualTypeOf<{ count: number }>();

new Workflow()
  .addNode({ id: "none", execute: () => {} })
  .addNode({ id: "either", execute: (_ctx, run) => (run.attempt > 1 ? Promise.resolve("late") : null) })
  .addNode({ id: "data", execute: async () => ({ rows: [1] }) })
  .addNode({
    id: "all",
    dependencies: ["none", "either", "data"],
    execute: (ctx) => {
      expectTypeOf(ctx.none).toBeVoid();
      expectTypeOf(ctx.either).toEqualTypeOf<string | null>();
      expectTypeOf(ctx.data).toEqualTypeOf<{ rows: number[] }>();
    },
  });

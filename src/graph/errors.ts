import { messageOf } from "../log/text.ts";

// biome-ignore lint/suspicious/noExplicitAny: anything can be thrown, and like `Promise.catch` we force no cast.
export type Thrown = any;

/**
 * A task's failure, as `onTasksCompleted` gets it.
 *
 * @example
 * graph.build({ onTasksCompleted: (ctx, deps, errors) => errors?.forEach((e) => report(e.id, e.error)) });
 */
export class TaskError extends Error {
  override readonly name: string = "TaskError";

  /** @param error What was thrown, unchanged. It is also the `cause`. */
  constructor(
    readonly id: string,
    readonly error: Thrown,
  ) {
    super(`Task ${id} failed: ${messageOf(error)}`, { cause: error });
  }
}

/**
 * A node's failure, as `onNodesCompleted` gets it.
 *
 * @example
 * flow.build({ onNodesCompleted: (ctx, errors) => errors?.forEach((e) => report(e.id, e.error)) });
 */
export class NodeError extends Error {
  override readonly name: string = "NodeError";

  /** @param error What was thrown, unchanged. It is also the `cause`. */
  constructor(
    readonly id: string,
    readonly error: Thrown,
  ) {
    super(`Node ${id} failed: ${messageOf(error)}`, { cause: error });
  }
}

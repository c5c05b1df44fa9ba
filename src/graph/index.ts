export { NodeError, TaskError } from "./errors.ts";
export type { Run } from "./host.ts";
export type { GraphTriggerOptions } from "./lone-host.ts";
export type { RetryPolicy } from "./retry-policy.ts";
export { type TaskArguments, type TaskEvent, TaskGraph, type TaskGraphOptions, TaskGraphRunner } from "./task-graph.ts";
export { type NodeEvent, Workflow, type WorkflowOptions, WorkflowRunner } from "./workflow.ts";

export type { HandlerOptions } from "./handler-options.ts";
export { createHandler, createNodeHandler } from "./handlers.ts";

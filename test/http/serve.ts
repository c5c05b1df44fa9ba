import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type RequestListener, request } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { inject, onTestFinished } from "vitest";
import { createNodeHandler, type HandlerOptions } from "../../src/http/index.ts";
import { Clujo, Scheduler } from "../../src/index.ts";

export const silent = { log() {}, error() {} };

interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: any;
}

interface Sent {
  headers?: Record<string, string>;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
}

export type Client = (line: string, sent?: Sent) => Promise<Answer>;

/** Unlike fetch, it lets a test choose `Host` and `Sec-Fetch-Site`, and leaves the path as it was written. */
export function clientOf(url: string): Client {
  const { hostname, port } = new URL(url);
  return async (line, { headers, body } = {}) => {
    const [method, path] = line.split(" ");
    const outgoing = request({ hostname, port, method, path, headers, agent: false });
    outgoing.end(typeof body === "string" ? body : JSON.stringify(body));
    const [response] = await once(outgoing, "response");
    const received = await text(response);
    const json = received && response.headers["content-type"]?.includes("json") ? JSON.parse(received) : undefined;
    return { status: response.statusCode, headers: response.headers, text: received, json };
  };
}

export async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Jobs that only run on request and do nothing, unless their options say otherwise. */
export type Jobs = Record<string, object>;

export function schedulerOf(jobs: Jobs, options: object = { redis: inject("redisUrl") }): Scheduler {
  const scheduler = new Scheduler({ namespace: `http-${randomUUID()}`, logger: silent, ...options });
  for (const [id, job] of Object.entries(jobs)) scheduler.addJob(new Clujo({ id, runner: () => {}, ...job }));
  onTestFinished(() => scheduler.stop(0));
  return scheduler;
}

export async function started(scheduler: Scheduler): Promise<Scheduler> {
  scheduler.start();
  await scheduler.ready();
  return scheduler;
}

export async function serveJobs(jobs: Jobs, options: Partial<HandlerOptions> = {}, schedulerOptions?: object) {
  const scheduler = schedulerOf(jobs, schedulerOptions);
  const url = await serve(createNodeHandler(scheduler, { token: false, ...options }));
  return { scheduler: await started(scheduler), url, send: clientOf(url) };
}

export const fails = { runner: () => Promise.reject(new Error("disk full")) };
export const runsUntilAborted = { runner: (run: { signal: AbortSignal }) => once(run.signal, "abort") };

import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** What becomes of a request that a trap has caught, and of all that follows it on its connection. */
export type Mishap =
  /** The server gets it, and the connection breaks in place of the reply. */
  | "cut-reply"
  /** The server gets it, and the replies wait until `release`. */
  | "hold-reply"
  /** It reaches the server only at `release`, even if the client has hung up by then. */
  | "hold-request";

export interface Caught {
  request: string;
  release(): void;
}

/** One direction of a connection. It keeps the order of the bytes, whatever it does to their timing. */
class Lane {
  delayMs = 0;
  #held = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #waiting: { dueAt: number; chunk: Buffer | "end" }[] = [];

  constructor(private readonly to: Socket) {}

  pass(chunk: Buffer | "end"): void {
    this.#waiting.push({ dueAt: performance.now() + this.delayMs, chunk });
    this.#drain();
  }

  hold(held: boolean): void {
    this.#held = held;
    this.#drain();
  }

  #drain(): void {
    clearTimeout(this.#timer);
    for (let next = this.#waiting[0]; next && !this.#held; next = this.#waiting[0]) {
      const waitMs = next.dueAt - performance.now();
      if (waitMs > 0) {
        this.#timer = setTimeout(() => this.#drain(), waitMs).unref();
        return;
      }
      this.#waiting.shift();
      if (next.chunk === "end") this.to.end();
      else this.to.write(next.chunk);
    }
  }
}

interface Link {
  requests: Lane;
  replies: Lane;
  cut(): void;
}

/** Stands between a client and a server on loopback, and does what a bad network does. */
export class FaultProxy {
  readonly #server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => this.#accept(client));
  readonly #links = new Set<Link>();
  #newLinks: "pass" | "refuse" | "swallow" = "pass";
  #delayMs = 0;
  #trap: { pattern: RegExp; mishap: Mishap; spring(caught: Caught): void } | undefined;

  private constructor(private serverPort: number) {}

  static async start(serverPort: number): Promise<FaultProxy> {
    const proxy = new FaultProxy(serverPort);
    await once(proxy.#server.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  get url(): string {
    return `redis://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  /** Breaks the connections that are open. */
  cut(): void {
    for (const link of this.#links) link.cut();
  }

  /** Breaks the open connections, and every new one until `heal`. */
  refuse(): void {
    this.#newLinks = "refuse";
    this.cut();
  }

  /** The open connections carry nothing ever again, and neither end is told. New ones work. */
  halfOpen(): void {
    for (const { requests, replies } of this.#links) {
      requests.hold(true);
      replies.hold(true);
    }
  }

  /** As `halfOpen`, and so is every new connection until `heal`. */
  blackHole(): void {
    this.#newLinks = "swallow";
    this.halfOpen();
  }

  /** Requests on the open connections still arrive, and their replies never do. */
  dropReplies(): void {
    for (const { replies } of this.#links) replies.hold(true);
  }

  delayReplies(ms: number): void {
    this.#delayMs = ms;
    for (const { replies } of this.#links) replies.delayMs = ms;
  }

  /** New connections go to another server, and the open ones stay where they are. */
  retarget(serverPort: number): void {
    this.serverPort = serverPort;
  }

  /** Resolves when the next request that matches has met its mishap. */
  trap(pattern: RegExp, mishap: Mishap): Promise<Caught> {
    return new Promise((spring) => {
      this.#trap = { pattern, mishap, spring };
    });
  }

  /** New connections work again, without delay. Those that went silent stay so. */
  heal(): void {
    this.#newLinks = "pass";
    this.#trap = undefined;
    this.delayReplies(0);
  }

  async close(): Promise<void> {
    this.refuse();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #accept(client: Socket): void {
    if (this.#newLinks === "refuse") return void client.resetAndDestroy();
    const server = connect({ host: "127.0.0.1", port: this.serverPort, allowHalfOpen: true, noDelay: true });
    const cut = (): void => {
      this.#links.delete(link);
      client.destroy();
      server.destroy();
    };
    const link: Link = { requests: new Lane(server), replies: new Lane(client), cut };
    this.#links.add(link);
    link.replies.delayMs = this.#delayMs;
    link.requests.hold(this.#newLinks === "swallow");
    link.replies.hold(this.#newLinks === "swallow");

    let cutAtReply = false;
    client.on("data", (chunk: Buffer) => {
      const trap = this.#trap;
      if (trap?.pattern.test(chunk.toString())) {
        this.#trap = undefined;
        const lane = trap.mishap === "hold-request" ? link.requests : link.replies;
        cutAtReply = trap.mishap === "cut-reply";
        lane.hold(true);
        trap.spring({ request: chunk.toString(), release: () => lane.hold(false) });
      }
      link.requests.pass(chunk);
    });
    server.on("data", (chunk: Buffer) => (cutAtReply ? client.destroy() : link.replies.pass(chunk)));
    for (const [socket, lane] of [[client, link.requests] as const, [server, link.replies] as const]) {
      // An error closes the socket, and the other end then learns of it like any news: in order, or never.
      socket.on("error", () => {});
      socket.once("end", () => lane.pass("end"));
      socket.once("close", () => {
        if (!socket.readableEnded) lane.pass("end");
        if (client.destroyed && server.destroyed) this.#links.delete(link);
      });
    }
  }
}

import type { Call } from "../store/store.ts";
import type { StoreClient } from "../store/store-client.ts";

export type Obligation = Call<"finish" | "release" | "withdraw">;

/** The calls that the store must hear even if it is down now. They go first when it is back. */
export class Outbox {
  readonly #client: StoreClient;
  #owed: Obligation[] = [];

  constructor(client: StoreClient) {
    this.#client = client;
  }

  get isEmpty(): boolean {
    return this.#owed.length === 0;
  }

  keep(call: Obligation): undefined {
    this.#owed.push(call);
  }

  /** Resolves with the store's reply, or with undefined if the call has been kept for later. */
  send(call: Obligation): Promise<boolean | undefined> {
    return this.#client.call<Obligation["op"]>(call).catch(() => this.keep(call));
  }

  /** Resolves with whether all was delivered. */
  async flush(): Promise<boolean> {
    const replies = await Promise.all(this.#owed.splice(0).map((call) => this.send(call)));
    return !replies.includes(undefined);
  }
}

import { useEffect, useState } from "preact/hooks";
import { signal } from "../signal.ts";
import { type ApiError, request } from "./request.ts";

/** Answers about the thing asked for. Any other error means that what the page shows has gone stale. */
const REFUSALS = ["unknown-job", "unknown-run", "not-found", "invalid"];

const faults = new Map<object, ApiError>();
const wakers = new Set<() => void>();

/** Set while any poll is failing. `since` is when the first of them failed, by the browser's clock. */
export const outage = signal<{ error: ApiError; since: number } | undefined>(undefined);

function report(poll: object, fault?: ApiError): void {
  if (fault) faults.set(poll, fault);
  else faults.delete(poll);
  const error = [...faults.values()].at(-1);
  const before = outage.get();
  outage.set(error && { error, since: before?.since ?? Date.now() });
}

/** Has every poll ask again now. */
export function refresh(): void {
  for (const wake of wakers) wake();
}
document.addEventListener("visibilitychange", refresh);

interface Polled<T> {
  /** The newest reply. It stays through an outage, and while a changed path is being asked for. */
  data?: T;
  refusal?: ApiError;
}

/** Asks for `path` for as long as the component is shown and the tab is visible. */
export function usePoll<T>(path: string, intervalMs: (data?: T) => number = () => 2000): Polled<T> {
  const [polled, setPolled] = useState<Polled<T>>({});
  useEffect(() => {
    let timer: number | undefined;
    // Replies can overtake each other, so only the newest request counts.
    let newest = 0;
    async function ask(): Promise<void> {
      clearTimeout(timer);
      if (document.hidden && newest > 0) return;
      const mine = ++newest;
      const sentAt = performance.now();
      const { data, error } = await request<T>(path).then(
        (data) => ({ data, error: undefined }),
        (error: ApiError) => ({ data: undefined, error }),
      );
      if (mine !== newest) return;
      const refused = error && REFUSALS.includes(error.code);
      if (!error || refused) setPolled({ data, refusal: error });
      // A server that is slow to answer is asked less often.
      const tookMs = performance.now() - sentAt;
      timer = setTimeout(ask, error ? 2000 : Math.max(intervalMs(data), Math.min(tookMs * 3, 10_000)));
      report(ask, refused ? undefined : error);
    }
    wakers.add(ask);
    void ask();
    return () => {
      newest++;
      clearTimeout(timer);
      wakers.delete(ask);
      report(ask);
    };
  }, [path]);
  return polled;
}

import { useLayoutEffect, useState } from "preact/hooks";

interface Signal<T> {
  get(): T;
  set(value: T): void;
  /** Reads the value in a component, which then renders again whenever it changes. */
  use(): T;
}

/** A value that the whole page shares. */
export function signal<T>(initial: T): Signal<T> {
  let current = initial;
  const listeners = new Set<(box: { value: T }) => void>();
  return {
    get: () => current,
    set(value) {
      if (Object.is(value, current)) return;
      current = value;
      for (const listener of listeners) listener({ value });
    },
    use: function useSignal() {
      const [seen, listener] = useState({ value: current });
      useLayoutEffect(() => {
        listeners.add(listener);
        if (!Object.is(seen.value, current)) listener({ value: current });
        return () => listeners.delete(listener);
      }, []);
      return current;
    },
  };
}

/** Shares one value per key for as long as anyone else holds it, so it needs no size limit. */
export class WeakCache<T extends object> {
  readonly #entries = new Map<string, WeakRef<T>>();
  readonly #sweeper = new FinalizationRegistry<string>((key) => {
    if (!this.#entries.get(key)?.deref()) this.#entries.delete(key);
  });

  get(key: string, make: () => T): T {
    const known = this.#entries.get(key)?.deref();
    if (known) return known;
    const value = make();
    this.#entries.set(key, new WeakRef(value));
    this.#sweeper.register(value, key);
    return value;
  }
}

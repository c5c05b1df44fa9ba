import { didYouMean } from "./nearest.ts";

/** A wrong option or argument. The message names the place, the cause and the fix, so it needs no stack trace. */
export class OptionError extends Error {
  override readonly name: string = "OptionError";

  /**
   * @param place The job or task, as in `job "backup"`.
   * @param key The option's path, as in `catchUp.mode`, by which a file's reader finds the line.
   */
  constructor(
    readonly place: string,
    readonly key: string,
    readonly problem: string,
  ) {
    super(`${place}: ${problem}`);
  }
}

/** A value as an error message shows it. Objects are named by kind, since they may hold secrets. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : value.toISOString();
  return Array.isArray(value) ? "a list" : "an object";
}

/** Reads one object of options. Each reader gives `undefined` for an absent key and throws for a wrong value. */
export class Options {
  readonly #values: Record<string, unknown>;
  readonly #place: string;
  readonly #path: string;

  /** Throws unless `values` is an object with no key outside `known`. `path` is its own key, when nested. */
  constructor(place: string, values: unknown, known: readonly string[], path = "") {
    if (typeof values !== "object" || values === null || Array.isArray(values)) {
      throw new OptionError(place, path, `${path || "the options"} must be an object, not ${show(values)}.`);
    }
    this.#values = values as Record<string, unknown>;
    this.#place = place;
    this.#path = path && `${path}.`;
    for (const key of Object.keys(values)) {
      if (known.includes(key)) continue;
      const fix = didYouMean(key, known) || ` Use one of: ${known.join(", ")}.`;
      throw new OptionError(place, this.#path + key, `unknown option ${show(this.#path + key)}.${fix}`);
    }
  }

  raw(key: string): unknown {
    return this.#values[key];
  }

  /** Whether the key is there, but has no value. */
  isUndefined(key: string): boolean {
    return key in this.#values && this.#values[key] === undefined;
  }

  /** Throws, saying that `key` must be `expected`. Use it after `??` to make an option required. */
  wrong(key: string, expected: string, fix = ""): never {
    const value = this.#values[key];
    const problem = value === undefined ? `is missing: give ${expected}` : `must be ${expected}, not ${show(value)}`;
    return this.refuse(key, `${problem}.${fix}`);
  }

  /** Throws with a sentence that goes on from the option's name. */
  refuse(key: string, rest: string): never {
    throw new OptionError(this.#place, this.#path + key, `${this.#path}${key} ${rest}`);
  }

  nested(key: string, known: readonly string[]): Options | undefined {
    const value = this.#values[key];
    return value === undefined ? undefined : new Options(this.#place, value, known, this.#path + key);
  }

  text(key: string, maxLength = 1000): string | undefined {
    const value = this.#values[key];
    if (value === undefined) return undefined;
    if (typeof value === "string" && value && value.length <= maxLength && value.isWellFormed()) return value;
    return this.wrong(key, `non-empty text of at most ${maxLength} characters`);
  }

  boolean(key: string): boolean | undefined {
    const value = this.#values[key];
    return value === undefined || typeof value === "boolean" ? value : this.wrong(key, "true or false");
  }

  number(key: string, min: number, max = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.#inRange(key, min, max, "a number", Number.isFinite);
  }

  integer(key: string, min: number, max = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.#inRange(key, min, max, "a whole number", Number.isInteger);
  }

  oneOf<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const value = this.#values[key];
    if (value === undefined || choices.includes(value as T)) return value as T | undefined;
    const fix = typeof value === "string" ? didYouMean(value, choices) : "";
    return this.wrong(key, `one of ${choices.map(show).join(", ")}`, fix);
  }

  callback<F extends (...args: never[]) => unknown>(key: string): F | undefined {
    const value = this.#values[key];
    return value === undefined || typeof value === "function"
      ? (value as F | undefined)
      : this.wrong(key, "a function");
  }

  signal(key: string): AbortSignal | undefined {
    const value = this.#values[key];
    return value === undefined || value instanceof AbortSignal ? value : this.wrong(key, "an AbortSignal");
  }

  #inRange(key: string, min: number, max: number, kind: string, is: (value: number) => boolean): number | undefined {
    const value = this.#values[key];
    if (value === undefined || (typeof value === "number" && is(value) && value >= min && value <= max)) return value;
    return this.wrong(
      key,
      max === Number.MAX_SAFE_INTEGER ? `${kind}, ${min} or more` : `${kind} from ${min} to ${max}`,
    );
  }
}

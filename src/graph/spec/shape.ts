import { didYouMean } from "../../input/nearest.ts";
import { show } from "../../input/options.ts";
import type { Path, Problem } from "./problem.ts";

type Kind = "string" | "number" | "integer" | "boolean" | "null" | "array" | "object";

/** The part of JSON Schema that `checkShape` knows. So a shape is both the validator and the schema for editors. */
export interface Shape {
  /** A noun phrase that completes "must be …". Without it, one is made from the other keywords. */
  readonly title?: string;
  readonly description?: string;
  readonly type?: Kind;
  readonly enum?: readonly string[];
  readonly minLength?: 1;
  readonly maxLength?: number;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: Shape;
  readonly minItems?: 1;
  readonly properties?: Readonly<Record<string, Shape>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: false | Shape;
  readonly minProperties?: number;
  readonly maxProperties?: number;
  /** Choices that differ in `type`. */
  readonly anyOf?: readonly Shape[];
  /** `#/definitions/name`. */
  readonly $ref?: string;
  /** Read at the top only. */
  readonly definitions?: Readonly<Record<string, Shape>>;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

const KINDS: Record<Kind, { readonly noun: string; readonly fits: (value: unknown) => boolean }> = {
  string: { noun: "text", fits: (value) => typeof value === "string" && value.isWellFormed() },
  number: { noun: "a number", fits: Number.isFinite },
  integer: { noun: "a whole number", fits: Number.isInteger },
  boolean: { noun: "true or false", fits: (value) => typeof value === "boolean" },
  null: { noun: "nothing", fits: (value) => value === null },
  array: { noun: "a list", fits: Array.isArray },
  object: { noun: "a mapping", fits: isMapping },
};

function expected(shape: Shape): string {
  const { title, anyOf, type, minimum, maximum, maxLength } = shape;
  if (title) return title;
  if (anyOf) return anyOf.map(expected).join(" or ");
  if (shape.enum) return `one of ${shape.enum.map(show).join(", ")}`;
  const noun = type ? KINDS[type].noun : "a value";
  if (shape.minItems) return "a list with at least one entry";
  if (shape.minLength) return `non-empty text${maxLength ? ` of at most ${maxLength} characters` : ""}`;
  if (minimum === undefined) return maximum === undefined ? noun : `${noun}, ${maximum} or less`;
  return maximum === undefined ? `${noun}, ${minimum} or more` : `${noun} from ${minimum} to ${maximum}`;
}

function fits(shape: Shape, value: unknown): boolean {
  if (shape.type && !KINDS[shape.type].fits(value)) return false;
  if (shape.enum) return shape.enum.includes(value as string);
  if (typeof value === "number") return !(value < (shape.minimum ?? value) || value > (shape.maximum ?? value));
  if (typeof value !== "string") return !Array.isArray(value) || value.length >= (shape.minItems ?? 0);
  return value.length >= (shape.minLength ?? 0) && value.length <= (shape.maxLength ?? Infinity);
}

function mismatch(shape: Shape, value: unknown): string {
  const emptyList = Array.isArray(value) && value.length === 0;
  const found = value === null ? "empty" : emptyList ? "an empty list" : isMapping(value) ? "a mapping" : show(value);
  const takesText = (shape.anyOf ?? [shape]).some((choice) => choice.type === "string");
  let fix = takesText && (typeof value === "number" || typeof value === "boolean") ? " Put it in quotes." : "";
  if (shape.enum) fix = typeof value === "string" ? didYouMean(value, shape.enum) : "";
  return `must be ${expected(shape)}, not ${found}.${fix}`;
}

/** Every way in which `value` departs from `top`. It recurses, so `checkLimits` comes first. Paths begin with `at`. */
export function checkShape(top: Shape, value: unknown, at: Path = []): Problem[] {
  const problems: Problem[] = [];
  const path = [...at];
  const report = (message: string, ...below: Path): void => void problems.push({ path: [...path, ...below], message });
  const resolve = (shape: Shape): Shape => top.definitions?.[shape.$ref?.split("/").at(-1) ?? ""] ?? shape;

  function visitBelow(key: string | number, shape: Shape, value: unknown): void {
    path.push(key);
    visit(shape, value);
    path.pop();
  }

  function visit(given: Shape, value: unknown): void {
    const shape = resolve(given);
    const choice = shape.anyOf?.map(resolve).find(({ type }) => !type || KINDS[type].fits(value));
    if (choice) visit(choice, value);
    else if (shape.anyOf || !fits(shape, value)) report(mismatch(shape, value));
    else if (isMapping(value)) visitMapping(shape, value);
    else if (Array.isArray(value) && shape.items)
      for (const [i, item] of value.entries()) visitBelow(i, shape.items, item);
  }

  function visitMapping(shape: Shape, value: Record<string, unknown>): void {
    const { properties = {}, required = [], additionalProperties, minProperties = 0, maxProperties = Infinity } = shape;
    const keys = Object.keys(value).filter((key) => value[key] !== undefined);
    let accepted = 0;
    for (const key of keys) {
      const below = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
      if (below) visitBelow(key, below, value[key]);
      if (below !== false) accepted++;
      else {
        const known = Object.keys(properties);
        report(`unknown key ${show(key)}.${didYouMean(key, known) || ` Use one of: ${known.join(", ")}.`}`, key);
      }
    }
    for (const key of required) {
      if (value[key] === undefined) report(`is missing: give ${expected(resolve(properties[key] ?? {}))}.`, key);
    }
    if (keys.length < minProperties || accepted > maxProperties) {
      const found = keys.length === 0 ? "no key" : `the keys ${keys.slice(0, 5).map(show).join(", ")}`;
      report(`must be ${expected(shape)}, but has ${found}.`);
    }
  }

  visit(top, value);
  return problems;
}

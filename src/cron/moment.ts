import type { Zone } from "./zone.ts";

/** An instant in ms, or a wall time (`2027-01-01T09:00:00.000`) that still needs a zone. */
export type Moment = number | string;

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(\.\d{1,9})?)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Reads ISO 8601 alone, since `Date.parse` guesses at anything else, in the host's zone. */
export function parseMoment(text: string): Moment | undefined {
  const [, date, time = "00:00", seconds = ":00", fraction = ".", offset] = ISO.exec(text) ?? [];
  const wall = `${date}T${time}${seconds}${fraction.padEnd(4, "0").slice(0, 4)}`;
  // The round trip refuses 30 February, which would otherwise roll over into March.
  if (new Date(`${wall}Z`).toJSON() !== `${wall}Z`) return undefined;
  if (offset === undefined) return wall;
  const suffix = /z/i.test(offset) ? "Z" : `${offset.slice(0, 3)}:${offset.length > 3 ? offset.slice(-2) : "00"}`;
  const instant = Date.parse(wall + suffix);
  return Number.isNaN(instant) ? undefined : instant;
}

export function instantOf(moment: Moment, zone: Zone): number {
  return typeof moment === "number" ? moment : zone.reaches(Date.parse(`${moment}Z`));
}

import { didYouMean, nearest } from "../input/nearest.ts";

const UTC_ALIAS = /^(etc\/)?(utc0?|uct|gmt([+-]?0)?|greenwich|universal|zulu)$/i;

/** Intl also takes abbreviations that are not IANA's, and guesses: to it, "BST" is Bangladesh. */
const FOREIGN_ABBREVIATION = /^(?!CET|EET|MET|WET|EST|MST|HST|PRC|ROC|ROK)[a-z]{3}$/i;

/** Cities that some runtimes report under their former spelling, and others under the present one. */
const RENAMED = new Map([
  ["Africa/Asmera", "Africa/Asmara"],
  ["America/Buenos_Aires", "America/Argentina/Buenos_Aires"],
  ["America/Catamarca", "America/Argentina/Catamarca"],
  ["America/Coral_Harbour", "America/Atikokan"],
  ["America/Cordoba", "America/Argentina/Cordoba"],
  ["America/Godthab", "America/Nuuk"],
  ["America/Indianapolis", "America/Indiana/Indianapolis"],
  ["America/Jujuy", "America/Argentina/Jujuy"],
  ["America/Louisville", "America/Kentucky/Louisville"],
  ["America/Mendoza", "America/Argentina/Mendoza"],
  ["Asia/Calcutta", "Asia/Kolkata"],
  ["Asia/Katmandu", "Asia/Kathmandu"],
  ["Asia/Rangoon", "Asia/Yangon"],
  ["Asia/Saigon", "Asia/Ho_Chi_Minh"],
  ["Atlantic/Faeroe", "Atlantic/Faroe"],
  ["Europe/Kiev", "Europe/Kyiv"],
  ["Pacific/Enderbury", "Pacific/Kanton"],
  ["Pacific/Ponape", "Pacific/Pohnpei"],
  ["Pacific/Truk", "Pacific/Chuuk"],
]);

const present = (name: string): string => RENAMED.get(name) ?? name;

/** Only known zones are kept, under their lower-case names, so it cannot outgrow the zone database. */
const known = new Map<string, string>();

function lookUp(name: string): string | undefined {
  if (UTC_ALIAS.test(name)) return "UTC";
  // Only newer runtimes take an offset such as "+05:30" for a zone, and a fleet may mix them.
  if (FOREIGN_ABBREVIATION.test(name) || !/^[a-z]/i.test(name)) return undefined;
  try {
    const resolved = new Intl.DateTimeFormat("en-US", { timeZone: name }).resolvedOptions().timeZone;
    const same = [resolved, present(resolved)].some((spelling) => spelling.toLowerCase() === name.toLowerCase());
    // Runtimes disagree on whether to follow a link such as "US/Eastern", so a link stays as it was typed.
    return same ? present(resolved) : name;
  } catch {
    return undefined;
  }
}

/** The zone's name as every runtime will spell it, or undefined if there is no such zone. */
export function canonicalZone(name: string): string | undefined {
  const canonical = known.get(name.toLowerCase()) ?? lookUp(name);
  if (canonical) known.set(name.toLowerCase(), canonical);
  return canonical;
}

/** A sentence, with a space before it, that leads from an unknown zone to a known one. */
export function zoneAdvice(typed: string): string {
  const general = ' Use an IANA name, such as "Europe/Berlin" or "UTC".';
  if (/^(utc|gmt)?\s*[+-]\d/i.test(typed)) return `${general} A fixed offset goes in utcOffset, in minutes.`;
  if (/^[a-z]{1,2}[sd]?t$/i.test(typed)) return ` An abbreviation can stand for several zones.${general}`;
  const names = ["UTC", ...Intl.supportedValuesOf("timeZone").map(present)];
  const cityOf = (name: string): string => name.slice(name.lastIndexOf("/") + 1);
  const city = nearest(cityOf(typed), names.map(cityOf));
  const byCity = names.find((name) => cityOf(name) === city);
  return byCity ? ` Did you mean "${byCity}"?` : didYouMean(typed, names) || general;
}

let own: { variable: string | undefined; zone: string | undefined } | undefined;

/** The process's zone, or undefined if its TZ variable names none. Asking Intl is slow, so that happens once per TZ. */
export function processZone(): string | undefined {
  const variable = process.env.TZ;
  if (!own || own.variable !== variable) {
    const isUtc = variable === "" || UTC_ALIAS.test(variable ?? "");
    const name: string | undefined = isUtc ? "UTC" : new Intl.DateTimeFormat().resolvedOptions().timeZone;
    own = { variable, zone: name === undefined ? undefined : canonicalZone(name) };
  }
  return own.zone;
}

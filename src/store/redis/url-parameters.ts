import { didYouMean } from "../../input/nearest.ts";
import { show } from "../../input/options.ts";

interface Rule {
  /** What the URL must be for the parameter to mean anything. */
  needs?: "tls" | "sentinel";
  /** The form of the value, and that form in words. */
  form?: [RegExp, string];
}

const RULES = {
  db: { form: [/^\d{1,5}$/, "a whole number"] },
  keyPrefix: {},
  family: { form: [/^[046]$/, "0, 4 or 6"] },
  waitForReplicas: { form: [/^\d{1,2}$/, "a whole number"] },
  ca: { needs: "tls" },
  cert: { needs: "tls" },
  key: { needs: "tls" },
  servername: { needs: "tls" },
  rejectUnauthorized: { needs: "tls", form: [/^(true|false)$/, "true or false"] },
  sentinelUsername: { needs: "sentinel" },
  sentinelPassword: { needs: "sentinel" },
} satisfies Record<string, Rule>;

const NAMES = Object.keys(RULES) as (keyof typeof RULES)[];
const SCHEMES = { tls: "rediss", sentinel: "redis+sentinel" };

export type UrlParameters = Partial<Record<keyof typeof RULES, string>>;

/** Reads what follows the ? of a Redis URL. */
export function readParameters(
  query: string,
  url: { tls: boolean; sentinel: boolean },
  refuse: (problem: string) => never,
): UrlParameters {
  const parameters: UrlParameters = {};
  // A + in a password or a path is not a space.
  for (const [given, value] of new URLSearchParams(query.replaceAll("+", "%2B"))) {
    const name = NAMES.find((known) => known === given);
    if (!name) {
      // What looks like a name may be the rest of a password that holds a ? or an &.
      const mayBeSecret = query.includes("@") || "sentinelPassword" in parameters;
      const fix = didYouMean(given, NAMES) || ` Use: ${NAMES.join(", ")}.`;
      if (mayBeSecret) return refuse(`has an unknown parameter.${fix} In a password, write ? and & as %3F and %26.`);
      return refuse(`has the unknown parameter ${show(given)}.${fix}`);
    }
    const { needs, form }: Rule = RULES[name];
    if (needs && !url[needs]) refuse(`has the parameter ${name}, so it must start with ${SCHEMES[needs]}.`);
    if (form && !form[0].test(value)) refuse(`needs ${form[1]} as ${name}.`);
    parameters[name] = value;
  }
  if ("cert" in parameters !== "key" in parameters) refuse("needs both cert and key for a client certificate.");
  return parameters;
}

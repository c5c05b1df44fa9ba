const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** The ms in `500ms`, `1.5s` or `1h30m`. Undefined for other text: a bare number too, since tools disagree on its unit. */
export function parseDuration(text: string): number | undefined {
  if (text === "0") return 0;
  let total = 0;
  const rest = text.replace(/(\d+(?:\.\d+)?) ?(ms|s|m|h|d) ?/gy, (_, amount: string, unit: string) => {
    total += Number(amount) * (UNIT_MS[unit] as number);
    return "";
  });
  return rest || !text ? undefined : Math.round(total);
}

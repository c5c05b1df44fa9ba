const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
] as const;

/** `340 ms`, `4.2 s`, `3 min 20 s`, `2 d 5 h`. */
export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.max(0, Math.round(ms))} ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))} s`;
  let seconds = Math.round(ms / 1000);
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  return UNITS.slice(first, first + 2)
    .flatMap(([unit, size]) => {
      const count = Math.floor(seconds / size);
      seconds %= size;
      return count ? `${count} ${unit}` : [];
    })
    .join(" ");
}

/** `in 5 min`, `3 h ago`, `now`. */
export function relative(at: number, now: number): string {
  const seconds = Math.round(Math.abs(at - now) / 1000);
  if (seconds < 2) return "now";
  // Two of a unit at least, so that 119 minutes do not read as one hour.
  const [unit, size] = UNITS.find(([, size]) => seconds >= size * 2) ?? ["s", 1];
  const span = `${Math.round(seconds / size)} ${unit}`;
  return at > now ? `in ${span}` : `${span} ago`;
}

const formats = new Map<string, Intl.DateTimeFormat>();

function format(at: number, options: Intl.DateTimeFormatOptions): string {
  const key = JSON.stringify(options);
  const known = formats.get(key) ?? new Intl.DateTimeFormat("en-US", { hourCycle: "h23", ...options });
  formats.set(key, known);
  return known.format(at);
}

export const timeOfDay = (at: number): string => format(at, { timeStyle: "medium" });

/** `Mar 1, 03:00:00`, with the year if it is not this one. The zone defaults to the browser's. */
export function dateTime(iso: string, timeZone?: string): string {
  const at = new Date(iso);
  const year = at.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  const day = format(+at, { year, month: "short", day: "numeric", timeZone });
  return `${day}, ${format(+at, { timeStyle: "medium", timeZone })}`;
}

/** The browser's zone at that time, as in `GMT+2`. */
export const zoneName = (iso: string): string =>
  format(Date.parse(iso), { year: "numeric", timeZoneName: "short" }).replace(/^.*, /, "");

export const browserZone = new Intl.DateTimeFormat().resolvedOptions().timeZone;

/** `zone` if this browser knows it, or else the browser's own. */
export function usableZone(zone: string | null): string {
  try {
    format(0, { timeZone: zone ?? browserZone });
    return zone ?? browserZone;
  } catch {
    return browserZone;
  }
}

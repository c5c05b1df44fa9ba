/** Longer text is compared by its start, which keeps a suggestion cheap whatever was typed. */
const COMPARED_LENGTH = 100;

/** Edits between two texts, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (last[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (beforeLast[j - 2] ?? Infinity) + 1 : Infinity;
      row.push(Math.min((last[j] as number) + 1, (row[j - 1] as number) + 1, replaced, swapped));
    }
    beforeLast = last;
    last = row;
  }
  return last[b.length] as number;
}

/** The candidate that `typed` most likely misspells or abbreviates, if any is close. */
export function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  const word = typed.slice(0, COMPARED_LENGTH).toLowerCase();
  const allowed = Math.max(1, Math.min(3, Math.round(word.length / 3)));
  let best: string | undefined;
  let bestDistance = allowed + 1;
  for (const candidate of candidates) {
    const other = candidate.slice(0, COMPARED_LENGTH).toLowerCase();
    const edits = Math.abs(other.length - word.length) > allowed ? Infinity : distance(word, other);
    const abbreviates = Math.min(word.length, other.length) >= 3 && (other.startsWith(word) || word.startsWith(other));
    const score = abbreviates ? Math.min(edits, allowed) : edits;
    if (score < bestDistance) [best, bestDistance] = [candidate, score];
  }
  return best;
}

/** ` Did you mean "x"?`, to append to a sentence, or nothing when no candidate is close. */
export function didYouMean(typed: string, candidates: Iterable<string>): string {
  const match = nearest(typed, candidates);
  return match === undefined ? "" : ` Did you mean ${JSON.stringify(match)}?`;
}

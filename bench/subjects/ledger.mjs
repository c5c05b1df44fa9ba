const entries = [];

/** The whole body of every measured job. */
export function note(job, tick) {
  entries.push(job, tick, performance.timeOrigin + performance.now() - tick);
}

/** Job, tick and lateness in ms, over and over. */
export function ledger() {
  return entries;
}

/** For a scheduler that does not say which tick it is running. That flatters one that is a whole period late. */
export function latestTick(periodMs) {
  // A timer may wake a little early.
  return Math.floor((Date.now() + 20) / periodMs) * periodMs;
}

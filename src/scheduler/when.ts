/** When a job runs. `schedule` is its schedule in words, if it has one. */
export function whenOf(schedule: string | undefined, runsAtStart: boolean): string {
  if (schedule === undefined) return runsAtStart ? "At start" : "On request";
  return runsAtStart ? `${schedule}, and at start` : schedule;
}

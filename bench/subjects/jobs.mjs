import { Clujo } from "clujo";

/** What the measured commands list and trigger. A named zone makes `ls` load the zone data. */
export default Array.from({ length: 10 }, (_, job) => {
  const cron = { pattern: `${job} 3 * * *`, options: { timezone: "Europe/Berlin" } };
  return new Clujo({ id: `job-${job}`, cron, runner() {} });
});

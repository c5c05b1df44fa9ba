import { schedule, setLogger } from "node-cron";
import { ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

function start({ jobs, pattern }) {
  // It warns of each tick that it drops. The benchmark counts those itself.
  setLogger({ info() {}, warn() {}, debug() {}, error: console.error });
  for (let job = 0; job < jobs; job++) schedule(pattern, ({ date }) => note(job, date.getTime()));
}

serve({ start, ledger });

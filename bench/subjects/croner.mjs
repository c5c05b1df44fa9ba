import { Cron } from "croner";
import { latestTick, ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

function start({ jobs, pattern, periodMs }) {
  for (let job = 0; job < jobs; job++) new Cron(pattern, () => note(job, latestTick(periodMs)));
}

serve({ start, ledger });

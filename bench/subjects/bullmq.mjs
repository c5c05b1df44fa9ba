import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

async function start({ url, jobs, pattern, replica }) {
  const connect = () => new Redis(url, { maxRetriesPerRequest: null });
  const run = async ({ data, opts }) => note(data.job, opts.prevMillis);
  await new Worker("bench", run, { connection: connect(), concurrency: 100 }).waitUntilReady();
  // Its schedules live in Redis, so one replica declares them for all.
  if (replica > 0) return;
  const queue = new Queue("bench", { connection: connect() });
  const declare = (_, job) => queue.upsertJobScheduler(`job-${job}`, { pattern }, { data: { job } });
  await Promise.all(Array.from({ length: jobs }, declare));
}

serve({ start, ledger });

import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

const DECLARING_MS_PER_JOB = 0.5;

async function start({ url, jobs, periodMs, pattern, byInterval, replica }) {
  const connect = () => new Redis(url, { maxRetriesPerRequest: null });
  const run = async ({ data, id }) => note(data.job, Number(id.split(":").at(-1)));
  await new Worker("bench", run, { connection: connect(), concurrency: 100 }).waitUntilReady();
  // Its schedules live in Redis, so one replica declares them for all.
  if (replica > 0) return;
  const queue = new Queue("bench", { connection: connect() });
  const startDate = Math.ceil((Date.now() + 500 + jobs * DECLARING_MS_PER_JOB) / periodMs) * periodMs;
  // A pattern's first tick comes after its start date.
  const repeat = byInterval ? { every: periodMs, startDate } : { pattern, startDate: startDate - 1 };
  const declare = (_, job) => queue.upsertJobScheduler(`job-${job}`, repeat, { data: { job } });
  await Promise.all(Array.from({ length: jobs }, declare));
}

serve({ start, ledger });

import { Redis } from "ioredis";
import { ledger, note } from "./ledger.mjs";
import { serve } from "./serve.mjs";

const BATCH = 500;
const CLAIM = `
  local tick, won = tonumber(ARGV[1]), {}
  for i = 2, #ARGV do
    if (tonumber(redis.call('HGET', KEYS[1], ARGV[i])) or 0) < tick then
      redis.call('HSET', KEYS[1], ARGV[i], ARGV[1])
      won[#won + 1] = ARGV[i]
    end
  end
  return won`;

/** One timer and one batched claim of this replica's share. No lock, no record, and no cover for a dead replica. */
async function start({ url, jobs, periodMs, replica, replicas }) {
  const redis = new Redis(url);
  const script = await redis.script("LOAD", CLAIM);
  const share = Array.from({ length: jobs }, (_, job) => job).filter((job) => job % replicas === replica);
  const claim = async (tick, batch) => {
    for (const job of await redis.evalsha(script, 1, "cursors", tick, ...batch)) note(Number(job), tick);
  };
  const wake = (tick) => {
    if (Date.now() < tick) return setTimeout(wake, tick - Date.now(), tick);
    for (let from = 0; from < share.length; from += BATCH) claim(tick, share.slice(from, from + BATCH));
    wake(tick + periodMs);
  };
  wake(Math.ceil(Date.now() / periodMs) * periodMs);
}

serve({ start, ledger });

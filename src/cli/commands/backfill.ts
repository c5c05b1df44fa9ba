import type { Command } from "commander";
import { instantOf, type Moment } from "../../cron/moment.ts";
import { zoneOf } from "../../cron/zone.ts";
import { EXIT } from "../failure.ts";
import { examples, flagsOf, type SharedFlags, toMoment } from "../flags.ts";
import { followBackfill } from "../remote/follow-backfill.ts";
import { interruption } from "../remote/polling.ts";
import { reach } from "../remote/reach.ts";
import { answer } from "../terminal/output.ts";
import { count, quoted, zonedTimes } from "../terminal/words.ts";

interface BackfillFlags extends SharedFlags {
  from: Moment;
  to: Moment;
  dryRun?: boolean;
  wait: boolean;
}

/** The range includes its end, so a bare date stands for the whole of that day. */
function toEnd(text: string): Moment {
  const moment = toMoment(text);
  return /^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T23:59:59.999` : moment;
}

async function backfill(id: string, flags: BackfillFlags): Promise<number> {
  const api = await reach(flags);
  const timezone = (await api.call("GET /api/jobs/:id", { id })).timezone ?? "UTC";
  const iso = (moment: Moment): string => new Date(instantOf(moment, zoneOf(timezone))).toISOString();
  const signal = interruption();
  const body = { from: iso(flags.from), to: iso(flags.to), dryRun: flags.dryRun };
  const reply = await api.call("POST /api/jobs/:id/backfill", { id, body });
  if ("ticks" in reply) {
    const { ticks } = reply;
    answer(flags, ticks, () => [...ticks.map(zonedTimes(timezone)), `${count(ticks.length, "tick")} would run.`]);
  } else if (reply.total === 0) {
    answer(flags, reply, () => `${quoted(id)} has no tick in that range.`);
  } else if (!flags.wait) {
    answer(flags, reply, () => `Queued ${count(reply.total, "tick")} of ${quoted(id)} as the backfill ${reply.id}`);
  } else {
    return followBackfill(api, reply, flags, signal);
  }
  return EXIT.done;
}

export function addBackfill(program: Command): void {
  program
    .command("backfill")
    .summary("run the ticks of a past range")
    .description(
      "Run the ticks of a past range in order, each with its own scheduledAt. Both ends are included, and the limit " +
        "is 1,000 ticks. A time without an offset is read in the job's zone.",
    )
    .argument("<id>", "the job")
    .requiredOption("--from <time>", "the start of the range", toMoment)
    .requiredOption("--to <time>", 'its end: a time, a whole day, or "now"', toEnd)
    .option("--dry-run", "list the ticks and run nothing")
    .option("--no-wait", "exit as soon as the ticks are queued")
    .addHelpText("after", examples("clujo backfill report --from 2026-03-01 --to 2026-03-07 --dry-run"))
    .action(async (id: string, _, command: Command) => {
      process.exitCode = await backfill(id, flagsOf(command));
    });
}

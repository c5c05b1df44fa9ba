import type { Command } from "commander";
import { examples, flagsOf, type SharedFlags, toText } from "../flags.ts";
import { reach } from "../remote/reach.ts";
import { answer } from "../terminal/output.ts";
import { count, quoted } from "../terminal/words.ts";

function describe(id: string, { aborted, dequeued }: { aborted: number; dequeued: number }): string {
  const done = [
    aborted && `told ${count(aborted, "run")} to stop`,
    dequeued && `dropped ${count(dequeued, "queued run")}`,
  ];
  return `${quoted(id)}: ${done.filter(Boolean).join(" and ") || "nothing to cancel"}.`;
}

export function addCancel(program: Command): void {
  program
    .command("cancel")
    .summary("abort a job's runs and drop those that wait")
    .description("Abort the signal of a job's runs, on whichever replica they are, and drop the runs that wait.")
    .argument("<id>", "the job")
    .option("--run <id>", "cancel only this run, or this backfill", toText)
    .addHelpText("after", examples("clujo cancel backup"))
    .action(async (id: string, _, command: Command) => {
      const flags = flagsOf<SharedFlags & { run?: string }>(command);
      const reply = await (await reach(flags)).call("POST /api/jobs/:id/cancel", { id, body: { runId: flags.run } });
      answer(flags, { id, ...reply }, () => describe(id, reply));
    });
}

import type { Command } from "commander";
import { examples, flagsOf } from "../flags.ts";
import { reach } from "../remote/reach.ts";
import { answer } from "../terminal/output.ts";
import { quoted } from "../terminal/words.ts";

export function addForget(program: Command): void {
  program
    .command("forget")
    .summary("drop the state of a job that no replica has")
    .description(
      "Drop the history and all other state of a job that no live replica has any more. This cannot be undone.",
    )
    .argument("<id>", "the job")
    .addHelpText("after", examples("clujo forget old-backup"))
    .action(async (id: string, _, command: Command) => {
      const flags = flagsOf(command);
      const reply = await (await reach(flags)).call("POST /api/jobs/:id/forget", { id });
      answer(flags, { id, ...reply }, () => `Forgot ${quoted(id)} and its history.`);
    });
}

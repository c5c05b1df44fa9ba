import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { messageOf, printable } from "../../log/text.ts";
import { EXIT, Failure } from "../failure.ts";
import { examples, flagsOf } from "../flags.ts";
import { answer } from "../terminal/output.ts";
import { paint } from "../terminal/style.ts";
import { shellWord } from "../terminal/words.ts";

/** It has no type annotations, so it serves as JavaScript too. */
const TEMPLATE = `import { Clujo, TaskGraph } from "clujo";

// A task starts once the tasks that it depends on are done, and gets their results in ctx.
const runner = new TaskGraph()
  .addTask({ id: "time", execute: () => new Date().toLocaleTimeString() })
  .addTask({
    id: "greet",
    dependencies: ["time"],
    retryPolicy: { maxRetries: 2, retryDelayMs: 1000 },
    execute: ({ ctx, run }) => run.log.info(\`Hello! It is \${ctx.time}.\`),
  })
  .build();

export default [
  new Clujo({
    id: "hello",
    // Every five seconds. Without the first field it is a classic pattern: "0 3 * * *" is daily at 03:00.
    cron: "*/5 * * * * *",
    runner,
  }),
];
`;

function write(file: string): void {
  if (!/\.m?[jt]s$/.test(file))
    throw new Failure(EXIT.usage, `${file}: give a name that ends in .ts, .mts, .js or .mjs.`);
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, TEMPLATE, { flag: "wx" });
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (code !== "EEXIST" || path !== file) throw new Failure(EXIT.usage, `Cannot write ${file}: ${messageOf(error)}`);
    throw new Failure(
      EXIT.usage,
      `${file} exists already, and is unchanged. Give another name: clujo init more-jobs.ts`,
    );
  }
}

export function addInit(program: Command): void {
  program
    .command("init")
    .summary("write a small jobs file to start from")
    .description("Write a small, working jobs file. It overwrites nothing.")
    .argument("[file]", "the file to write", "jobs.ts")
    .addHelpText("after", examples("clujo init", "clujo init src/jobs.ts"))
    .action((file: string, _, command: Command) => {
      write(file);
      answer(flagsOf(command), { file }, () => [
        `${paint("green", "✓")} Wrote ${printable(file)}. Run it, and reload on every save:`,
        "",
        paint("cyan", `  npx clujo start ${shellWord(file)} --watch`),
        "",
        "Then, in a second terminal:",
        "",
        paint("cyan", "  npx clujo ls"),
        paint("cyan", "  npx clujo trigger hello"),
      ]);
    });
}

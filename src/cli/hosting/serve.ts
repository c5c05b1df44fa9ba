import { listen } from "../../http/listen.ts";
import { toLogger } from "../../log/logger.ts";
import { type FileFlags, type ServerFlags, serverOptions } from "../flags.ts";
import { JobsFile } from "../loading/jobs-file.ts";
import { duration } from "../terminal/words.ts";
import { Host } from "./host.ts";
import { createLog, type LogFlags } from "./log.ts";
import { handleSignals } from "./signals.ts";
import { logStrayErrors } from "./stray-errors.ts";
import { watchFiles } from "./watch.ts";

export interface StartFlags extends FileFlags, ServerFlags, LogFlags {
  watch?: boolean;
  replica?: string;
  stopTimeout: number;
  notify?: string;
}

/** Runs a file's jobs until a signal says to stop. All that can be refused is tried before the first job starts. */
export async function serve(path: string, flags: StartFlags): Promise<void> {
  const log = createLog(flags);
  const logger = toLogger(log);
  logStrayErrors(logger);
  const file = new JobsFile(path, flags.format);
  const host = new Host(file, flags, log);
  const stop = handleSignals(() => void host.reload());
  const stopped = new Promise((resolve) => stop.addEventListener("abort", resolve));

  const readAt = Date.now();
  // From the first load on, or the ES modules that it imports would go unwatched.
  if (flags.watch) file.modules.refresh();
  await Promise.race([host.load(), stopped]);
  if (stop.aborted) return;

  const url = flags.notify ?? (process.env.CLUJO_NOTIFY_URL || undefined);
  const notifier = url
    ? (await import("../../http/notifier.ts")).startNotifier(host.control, { url, logger })
    : undefined;
  const server =
    flags.port === undefined ? undefined : await listen(host.app, { port: flags.port, ...serverOptions(flags) });
  if (server) logger.info({ event: "listening", url: server.url }, `Dashboard and API at ${server.url}`);

  host.start();
  if (flags.watch)
    void watchFiles(
      () => file.modules.files(),
      () => host.reload(),
      readAt,
      stop,
    );
  // Jobs with `unref` hold nothing open, and signal handlers do not either.
  const keepAlive = setInterval(() => {}, 2 ** 30);
  try {
    await Promise.race([stopped, host.refused]);
    logger.info(`Stopping on ${stop.reason}. Runs have ${duration(flags.stopTimeout)}; a second signal exits at once.`);
  } finally {
    await host.stop(flags.stopTimeout);
    await Promise.all([notifier?.stop(), server?.close()]);
    await host.handOver();
    clearInterval(keepAlive);
  }
  logger.info("Stopped");
}

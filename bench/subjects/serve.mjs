import { setTimeout as sleep } from "node:timers/promises";

const common = {
  cpuMs() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },
  peakBytes: () => process.resourceUsage().maxRSS * 1024,
  async heapBytes() {
    globalThis.gc();
    await sleep(0);
    return process.memoryUsage().heapUsed;
  },
};

/** Answers the benchmark's questions, and ends with it. */
export function serve(verbs) {
  process.on("message", async ({ verb, input }) =>
    process.send({ output: await { ...common, ...verbs }[verb](input) }),
  );
  process.on("disconnect", () => process.exit());
  process.send({});
}

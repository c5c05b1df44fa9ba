// Loaded before anything else, this makes the process's time of day wrong by the ms in the file `<replica>.skew`.
// SIGUSR2 has it read the file again, which steps the clock.
import { readFileSync } from "node:fs";

const TrueDate = Date;
const readSkew = () => Number(readFileSync(`${process.env.REPLICA}.skew`, "utf8"));
let skewMs = readSkew();
process.on("SIGUSR2", () => {
  skewMs = readSkew();
});

const now = () => TrueDate.now() + skewMs;
globalThis.trueNow = TrueDate.now;
globalThis.Date = new Proxy(TrueDate, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, key) => (key === "now" ? now : target[key]),
});

import { Session } from "node:inspector";

// The debugger sees every file that is compiled, whether it was imported or required.
const session = new Session();
const loaded = [];
session.connect();
session.on("Debugger.scriptParsed", ({ params }) => loaded.push(params.url));
session.post("Debugger.enable");
loaded.length = 0;
await import("clujo");
console.log(loaded.join("\n"));

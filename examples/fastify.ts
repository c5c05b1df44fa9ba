// A scheduler and its dashboard inside a Fastify server.
//   CLUJO_TOKEN=secret npx jiti examples/fastify.ts
// Then open http://localhost:3000/admin/jobs. With REDIS_URL set, any number of copies share the work.
import { Clujo, Scheduler } from "clujo";
import { createNodeHandler } from "clujo/http";
import Fastify from "fastify";

const scheduler = new Scheduler({ redis: process.env.REDIS_URL });
scheduler.addJob(new Clujo({ id: "digest", cron: "*/5 * * * *", runner: () => console.log("Sending the digest") }));

const app = Fastify();
app.post("/echo", async (request) => request.body);

const basePath = "/admin/jobs";
const handler = createNodeHandler(scheduler, { basePath, token: process.env.CLUJO_TOKEN });
await app.register(async (scope) => {
  // clujo reads its own bodies. Parsers are scoped, so the other routes keep theirs.
  scope.removeAllContentTypeParsers();
  scope.addContentTypeParser("*", (_request, _body, done) => done(null));
  for (const path of [basePath, `${basePath}/*`]) {
    scope.all(path, (request, reply) => handler(request.raw, reply.hijack().raw));
  }
});

app.addHook("onClose", () => scheduler.stop());
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => app.close());

scheduler.start();
await scheduler.ready();
const address = await app.listen({ port: Number(process.env.PORT ?? 3000), host: "127.0.0.1" });
console.log(`Dashboard at ${address}${basePath}`);

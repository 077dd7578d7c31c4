import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { connect } from "@nats-io/transport-node";
import { onTestFinished } from "vitest";
import { LOOPBACK } from "../../src/base/hosts.js";
import { Child } from "../../src/testing/child.js";
import { findNatsServer } from "../../src/testing/nats-server.js";
import { scratchFolder } from "./outside.js";

/** A nats-server of the test's own. It can be started again on its port, with its streams. */
export async function natsServer({ flags = ["-js"], settings = "", starts = true } = {}) {
  const folder = scratchFolder();
  const probe = createServer().listen(0, LOOPBACK);
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  writeFileSync(join(folder, "nats.conf"), settings);
  const server = {
    url: `nats://${LOOPBACK}:${port}`,
    async start() {
      const options = ["-a", LOOPBACK, "-p", port, "-sd", folder, "-c", join(folder, "nats.conf")];
      server.child = new Child([findNatsServer(), ...flags, ...options]);
      await server.child.waitFor(/Server is ready/);
    },
    async connect() {
      const client = await connect({ servers: server.url, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
      onTestFinished(() => client.close());
      return client;
    },
  };
  if (starts) await server.start();
  return server;
}

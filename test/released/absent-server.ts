import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";
import { LOOPBACK } from "../../src/base/hosts.js";

/** The address of a server that is away. It holds the port, so that no other program gets it, and hangs up at once. */
export async function absentServer() {
  const server = createServer((socket) => socket.destroy()).listen(0, LOOPBACK);
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `${LOOPBACK}:${server.address().port}`;
}

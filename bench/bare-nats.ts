// The NATS client alone: `publish URL SUBJECT BYTES` sends without pause, and `count URL SUBJECT` prints what has come.
import { connect } from "@nats-io/transport-node";

/** How many messages go out before it waits for the server. */
const WINDOW = 8;

const [role, servers, subject, bytes] = process.argv.slice(2);
const connection = await connect({ servers });
if (role === "count") {
  let count = 0;
  connection.subscribe(subject, { callback: () => void count++ });
  await connection.flush();
  console.error("listening");
  setInterval(() => console.error(`${count} frames`), 20);
} else {
  const body = new Uint8Array(Number(bytes)).fill(1);
  for (;;) {
    for (let sent = 0; sent < WINDOW; sent++) connection.publish(subject, body);
    await connection.flush();
  }
}

// NATS over TLS.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { boot, configOf, project, stages } from "../support/application.js";
import { natsServer } from "../support/nats.js";
import { makeCertificate, need, scratchFolder } from "../support/outside.js";

beforeEach((context) => need(context, "nats", "openssl"));

function identity() {
  const folder = scratchFolder();
  makeCertificate(folder);
  return { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
}

async function publishedThrough(url, params) {
  const out = { url: url.replace("nats:", "tls:"), subject: "cam.frames", ...params };
  const config = configOf([{ publishers: stages({ out: "nats" }) }], { main: { out } });
  const { acquire, get } = await boot(project({ "config.yaml": config }));
  await acquire(3);
  return get("pipe.main.out.frames");
}

it("reaches a server by its IP address, with a client certificate, and trusts no stranger", async () => {
  const [own, client] = [identity(), identity()];
  const settings = `tls { cert_file: "${own.cert}", key_file: "${own.key}", ca_file: "${client.cert}", verify: true }`;
  const { url } = await natsServer({ flags: [], settings });
  const files = { tls_ca_file: own.cert, tls_cert_file: client.cert, tls_key_file: client.key };
  expect(await publishedThrough(url, files)).toBe(3);
  await expect(publishedThrough(url, { ...files, tls_ca_file: client.cert })).rejects.toThrow(
    /self.signed certificate/,
  );
  await expect(publishedThrough(url.replace("127.0.0.1", "localhost"), files)).rejects.toThrow(/Host: localhost/);
  await expect(publishedThrough(url, { ...files, tls_key_file: own.key })).rejects.toThrow(
    "no PEM certificate with its key",
  );
});

it("reaches a server that expects the handshake before it says anything", async () => {
  const { cert, key } = identity();
  const { url } = await natsServer({ flags: [] });
  // This stands for `handshake_first`, which nats-server has from 2.10.4.
  const front = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) => {
    const back = connect(new URL(url).port, "127.0.0.1");
    for (const each of [socket, back]) each.on("error", () => {});
    back.once("data", (info) => {
      socket.write(String(info).replace("{", '{"tls_required":true,'));
      socket.pipe(back).pipe(socket);
    });
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void front.close());
  await once(front, "listening");
  expect(await publishedThrough(`tls://127.0.0.1:${front.address().port}`, { tls_ca_file: cert })).toBe(3);
});

import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { CameraClient } from "../../src/opcua/client/client.js";
import { crypto } from "../../src/opcua/crypto.js";
import { identityOf } from "../../src/opcua/identity.js";
import {
  InMemoryCertificateKeyPairProvider,
  MessageSecurityMode,
  OPCUAClient,
  SecurityPolicy,
} from "../../src/opcua/node-opcua.js";
import { privateKey } from "../../src/opcua/private-key.js";
import { hashPassword, saveUser } from "../../src/service/access/users-file.js";
import { hostSimulator } from "../support/hosted.js";
import { need, scratchFolder } from "../support/outside.js";
import { plainClient } from "../support/plain-client.js";
import { endpointOf, onFreePorts, start } from "../support/programs.js";

it("without users the certificate is the same after a restart, apart from that for users, and a damaged one is renewed", async () => {
  const pki = scratchFolder();
  const certificateOfNewServer = async () => {
    const { endpoint } = await hostSimulator(["--pki", pki]);
    return (await plainClient(endpoint)).session.serverCertificate.toString("hex");
  };
  const first = await certificateOfNewServer();
  const [file] = readdirSync(join(pki, "anonymous")).map((name) => join(pki, "anonymous", name));
  expect([await certificateOfNewServer(), new X509Certificate(readFileSync(file)).raw.toString("hex")]).toEqual([
    first,
    first,
  ]);
  expect(readdirSync(pki)).toEqual(["anonymous"]);
  writeFileSync(file, "damaged");
  const renewed = await certificateOfNewServer();
  expect([renewed === first, await certificateOfNewServer()]).toEqual([false, renewed]);
});

async function securedFolder() {
  const cwd = scratchFolder();
  await saveUser(join(cwd, "users.yaml"), { name: "me", role: "operator", hash: await hashPassword("secret") });
  const launch = async () => start("fgf-sim", await onFreePorts(["--users", "users.yaml", "--pki", "pki"]), { cwd });
  return {
    cwd,
    launch,
    path: join(cwd, "pki/own/certs/certificate.pem"),
    keyPath: join(cwd, "pki/own/private/private_key.pem"),
  };
}

it("a pinned certificate is kept when it has expired or names another host, with a warning, and never without its key", async () => {
  const { launch, path, keyPath } = await securedFolder();
  const first = await launch();
  await endpointOf(first);
  await first.stop();
  expect(first.stderr).toBe("");
  const { cert } = await crypto.createSelfSignedCertificate({
    privateKey: await privateKey,
    applicationUri: "urn:elsewhere:envision-fgf",
    subject: "/CN=old",
    dns: ["elsewhere"],
    notBefore: new Date("2020-01-01"),
    notAfter: new Date("2021-01-01"),
    purpose: crypto.CertificatePurpose.ForApplication,
  });
  writeFileSync(path, cert);
  writeFileSync(keyPath, (await crypto.privateKeyToPEM(await privateKey)).privPem);

  const second = await launch();
  const camera = await CameraClient.connect(await endpointOf(second), {
    user: "me",
    password: "secret",
    serverCertificate: path,
  });
  await camera.close();
  expect(second.stderr).toMatch(/has expired.*\n.*another host: it names urn:elsewhere/);
  rmSync(keyPath);
  const third = await launch();
  expect([await third.ended, third.stderr]).toEqual([1, expect.stringMatching(/private_key\.pem: no such file/)]);
  expect(readFileSync(path, "utf8")).toBe(cert);
});

it("the log says why a client's certificate was refused", async (context) => {
  need(context, "openssl");
  const { cwd, launch, path } = await securedFolder();
  const server = await launch();
  const endpoint = await endpointOf(server);
  const tryWith = async (status, identity) => {
    const client = OPCUAClient.create({
      securityMode: MessageSecurityMode.SignAndEncrypt,
      securityPolicy: SecurityPolicy.Basic256Sha256,
      serverCertificate: new X509Certificate(readFileSync(path)).raw,
      endpointMustExist: false,
      connectionStrategy: { maxRetry: 0 },
      ...identity,
    });
    onTestFinished(() => client.disconnect());
    // node-opcua's client would put its certificate's URI in the place of another.
    if (identity.claims) client._getApplicationUri = () => identity.claims;
    await expect(client.connect(endpoint).then(() => client.createSession())).rejects.toThrow(status);
  };
  const request =
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=plain -keyout k.pem -out c.pem -addext subjectAltName=URI:urn:plain";
  // Making a certificate with node-opcua may leave this variable set to the text "undefined".
  const { OPENSSL_CONF: _, ...env } = process.env;
  execFileSync("openssl", request.split(" "), { cwd, env, stdio: "pipe" });
  const [pem, keyPem] = ["c.pem", "k.pem"].map((name) => readFileSync(join(cwd, name), "utf8"));
  const key = crypto.makePrivateKeyFromPem(keyPem);
  await tryWith("BadCertificateUseNotAllowed", {
    certificateKeyPairProvider: new InMemoryCertificateKeyPairProvider([new X509Certificate(pem).raw], key),
  });
  await server.waitFor(/certificate was refused: the keyUsage of "plain" lacks digitalSignature and dataEncipherment/);
  await tryWith("BadCertificateUriInvalid", { ...(await identityOf("test")), claims: "urn:someone:else" });
  await server.waitFor(/refused: it names urn:\S+:test, but .* has the application URI urn:someone:else/);
});

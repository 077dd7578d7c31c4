import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { connect as connectTcp, createServer } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { CameraClient } from "../../src/opcua/client/client.js";
import { identityOf } from "../../src/opcua/identity.js";
import { AttributeIds, MessageSecurityMode, OPCUAClient, UserTokenType } from "../../src/opcua/node-opcua.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { boot, configOf, project } from "../support/application.js";
import { endpointOf, expectOneLine, run, start } from "../support/programs.js";
import { ask, openViewer, pageOf } from "../support/web.js";

const PASSWORDS = { watcher: "only-to-look-ä", driver: "hands:on the wheel" };
const withPassword = (password) => ({ ...process.env, FGF_PASSWORD: password });

/** A port mapping, as of a container, that keeps all that passes through it. */
async function startRelay() {
  const relay = { target: 0, traffic: [] };
  const server = createServer((client) => {
    const far = connectTcp(relay.target, "127.0.0.1");
    for (const socket of [client, far])
      socket.on("data", (data) => relay.traffic.push(data)).on("error", () => client.destroy());
    client.pipe(far).pipe(client);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return Object.assign(relay, { port: server.address().port });
}

it("with users, an observer only reads, strangers get nothing, and no password is seen on the wire or in a log", async () => {
  const cwd = project({ "users.yaml": "# the night shift\n", "driver.txt": `${PASSWORDS.driver}\r\n` });
  expect(
    (await run("fgf-users", ["add", "users.yaml", "watcher"], { cwd, env: withPassword(PASSWORDS.watcher) })).status,
  ).toBe(0);
  expect(
    (
      await run("fgf-users", ["add", "users.yaml", "driver", "--role", "operator", "--password-file", "driver.txt"], {
        cwd,
      })
    ).status,
  ).toBe(0);
  expect(readFileSync(join(cwd, "users.yaml"), "utf8")).toMatch(/the night shift[\s\S]*scrypt:/);

  const [relay, streamPort] = [await startRelay(), await freeUdpPort()];
  const flags = [
    "--users",
    "users.yaml",
    "--pki",
    "pki",
    "--advertise-host",
    "localhost",
    "--advertise-port",
    relay.port,
    "-l",
    "TRACE",
  ];
  const simulator = start("fgf-sim", ["-u", 0, "-p", streamPort, "--http-port", 0, ...flags], { cwd, isProcess: true });
  relay.target = Number(new URL(await endpointOf(simulator)).port);
  const [endpoint, page] = [`opc.tcp://localhost:${relay.port}`, await pageOf(simulator)];
  const serverCertificate = join(cwd, "pki/own/certs/certificate.pem");
  const logIn = async (user, password = PASSWORDS[user], certificate = serverCertificate) => {
    const camera = await CameraClient.connect(endpoint, { user, password, serverCertificate: certificate });
    onTestFinished(() => camera.close());
    return camera;
  };

  const watcher = await logIn("watcher");
  await expect(watcher.set({ "ctrl.nWidth": 8 })).rejects.toThrow("BadUserAccessDenied");
  const isQuery = (method) => /^(std\.Get|GetLoggers|rec\.Rec(Status|Files)|(alarms|setups)\.List)/.test(method);
  for (const method of watcher.paths("method")) {
    const outcome = await watcher.call(method).catch(({ message }) => message);
    expect(String(outcome).includes("BadUserAccessDenied"), method).toBe(!isQuery(method));
  }
  const conditionCall = (objectId, methodId, inputArguments) =>
    watcher.session.call({ objectId, methodId, inputArguments }).then(({ statusCode }) => statusCode.name);
  expect([
    await conditionCall("ns=1;s=:alarms:disk_low:", "i=2948", []),
    await conditionCall("i=2782", "i=3875", [{ dataType: "UInt32", value: 1 }]),
    // A refresh is let through, as far as its subscription.
  ]).toEqual(["BadUserAccessDenied", "BadSubscriptionIdInvalid"]);
  const rightsOf = async ({ session }) => {
    const { UserAccessLevel, AccessLevel, UserExecutable } = AttributeIds;
    const reads = [
      ["ctrl.nWidth", AccessLevel],
      ["ctrl.nWidth", UserAccessLevel],
      ["Start", UserExecutable],
      ["std.GetState", UserExecutable],
    ];
    const results = await session.read(
      reads.map(([path, attributeId]) => ({ nodeId: `ns=4;s=Cameras.Sim.${path}`, attributeId })),
    );
    return results.map(({ value }) => value.value);
  };
  expect([await rightsOf(watcher), await rightsOf(await logIn("driver"))]).toEqual([
    [3, 1, false, true],
    [3, 3, true, true],
  ]);
  expect(Object.values(await watcher.getAll(["ctrl.nWidth", "stat.sSubstate"]))).toEqual([512, "Idle"]);
  const asDriver = ["-u", endpoint, "--user", "driver", "--password-file", "driver.txt"];
  expect(
    await run("fgf-client", [...asDriver, "--server-cert", serverCertificate, "set", "ctrl.nWidth=16"], { cwd }),
  ).toMatchObject({ status: 0 });
  expect(await watcher.get("ctrl.nWidth")).toBe(16);

  await expect(logIn("driver", "a guess")).rejects.toThrow("the user or the password is wrong");
  await expect(logIn(PASSWORDS.driver, "swapped")).rejects.toThrow("the user or the password is wrong");
  await expect(CameraClient.connect(endpoint)).rejects.toThrow("wants a user");
  await expect(CameraClient.connect(endpoint, { serverCertificate })).rejects.toThrow("wants a user");
  await expect(CameraClient.connect(endpoint, { user: "driver", password: "x" })).rejects.toThrow(
    "needs the server's certificate",
  );
  const stranger = await identityOf("stranger");
  writeFileSync(join(cwd, "other.der"), stranger.certificateKeyPairProvider.getCertificate());
  await expect(logIn("driver", undefined, join(cwd, "other.der"))).rejects.toThrow("does not have the certificate");

  const plain = OPCUAClient.create({ ...stranger, endpointMustExist: false, connectionStrategy: { maxRetry: 0 } });
  await plain.connect(endpoint);
  onTestFinished(() => plain.disconnect());
  const offered = await plain.getEndpoints();
  expect(offered.map(({ endpointUrl }) => endpointUrl)).toContain(endpoint);
  for (const { securityMode, securityPolicyUri, userIdentityTokens } of offered) {
    expect([securityMode, securityPolicyUri.split("#")[1]]).toEqual([
      MessageSecurityMode.SignAndEncrypt,
      "Basic256Sha256",
    ]);
    expect(userIdentityTokens.map(({ tokenType }) => tokenType)).not.toContain(UserTokenType.Anonymous);
  }

  const properties = Object.entries({
    stream_port: streamPort,
    user: "driver",
    password_file: join(cwd, "driver.txt"),
    server_cert: serverCertificate,
  });
  const devices = [
    { adapter: "envision", address: endpoint, properties: properties.map(([name, value]) => ({ name, value })) },
  ];
  await (
    await boot(project({ "config.yaml": configOf([], { expo: { win_width: 32, win_height: 32 } }, { devices }) }))
  ).acquire(2);

  const as = (user, password = PASSWORDS[user]) => ({ auth: `${user}:${password}` });
  const statusOf = async (route, options) => (await ask(page + route, options)).status;
  const [write, call] = [{ body: { values: { "ctrl.nWidth": 4 } } }, { body: { path: "Stop" } }];
  for (const [who, expected] of [
    [{}, [401, 401, 401, 401]],
    [as("watcher"), [200, 200, 403, 403]],
    [as("driver"), [200, 200, 200, 200]],
  ]) {
    const requests = [
      ["metrics", {}],
      ["api/model", {}],
      ["api/write", write],
      ["api/call", call],
    ];
    expect(await Promise.all(requests.map(([route, options]) => statusOf(route, { ...options, ...who })))).toEqual(
      expected,
    );
  }
  expect([await openViewer(page), await statusOf("healthz"), (await openViewer(page, as("watcher"))).frames]).toEqual([
    401,
    200,
    [],
  ]);
  expect(await statusOf("api/call", { body: { path: "std.GetState" }, ...as("watcher") })).toBe(200);
  const guesses = [];
  for (let guess = 0; guess < 25 && guesses.at(-1) !== 429; guess++)
    guesses.push(await statusOf("metrics", as("driver", `guess ${guess}`)));
  expect([guesses[0], guesses.at(-1)]).toEqual([401, 429]);

  const seen = [
    Buffer.concat(relay.traffic).toString(),
    simulator.stderr,
    readFileSync(join(cwd, "users.yaml"), "utf8"),
  ].join();
  expect(simulator.stderr).toContain("as driver was refused");
  for (const secret of [...Object.values(PASSWORDS), "a guess", "guess 1"]) expect(seen).not.toContain(secret);
  expect(statSync(join(cwd, "pki")).mode & 0o077).toBe(0);

  // The same folder gives the same certificate again, and here it serves for HTTPS too.
  const before = readFileSync(serverCertificate, "utf8");
  await simulator.stop();
  const tls = ["--tls-cert", serverCertificate, "--tls-key", "pki/own/private/private_key.pem"];
  const securePage = await pageOf(
    start("fgf-sim", ["-u", 0, "-p", streamPort, "--http-port", 0, ...flags, ...tls], { cwd }),
  );
  const pinned = {
    ca: before,
    checkServerIdentity: (_, { raw }) =>
      raw.equals(new X509Certificate(before).raw) ? undefined : new Error("another"),
  };
  expect([securePage.slice(0, 6), (await ask(`${securePage}metrics`, { ...pinned, ...as("watcher") })).status]).toEqual(
    ["https:", 200],
  );
});

it.for([
  [["--http-host", "0.0.0.0", "--http-port", 0], /--users FILE, or --allow-anonymous/],
  [["--http-host", "0.0.0.0", "--http-port", 0, "--users", "u.yaml"], /in clear; add --tls-cert/],
  [["--users", "u.yaml", "--allow-anonymous"], /contradict/],
  [["--users", "u.yaml"], /^(?!.*letmein).*u\.yaml:2: driver has no valid hash/],
])("refuses to start with %s", async ([flags, message]) => {
  const cwd = project({ "u.yaml": "users:\n  - { name: driver, role: Operator, hash: letmein }\n" });
  expectOneLine(await run("fgf-sim", ["-u", 0, ...flags], { cwd }), message);
});

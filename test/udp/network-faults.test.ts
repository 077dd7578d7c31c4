// Narrow links, wrong MTUs, second senders and cut connections: each loss is counted, and its cause named.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect as connectTcp, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Child, freeUdpPort } from "../../src/testing/child.js";
import { findPython } from "../../src/testing/python.js";
import { boot, configOf, project } from "../support/application.js";
import { packetize, writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { connectHosts, connectInside, createHost } from "../support/namespaces.js";
import { need, scratchFolder } from "../support/outside.js";
import { acquire, endpointOf, start, startReceiver, untilState } from "../support/programs.js";

const RECEIVER = "10.3.0.2";

function createLink(context) {
  need(context, "namespaces");
  const [near, far] = [createHost(), createHost()];
  connectHosts([near, far], "data", "10.3.0");
  return { near, far };
}

function shape(host, rate, packets) {
  host.sh(`tc qdisc replace dev data root handle 1: htb default 1
    tc class replace dev data parent 1: classid 1:1 htb rate ${rate} quantum 60000
    tc qdisc replace dev data parent 1:1 pfifo limit ${packets}`);
}

async function startSender(host, side, args) {
  const cube = writeRampCube(join(scratchFolder(), "cube.fits"), side, side, 1);
  const simulator = start("fgf-sim", ["-s", cube, ...args], { prefix: host.prefix });
  const camera = await connectInside(host, await endpointOf(simulator));
  const counts = async () => Object.values(await camera.getAll(["pipe.main.rtms.frames", "pipe.main.rtms.failed"]));
  return { simulator, camera, counts };
}

describe("on a link with room for the mean rate", () => {
  it.for([
    ["batched", "1gbit", 100, 2048],
    ["batched", "1gbit", 2, 512],
    ["dgram", "100mbit", 1000, 1024],
  ])("%s loses nothing at %s with a queue of %i packets", async ([transport, rate, packets, side], context) => {
    const { near, far } = createLink(context);
    shape(near, rate, packets);
    const { receiver, port } = await startReceiver(["-a", RECEIVER, "--frames", 5, "--timeout", 20], far);
    const { camera, counts } = await startSender(near, side, ["-a", RECEIVER, "-p", port, "--transport", transport]);
    await acquire(camera, 5);
    expect([await receiver.json(), await counts()]).toMatchObject([{ frames: 5, incomplete: 0 }, [5, 0]]);
  });

  it("dgram counts what a short queue drops, and then sends less at a time", async (context) => {
    const { near, far } = createLink(context);
    shape(near, "20mbit", 30);
    const { receiver, port } = await startReceiver(["-a", RECEIVER], far);
    const args = ["-a", RECEIVER, "-p", port, "--transport", "dgram", "--rate", 4];
    const { simulator, camera, counts } = await startSender(near, 400, args);
    await acquire(camera, 8);
    const [frames, failed] = await counts();
    expect([frames > 0, failed > 0]).toEqual([true, true]);
    expect(simulator.stderr).toMatch(/this host dropped \d+ packets: the interface's queue/);
    await expect.poll(() => near.sh("tc -s qdisc show dev data")).not.toMatch(/backlog [1-9]/);
    await receiver.stop();
    expect(await receiver.json()).toMatchObject({ frames });
  });
});

it("a queue that takes nothing fails each frame, and a host that is switched off is named and holds nobody back", async (context) => {
  const { near } = createLink(context);
  const { simulator, camera, counts } = await startSender(near, 512, ["-a", "10.3.0.9", "--rate", 100]);
  await camera.call("Start");
  await simulator.waitFor(/the host 10\.3\.0\.9 cannot be reached/);
  await camera.call("Stop");
  const [frames, failed] = await counts();
  expect(failed).toBe(0);

  await camera.set({ "pipe.main.rtms.address": "10.3.0.255" });
  shape(near, "1gbit", 0);
  await acquire(camera, 20);
  expect(await counts()).toEqual([frames, 20]);
  expect(simulator.stderr).toContain("this host dropped");
});

it("with too small an MTU at the receiver, frames count as lost, fgfRecv ends, and both name the cause", async (context) => {
  const { near, far } = createLink(context);
  near.sh("ip link set data mtu 9000");
  const properties = [{ name: "stream_address", value: RECEIVER }];
  const devices = [{ adapter: "rtms", width: 128, height: 128, properties }];
  const cwd = project({ "c.yaml": configOf([], {}, { devices, tasks: { acquisition: { allow_lost_frames: true } } }) });
  const grabber = start("ccf-ctrl", ["-c", "c.yaml", "--start"], { cwd, prefix: far.prefix });
  const { camera } = await startSender(near, 128, ["-a", RECEIVER, "--rate", 50, "--no-gso"]);
  const client = await connectInside(far, await endpointOf(grabber));
  await acquire(camera, 20);
  await expect.poll(() => client.get("stat.nLostFrames")).toBe(20);
  expect(grabber.stderr).toMatch(/frames are lost: .*sender's MTU/);

  await grabber.stop();
  await camera.set({ "ctrl.nOpMode": 2 });
  await camera.call("Start");
  for (const limit of ["--seconds", "--timeout"]) {
    const receiver = start("fgf-recv", ["-a", RECEIVER, "--json", limit, 1.5], far);
    expect(await receiver.json()).toMatchObject({ frames: 0, incomplete: expect.toSatisfy((count) => count > 5) });
    expect(receiver.stderr).toContain("sender's MTU");
  }
});

it.for(["batched", "dgram"])(
  "of two senders, fgfRecv by %s stays with one until it falls silent",
  async (transport, context) => {
    need(context, "linux");
    const cwd = scratchFolder();
    const { receiver, port } = await startReceiver(["--transport", transport, "-o", "got.fits", "--frames", 22], {
      cwd,
    });
    const [first, second, renewed] = [0, 1, 2].map(() => createSocket("udp4"));
    onTestFinished(() => [first, second, renewed].forEach((socket) => void socket.close()));
    const send = async (socket, sampleId, width) => {
      const image = { width, height: 2, pixelType: "uint16", sampleId, bytes: new Uint16Array(2 * width) };
      for (const datagram of packetize(image)) await new Promise((sent) => socket.send(datagram, port, sent));
    };
    for (let id = 0; id < 10; id++) await send(first, id, 4).then(() => send(second, 300_000 + id, 8));
    // A sender that opens a new socket, as at Reset, and goes on counting is still the same one.
    for (let id = 10; id < 20; id++) await send(renewed, id, 4);
    let id = 300_010;
    await send(second, id++, 8);
    // If the second of silence ended in the middle of a frame, that frame would rightly count as incomplete.
    await sleep(1200);
    const timer = setInterval(() => send(second, id++, 8), 50);
    const report = await receiver.json().finally(() => clearInterval(timer));
    expect(report).toMatchObject({ frames: 22, missed: 0, incomplete: 0 });
    expect(report.otherSenderPackets).toBeGreaterThanOrEqual(10 * 6);
    expect(receiver.stderr.match(/two senders|fallen silent|saved \S+/g)).toEqual([
      "two senders",
      "fallen silent",
      `saved ${join(cwd, "got.fits")}`,
      `saved ${join(cwd, "got-2.fits")}`,
    ]);
  },
);

it("with --no-gso, a raw socket on the same host sees each packet by itself", async (context) => {
  need(context, "namespaces", "astropy");
  const host = createHost();
  const { camera } = await startSender(host, 64, ["--mtu", 1500, "--no-gso"]);
  const largestPacket = async () => {
    const script = `import socket
raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP)
print("ready", flush=True)
sizes = []
while sum(sizes) < 64 * 64 * 2: sizes.append(len(raw.recv(65536)))
print(max(sizes))`;
    const reader = new Child([...host.prefix, findPython("astropy"), "-c", script]);
    await reader.waitFor(/ready/);
    await acquire(camera, 1);
    return Number((await reader.waitFor(/(\d+)\n/))[1]);
  };
  expect(await largestPacket()).toBeLessThanOrEqual(1500);
  await camera.set({ "pipe.main.rtms.gso": true });
  expect(await largestPacket()).toBeGreaterThan(1500);
});

it("where the system is Windows, dgram joins a group without binding to its address", async (context) => {
  need(context, "namespaces");
  const host = createHost();
  // A required file also runs in the receiving thread.
  const pretence = join(scratchFolder(), "windows.cjs");
  writeFileSync(pretence, 'Object.defineProperty(process, "platform", { value: "win32" });');
  const script = `const { receive } = await import("envision-fgf");
    const frames = receive({ address: "239.7.7.7", netif: "lo" });
    console.log("port", await frames.listening);
    for await (const { width } of frames) process.exit(width);`;
  const reader = new Child([...host.prefix, process.execPath, "--input-type=module", "-e", script], {
    cwd: packagePath(),
    env: { ...process.env, NODE_OPTIONS: `--require ${pretence}` },
  });
  await reader.waitFor(/port/);
  expect(host.sh("ss -Huln")).toContain("0.0.0.0:59000");
  await startSender(host, 8, ["-a", "239.7.7.7", "-n", "lo", "--start"]);
  expect(await reader.ended).toBe(8);
});

/** A TCP relay whose connections can be closed, or left open and silent as behind a firewall. */
async function startRelay(targetPort) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return client.destroy();
    const far = connectTcp(targetPort, "127.0.0.1");
    for (const socket of [client, far]) sockets.add(socket.on("error", () => {}));
    client.pipe(far).pipe(client);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const each = (action) => sockets.forEach((socket) => void action(socket));
  onTestFinished(() => each((socket) => socket.destroy()) ?? void server.close());
  return {
    url: `opc.tcp://127.0.0.1:${server.address().port}`,
    cut(how) {
      isCut = true;
      each((socket) => (how === "closed" ? socket.destroy() : socket.unpipe()));
    },
    mend: () => (isCut = false),
  };
}

it.for(["closed", "silent"])("the envision adapter notices a %s control connection while frames flow", async (how) => {
  const port = await freeUdpPort();
  const far = await hostSimulator(["-s", writeRampCube(join(scratchFolder(), "c"), 32, 24, 1), "-p", port]);
  const relay = await startRelay(new URL(far.endpoint).port);
  const devices = [{ adapter: "envision", address: relay.url, properties: [{ name: "stream_port", value: port }] }];
  const { app, get, call, until } = await boot(
    project({ "config.yaml": configOf([], { expo: { frame_rate: 200 } }, { devices }) }),
  );
  await app.start();
  relay.cut(how);
  await until("error");
  expect(get("stat.sSystemErrorText")).toMatch(/the connection to opc.* is lost/);
  relay.mend();
  await until("acquiring");

  relay.cut(how);
  expect([await call("Stop"), get("stat.sRpcErrorText")]).toEqual([
    1,
    expect.stringContaining("may still be acquiring"),
  ]);
  expect([await call("Stop"), await far.camera.get("stat.sSubstate")]).toEqual([1, "Acquisition"]);
  relay.mend();
  await until("idle");
  await untilState(far.camera, "Idle");
  expect(await call("Stop")).toBe(0);
});

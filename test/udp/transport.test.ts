import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { loggerFrom } from "../../src/base/logger.js";
import { Arena } from "../../src/kernels/arena.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { DatagramBatch } from "../../src/udp/batch.js";
import { openReceiver, openSender } from "../../src/udp/transport.js";
import { randomBytes, writeRampCube } from "../support/frames/images.js";
import { connectHosts, createHost } from "../support/namespaces.js";
import { need, scratchFolder } from "../support/outside.js";
import { acquire, endpointOf, expectOneLine, run, start, startReceiver, startSimulator } from "../support/programs.js";

const TRANSPORTS = ["batched", "dgram"];
const arena = new Arena();
const batch = new DatagramBatch(arena);
const common = { arena, log: loggerFrom(() => {}), address: "127.0.0.1" };

async function receiverOn(transport, port) {
  const datagrams = [];
  const sink = { accept: (address, length) => datagrams.push(Buffer.from(arena.bytesAt(address, length))) };
  const receiver = await openReceiver(transport, { ...common, port, sink, bufferBytes: 2 ** 22 });
  onTestFinished(() => receiver.close());
  const take = async (count) => {
    while (datagrams.length < count) expect(await receiver.receive(20_000)).toBe(true);
    return datagrams;
  };
  return { receiver, take };
}

async function senderTo(transport, port) {
  const sender = await openSender(transport, { ...common, port, bufferBytes: 2 ** 18, segments: true });
  onTestFinished(() => sender.close());
  return (datagrams) => {
    batch.clear();
    for (const datagram of datagrams)
      arena.bytesAt(batch.add(1, datagram.length).address, datagram.length).set(datagram);
    return sender.send(batch);
  };
}

describe.for(TRANSPORTS)("%s", (transport) => {
  const needs = transport === "batched" ? ["linux"] : [];

  it.for(TRANSPORTS)("keeps the bounds and order of datagrams sent to %s", async (other, context) => {
    need(context, "linux");
    const lengths = [78, ...Array(70).fill(200), 100, 42, 1472, 1472, 1473, 1, 1, 65507];
    const sent = lengths.map(randomBytes);
    const { receiver, take } = await receiverOn(other, 0);
    await (await senderTo(transport, receiver.port))(sent);
    expect(await take(sent.length)).toEqual(sent);
    expect(await receiver.receive(10)).toBe(false);
  });

  it("sends on while nobody listens, and loses nothing to that afterwards", async (context) => {
    need(context, ...needs);
    const port = await freeUdpPort();
    const send = await senderTo(transport, port);
    for (let round = 0; round < 5; round++) await send([Buffer.from("unheard")]);
    const { take } = await receiverOn(transport, port);
    await send([Buffer.from("first"), Buffer.from("second")]);
    expect((await take(2)).map(String)).toEqual(["first", "second"]);
  });

  it("names a port that is in use", async (context) => {
    need(context, ...needs);
    const { receiver } = await receiverOn(transport, 0);
    expectOneLine(await run("fgf-recv", ["-p", receiver.port, "--transport", transport]), /port is in use/);
  });

  it("multicasts through the interface that was named, in packets that fit its MTU", async (context) => {
    need(context, "namespaces");
    const [sending, receiving] = [createHost(), createHost()];
    connectHosts([sending, receiving], "control", "10.1.0");
    connectHosts([sending, receiving], "data", "10.2.0");
    sending.sh("ip route add default dev control; ip link set data mtu 1300");
    receiving.sh("ip route add default dev control");
    const stream = ["-a", "239.1.2.3", "-p", 59000, "--transport", transport];
    const { receiver } = await startReceiver([...stream, "-n", "data", "--frames", 20], { prefix: receiving.prefix });
    const cube = writeRampCube(join(scratchFolder(), "cube.fits"), 64, 64, 2);
    const args = [...stream, "-n", "10.2.0.1", "-s", cube, "--start", "--rate", 100, "-l", "INFO"];
    const simulator = start("fgf-sim", args, { prefix: sending.prefix });
    await endpointOf(simulator);
    expect(await receiver.json()).toMatchObject({ frames: 20, incomplete: 0, missed: 0, badPackets: 0 });
    expect(simulator.stderr).toContain(`by ${transport}, MTU 1300`);
    expectOneLine(
      await run("fgf-sim", [...stream, "-n", "data", "--mtu", 1500], { prefix: sending.prefix }),
      /more than the 1300 of data/,
    );
  });
});

it("resumes a batch after any number of its datagrams, as after a sendmmsg that was cut short", async (context) => {
  need(context, "linux");
  const { encodeSocketAddress, LinuxSocket, sendmmsg } = await import("../../src/udp/linux.js");
  const { MessageList } = await import("../../src/udp/message-list.js");
  const [list, socket] = [new MessageList(arena), new LinuxSocket(() => {})];
  onTestFinished(() => socket.close());
  const fill = (address, bytes) => {
    const content = randomBytes(bytes, address);
    arena.bytesAt(address, bytes).set(content);
    return content;
  };
  batch.clear();
  const sent = [
    [1, 78, 0],
    [5, 50, 200],
    [1, 50, 64],
    [3, 42, 0],
  ].flatMap(([count, ownBytes, bodyBytes]) => {
    const run = Object.assign(batch.add(count, ownBytes, bodyBytes), {
      bodyAddress: arena.allocate(1000),
      tailBytes: 2,
    });
    return Array.from({ length: count }, (_, index) => {
      const own = fill(run.address + index * ownBytes, ownBytes);
      return Buffer.concat([
        own.subarray(0, -2),
        fill(run.bodyAddress + index * bodyBytes, bodyBytes),
        own.subarray(-2),
      ]);
    });
  });
  const { receiver, take } = await receiverOn("batched", 0);
  for (let skipped = 0; skipped < sent.length; skipped++) {
    list.build(batch, skipped, 3, encodeSocketAddress(common.address, receiver.port));
    expect(sendmmsg(socket.fd, list.pointers[0], list.count, 0)).toBe(list.count);
    expect((await take(sent.length - skipped)).splice(0)).toEqual(sent.slice(skipped));
  }
});

it("falls back to dgram with one warning where koffi cannot load", async (context) => {
  need(context, "linux");
  const preload = join(scratchFolder(), "no-koffi.cjs");
  writeFileSync(
    preload,
    `require("node:module")._extensions[".node"] = process.dlopen = () => { throw new Error("no addons here"); };`,
  );
  const env = { ...process.env, NODE_OPTIONS: `--require ${preload}` };
  const { receiver, port } = await startReceiver(["--frames", 3]);
  const cube = writeRampCube(join(scratchFolder(), "cube.fits"), 64, 64, 2);
  const { simulator, camera } = await startSimulator(["-p", port, "-s", cube], { env, isProcess: true });
  await acquire(camera, 3);
  expect(await camera.get("stat.sTransport")).toBe("dgram");
  expect(await receiver.json()).toMatchObject({ frames: 3 });
  expect(simulator.stderr).toMatch(/^[^\n]*WARNING[^\n]*batched transport cannot load[^\n]*using dgram[^\n]*\n$/);
});

it("names the sysctl when the kernel grants less buffer than was asked for", async (context) => {
  need(context, "linux");
  const { stderr } = await run("fgf-recv", ["-p", 0, "--transport", "dgram", "--buffer-mb", 1000, "--timeout", 0.01]);
  expect(stderr).toMatch(/granted \d+ of the 1048576000 bytes.*sysctl -w net\.core\.rmem_max=1048576000/);
});

import { createSocket } from "node:dgram";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { freeUdpPort } from "../../src/testing/child.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { startForeignCamera } from "../support/cameras/foreign-camera.js";
import { listen, packetize, writeRampCube } from "../support/frames/images.js";
import { bootRecorder, inspect, range } from "../support/frames/recordings.js";
import { hostSimulator } from "../support/hosted.js";
import { connectHosts, connectInside, createHost } from "../support/namespaces.js";
import { need, python } from "../support/outside.js";
import { acquire, endpointOf, start, startReceiver, startSimulator } from "../support/programs.js";

const NOTE = plugin(
  "Publisher",
  "publish: (f) => note(JSON.stringify([f.number, f.pixels[0], f.width, f.height, f.timeSeconds]))",
);
const notesOf = (folder) => readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n").map(JSON.parse);
const properties = (values) => Object.entries(values).map(([name, value]) => ({ name, value }));
const LOSSY = { tasks: { acquisition: { allow_lost_frames: true } } };

async function bootWith(device, server = {}) {
  const folder = project({
    "config.yaml": configOf([{ publishers: stages({ out: "./out.js" }) }], {}, { devices: [device], ...server }),
    "out.js": NOTE,
  });
  return { folder, ...(await boot(folder)) };
}

describe("monitoring", () => {
  it("counts lost frames, which are gaps in a recording, or bring Error where they are not allowed", async (context) => {
    need(context, "astropy", "fitsverify");
    const dcs = { sim: { file: "cube.fits", lose_every: 4 } };
    const { rec, get, acquire } = await bootRecorder({}, {}, { dcs, server: LOSSY });
    await rec("RecStart");
    await acquire(7);
    const status = await rec("RecStop");
    expect([get("stat.nLostFrames"), status.framesLost, status.framesSkipped]).toEqual([2, 2, 0]);
    expect(inspect(status.dpFiles)[0]).toMatchObject({
      FRAME: [0, 1, 2, 4, 5, 6, 8],
      firsts: [0, 1000, 2000, 4000, 5000, 6000, 1000],
    });

    const strict = await bootRecorder({}, {}, { dcs });
    await strict.rec("RecStart");
    await strict.app.start();
    await strict.until("error");
    expect((await strict.rec("RecWait")).recStatus).toMatchObject({
      status: "Failed",
      framesProcessed: 3,
      info: expect.stringContaining("allow_lost_frames is false"),
    });
  });

  it("notices a camera that goes while idle, acquiring or stalled, reconnects, and resumes unless stopped", async () => {
    const tasks = { monitoring: { period: 0.05, frame_timeout: 3 } };
    const { app, get, call, until, folder } = await bootWith({ adapter: "simulator", width: 8, height: 8 }, { tasks });
    const outage = async (fault, cause, meanwhile = () => {}) => {
      await call("device.Write", fault, "600");
      await until("error");
      expect(get("stat.sSystemErrorText")).toMatch(cause);
      await meanwhile();
      await call("device.Write", fault, "0");
    };
    await outage("disconnect", /disconnected/);
    await until("idle");
    expect(get("stat.sSystemErrorText")).toBe("");

    app.controls.write("nWidth", 4);
    await app.start();
    await outage("stall", /no frame came for 3\.0 s/, () => app.controls.write("nWidth", 6));
    const before = get("stat.nFrameCounter");
    await until("acquiring");
    await expect.poll(() => get("stat.nFrameCounter")).toBeGreaterThan(before);
    await outage("disconnect", /disconnected/, () => app.stop());
    await until("idle");
    expect(notesOf(folder).map(([number, , width]) => [number, width])).toEqual(
      range(0, get("stat.nFrameCounter")).map((number) => [number, 4]),
    );
    expect(app.engine.slotsInUse).toBe(0);
  });
});

it.for(["batched", "dgram"])(
  "the rtms adapter, by %s, keeps order and timestamps, counts each loss once, and drops what came while idle",
  async (transport, context) => {
    need(context, "linux");
    const port = await freeUdpPort();
    const device = { adapter: "rtms", width: 4, height: 4, properties: properties({ stream_port: port, transport }) };
    const { app, get, folder, until } = await bootWith(device, LOSSY);
    const socket = createSocket("udp4");
    onTestFinished(() => void socket.close());
    const sample = (sampleId, width = 4, taiSeconds = 1000 + sampleId) =>
      packetize({
        width,
        height: 2,
        pixelType: "uint16",
        sampleId,
        taiSeconds,
        bytes: new Uint16Array(2 * width).fill(sampleId),
      });
    const send = (...datagrams) =>
      Promise.all(datagrams.map((datagram) => new Promise((sent) => socket.send(datagram, port, sent))));

    await send(...sample(1), ...sample(2));
    await app.start();
    const [early, late] = [sample(5), sample(6, 3)];
    await send(
      ...sample(3).slice(2),
      ...sample(4),
      early[0],
      late[2],
      late[1],
      ...early.slice(1),
      late[0],
      late[3],
      ...sample(7).slice(1),
      ...sample(9),
    );
    await send(...sample(0, 4, 5000), ...sample(1, 4, 5001).slice(1));
    await expect.poll(() => get("stat.nLostFrames")).toBe(3);
    await expect
      .poll(() => notesOf(folder))
      .toEqual([
        [0, 4, 4, 2, 967],
        [1, 5, 4, 2, 968],
        [2, 6, 3, 2, 969],
        [5, 9, 4, 2, 972],
        [6, 0, 4, 2, 4963],
      ]);
    await send(...sample(2, 9, 5002));
    await until("error");
    expect(get("stat.sSystemErrorText")).toMatch(/larger than .* 32 bytes; check the device's width/);
    await app.stop();
    await until("idle");
    expect(app.engine.slotsInUse).toBe(0);
  },
);

it("the rtms adapter rides out a stray image between good ones, and refuses more pixels than its chip has", async () => {
  const port = await freeUdpPort();
  const { app, get, until } = await bootWith(
    { adapter: "rtms", width: 4, height: 4, properties: properties({ stream_port: port }) },
    LOSSY,
  );
  const socket = createSocket("udp4");
  onTestFinished(() => void socket.close());
  const send = (sampleId, width) => {
    for (const datagram of packetize({
      width,
      height: 4,
      pixelType: "uint8",
      sampleId,
      bytes: new Uint8Array(4 * width),
    }))
      socket.send(datagram, port);
  };
  await app.start();
  for (const [sampleId, width] of [4, 8, 4, 20, 4].entries()) send(sampleId, width);
  await expect
    .poll(() => [get("pipe.main.out.frames"), get("stat.nLostFrames"), app.state])
    .toEqual([3, 2, "acquiring"]);
  // As many bytes as the chip has, so it fits a slot, but not what a recipe has set aside for each pixel.
  send(5, 8);
  await until("error");
  expect(get("stat.sSystemErrorText")).toMatch(/8 x 4 uint8 image has more pixels/);
});

it("fgfSim, the envision adapter, a recipe and fgfRecv make a chain with exact pixels, which survives a restart", async (context) => {
  need(context, "astropy");
  const streamPort = await freeUdpPort();
  const cwd = project({});
  const cube = writeRampCube(join(cwd, "cube.fits"), 40, 30, 1000);
  const { receiver, port } = await startReceiver(["-o", "got.fits", "--frames", 20], { cwd });
  const far = await startSimulator(["-s", cube, "-p", streamPort], { isProcess: true });
  const { images, port: copyPort } = await listen();
  const device = { adapter: "envision", address: far.endpoint, properties: properties({ stream_port: streamPort }) };
  const processing = [{ recipes: stages({ flip: "window" }), publishers: stages({ out: "rtms", copy: "rtms" }) }];
  const dcs = {
    expo: { frame_rate: 200, win_start_x: 3, win_width: 20, bin_y: 2 },
    main: { flip: { flip_x: true }, out: { port }, copy: { port: copyPort } },
  };
  const { app, get, call, acquire, until } = await boot(
    project({
      "config.yaml": configOf(processing, dcs, { devices: [device], tasks: { monitoring: { period: 0.2 } } }),
    }),
  );
  expect([get("stat.nChipWidth"), get("stat.sCameraModel"), await call("device.Read", "ctrl.nOffsetX")]).toEqual([
    40,
    "Simulator (cube.fits)",
    "3",
  ]);

  await acquire(20);
  expect(await far.camera.getAll(["stat.sSubstate", "stat.nWidth", "stat.nHeight"])).toEqual({
    "stat.sSubstate": "Idle",
    "stat.nWidth": 20,
    "stat.nHeight": 15,
  });
  expect(await receiver.json()).toMatchObject({ frames: 20, missed: 0 });
  expect(
    python(
      cwd,
      `
window = fits.getdata("cube.fits")[:20, :, 3:23]
show(np.array_equal(fits.getdata("got.fits"), (window[:, ::2] + window[:, 1::2])[:, :, ::-1]))`,
    ),
  ).toBe(true);

  // Flat out, the far end has always sent more than was taken.
  Object.assign(app.controls.values, { lrFrameRate: 5000, lrExpoTime: 1e-4 });
  for (const round of range(0, 5)) {
    await expect.poll(() => images.length).toBe(20 + 2 * round);
    await acquire(2);
  }
  await expect
    .poll(() => images.slice(20).map(({ pixels }) => pixels[0]))
    .toEqual(range(0, 10).map((index) => images[index % 2].pixels[0]));

  Object.assign(app.controls.values, { nOpMode: 2, lrFrameRate: 100 });
  await app.start();
  await far.simulator.stop("SIGKILL");
  await until("error");
  expect(get("stat.sSystemErrorText")).toMatch(/connection to opc\.tcp.* is lost/);
  const before = get("stat.nTotalFrameCounter");
  await hostSimulator(["-s", cube, "-p", streamPort, "-u", new URL(far.endpoint).port]);
  await until("acquiring");
  await expect.poll(() => images.length).toBeGreaterThan(before + 3);
  expect(images.at(-1)).toMatchObject({ width: 20, height: 15 });
});

it.for([{ flat: false }, { flat: true }])(
  "the envision adapter suits a server that is not ours, with flat: $flat",
  async (form) => {
    const port = await freeUdpPort();
    const { endpoint, ctrl, stat } = await startForeignCamera(port, form);
    const device = {
      protocol: "ENVision",
      address: endpoint,
      width: 16,
      height: 12,
      properties: properties({ stream_port: port }),
    };
    const { app, get, acquire, folder } = await bootWith(device);
    await acquire(2);
    Object.assign(app.controls.values, { nOffsetX: 4, nWidth: 10, nBinX: 2, lrExpoTime: 0.0001 });
    await acquire(2);
    expect([ctrl, stat.sSubstate, get("stat.sCameraSn")]).toMatchObject([
      { nOffsetX: 4, nWidth: 10, nHeight: 12, nBinX: 2, nOpMode: 2 },
      "Idle",
      "7",
    ]);
    expect(notesOf(folder).map((note) => note.slice(0, 4))).toEqual([
      [0, 1, 16, 12],
      [1, 1, 16, 12],
      [2, 2, 5, 12],
      [3, 2, 5, 12],
    ]);
    expect(notesOf(folder)[0][4]).toBe(2000 - 37);
  },
);

it("two multicast receivers on a bridge get every frame on the interface asked for, and 1 % packet loss gives no wrong one", async (context) => {
  need(context, "namespaces", "nftables");
  const hosts = [createHost(), createHost(), createHost()];
  connectHosts(hosts, "control", "10.1.0");
  connectHosts(hosts, "data", "10.2.0");
  for (const host of hosts) host.sh("ip route add default dev control");
  const [sender, ...receivers] = hosts;
  const check = plugin(
    "Publisher",
    `publish({ pixels, number }) {
    note(JSON.stringify([number, pixels.every((value, index) => value === pixels[0] + index) ? pixels[0] : -1]));
  }`,
  );
  const nodes = await Promise.all(
    receivers.map(async (host, index) => {
      const stream = { stream_address: "239.5.5.5", stream_netif: "data", transport: ["batched", "dgram"][index] };
      const devices = [{ adapter: "rtms", width: 64, height: 64, properties: properties(stream) }];
      const cwd = project({
        "config.yaml": configOf([{ publishers: stages({ out: "./out.js" }) }], {}, { devices, ...LOSSY }),
        "out.js": check,
      });
      const application = start("ccf-ctrl", ["-c", "config.yaml", "--start"], { cwd, prefix: host.prefix });
      return { cwd, camera: await connectInside(host, await endpointOf(application)) };
    }),
  );
  const cube = writeRampCube(join(nodes[0].cwd, "cube.fits"), 64, 64, 50);
  // By dgram, or the veth pairs would carry each run of packets as one, and the filter would drop whole runs.
  const args = ["-s", cube, "-a", "239.5.5.5", "-n", "data", "--rate", 200, "--transport", "dgram"];
  const source = await connectInside(sender, await endpointOf(start("fgf-sim", args, { prefix: sender.prefix })));
  await acquire(source, 300);
  for (const { cwd } of nodes)
    await expect.poll(() => notesOf(cwd)).toEqual(range(0, 300).map((number) => [number, 1000 * (number % 50)]));

  for (const host of receivers) {
    host.sh(
      "nft 'add table ip t; add chain ip t c { type filter hook input priority 0; }; add rule ip t c udp dport 59000 numgen inc mod 100 == 37 drop'",
    );
  }
  await acquire(source, 300);
  for (const { cwd, camera } of nodes) {
    // Every hundredth of 2400 packets, each from another frame.
    await expect.poll(() => notesOf(cwd).length).toBe(600 - 24);
    expect(notesOf(cwd).filter(([number, first]) => first !== 1000 * (number % 50))).toEqual([]);
    const counts = await camera.getAll(["stat.nLostFrames", "stat.nTotalFrameCounter", "pipe.main.out.frames"]);
    expect(Object.values(counts)).toEqual([24, 576, 576]);
  }
});

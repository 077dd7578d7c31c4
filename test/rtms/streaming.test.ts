import { execFileSync } from "node:child_process";
import {
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  openSync,
  readdirSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { readFits } from "envision-fgf";
import { expect, it, onTestFinished } from "vitest";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { encodeHeader, formatCard } from "../../src/fits/cards.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { listen, writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { acquire, expectOneLine, run, start, startReceiver, startSimulator, untilState } from "../support/programs.js";

const NO_LOSS = { incomplete: 0, missed: 0, badPackets: 0 };

it.for([
  ["batched", "batched", ["--mtu", 1500], startSimulator],
  ["batched", "dgram", ["--mtu", 9000], hostSimulator],
  ["dgram", "batched", ["--checksum"], hostSimulator],
])(
  "a cube goes from file to wire to file bit for bit, by %s to %s with %s",
  async ([sending, receiving, flags, launch], context) => {
    need(context, "astropy", "fitsverify", "linux");
    const cwd = scratchFolder();
    python(
      cwd,
      `
cube = np.random.default_rng(1).integers(0, 65536, (7, 61, 93)).astype("u2")
cube[0, 0, :4] = [0, 32767, 32768, 65535]
fits.writeto("cube.fits", cube)`,
    );
    const { receiver, port } = await startReceiver(["-o", "got.fits", "--frames", 100, "--transport", receiving], {
      cwd,
    });
    const args = ["-s", join(cwd, "cube.fits"), "-p", port, "--rate", 200, "--transport", sending, ...flags];
    const { camera } = await launch(args);
    expect(await camera.getAll(["stat.sSubstate", "stat.sTransport"])).toEqual({
      "stat.sSubstate": "Idle",
      "stat.sTransport": sending,
    });
    await camera.call("Start");
    expect(await receiver.json()).toMatchObject({ frames: 100, ...NO_LOSS });
    expect(await receiver.ended).toBe(0);
    expectValidFits(join(cwd, "got.fits"));
    expect(
      python(
        cwd,
        `
got = fits.getdata("got.fits")
show([got.dtype.name, got[0, 0, :4].tolist(), np.array_equal(got, fits.getdata("cube.fits")[np.arange(100) % 7])])`,
      ),
    ).toEqual(["uint16", [0, 32767, 32768, 65535], true]);
  },
);

it("every pixel type is cut, binned and saturated as NumPy does it, and a new geometry gets a new file", async (context) => {
  need(context, "astropy", "fitsverify");
  const cwd = scratchFolder();
  const types = JSON.stringify(PIXEL_TYPE_NAMES);
  python(
    cwd,
    `
random = np.random.default_rng(2)
for name in ${types}:
    if "float" in name: cube = random.integers(-1000, 1000, (2, 23, 37)) / 8
    else: cube = random.integers(np.iinfo(name).min, np.iinfo(name).max, (2, 23, 37)) // random.choice([1, 1, 50], (2, 23, 1))
    fits.writeto(name, cube.astype(name))
fits.writeto("cube.fits", cube)`,
  );
  const { receiver, port } = await startReceiver(["-o", "got.fits", "--frames", 32], { cwd });
  const { camera } = await hostSimulator(["-s", join(cwd, "cube.fits"), "-p", port, "--rate", 100]);
  for (const type of PIXEL_TYPE_NAMES) {
    copyFileSync(join(cwd, type), join(cwd, "cube.fits"));
    await camera.call("Reset");
    await acquire(camera, 2);
    await camera.set({
      "ctrl.nOffsetX": 5,
      "ctrl.nOffsetY": 2,
      "ctrl.nWidth": 31,
      "ctrl.nHeight": 21,
      "ctrl.nBinX": 3,
      "ctrl.nBinY": 2,
    });
    await acquire(camera, 2);
    expect(Object.values(await camera.getAll(["stat.nWidth", "stat.nHeight", "stat.sPixelType"]))).toEqual([
      10,
      10,
      type,
    ]);
  }
  expect(await receiver.ended).toBe(0);
  const names = Array.from({ length: 16 }, (_, index) => (index === 0 ? "got.fits" : `got-${index + 1}.fits`));
  expectValidFits(...names.map((name) => join(cwd, name)));
  expect(
    python(
      cwd,
      `
def check(name, whole, binned):
    cube = fits.getdata(name)
    info = np.finfo(name) if "float" in name else np.iinfo(name)
    sums = cube[:, 2:22, 5:35].astype("f8").reshape(2, 10, 2, 10, 3).sum((2, 4)).clip(info.min, info.max)
    return [whole.dtype.name, np.array_equal(whole, cube), np.array_equal(binned, sums)]
got = [fits.getdata(name) for name in ${JSON.stringify(names)}]
show(list(map(check, ${types}, got[::2], got[1::2])))`,
    ),
  ).toEqual(PIXEL_TYPE_NAMES.map((type) => [type, true, true]));
});

it("a window gives the same frames in whichever order its nodes were written", async () => {
  const { images, port } = await listen();
  const { camera } = await hostSimulator(["-s", writeRampCube(join(scratchFolder(), "c"), 20, 10, 3), "-p", port]);
  const window = Object.entries({ nOffsetX: 13, nBinX: 3, nOffsetY: 6, nBinY: 2, nWidth: 7, nHeight: 4 });
  const orders = window.flatMap((_, turn) => {
    const order = [...window.slice(turn), ...window.slice(0, turn)];
    return [order, order.toReversed()];
  });
  for (const order of orders) {
    await camera.set({
      "ctrl.nOffsetX": 0,
      "ctrl.nOffsetY": 0,
      "ctrl.nWidth": 20,
      "ctrl.nHeight": 10,
      "ctrl.nBinX": 10,
    });
    await camera.call("Setup");
    for (const [name, value] of order) await camera.set({ [`ctrl.${name}`]: value });
    await acquire(camera, 1);
  }
  await expect.poll(() => images.length).toBe(orders.length);
  // Six pixels of a ramp sum to six times the one at their centre.
  const pixels = Uint16Array.from([144, 147, 184, 187], (centre) => 6 * centre);
  for (const image of images)
    expect(image).toMatchObject({ width: 2, height: 2, offsetX: 13, offsetY: 6, binX: 3, binY: 2, pixels });
});

it("after each of 200 Start/Stop cycles the frames received equal stat.nFrameCounter", async () => {
  const { images, port, counts } = await listen();
  const { camera } = await hostSimulator([
    "-s",
    writeRampCube(join(scratchFolder(), "c"), 8, 8, 5),
    "-p",
    port,
    "--rate",
    1000,
  ]);
  for (let cycle = 0; cycle < 200; cycle++) {
    // Every other cycle takes the second slot that cutting needs. The pool has 22, so a leak would soon empty it.
    await camera.set({ "ctrl.nWidth": 8 - (cycle % 2) });
    const before = images.length;
    await camera.call("Start");
    if (cycle % 3 === 0) await expect.poll(() => images.length, { interval: 1 }).toBeGreaterThan(before);
    await camera.call("Stop");
    const status = await camera.getAll(["stat.sSubstate", "stat.nFrameCounter"]);
    expect(status["stat.sSubstate"]).toBe("Idle");
    await expect.poll(() => images.length - before, { interval: 1 }).toBe(status["stat.nFrameCounter"]);
    if (images.length > before) expect(images[before].pixels[1]).toBe(1);
  }
  expect(counts()).toEqual({ complete: await camera.get("stat.nTotalFrameCounter"), ...NO_LOSS });
});

it("counters and sampleId pass 2^32", async () => {
  const { images, port, counts } = await listen();
  const cube = writeRampCube(join(scratchFolder(), "c"), 8, 8, 1);
  const { camera } = await hostSimulator(["-s", cube, "-p", port, "--rate", 1000, "--first-frame", 2 ** 32 - 2]);
  await acquire(camera, 5);
  await expect.poll(() => images.map(({ sampleId }) => sampleId)).toEqual([2 ** 32 - 2, 2 ** 32 - 1, 0, 1, 2]);
  expect(counts()).toMatchObject(NO_LOSS);
  expect(Object.values(await camera.getAll(["stat.nTotalFrameCounter", "stat.nFrameCounter"]))).toEqual([3, 5]);
});

it("a cube larger than memory plays from disk, and a file that shrinks brings Error", async () => {
  const path = join(scratchFolder(), "sparse.fits");
  const cards = Object.entries({ SIMPLE: true, BITPIX: 16, NAXIS: 3, NAXIS1: 32, NAXIS2: 32, NAXIS3: 2 ** 27 });
  const planes = [1, 2, 3].map((value) => Buffer.alloc(2048, Buffer.of(0, value)));
  writeFileSync(path, Buffer.concat([encodeHeader(cards.map(([key, value]) => formatCard(key, value))), ...planes]));
  truncateSync(path, 2880 + 2 ** 38);
  const { images, port } = await listen();
  const { camera } = await hostSimulator(["-s", path, "-p", port, "--rate", 100]);
  await acquire(camera, 4);
  await expect.poll(() => images.map(({ pixels }) => pixels[1023])).toEqual([1, 2, 3, 0]);

  truncateSync(path, 2880 + 2048);
  await camera.call("Start");
  await untilState(camera, "Error");
  expect(await camera.get("stat.sSystemErrorText")).toMatch(/sparse\.fits: it is truncated/);
  writeRampCube(path, 5, 4, 1);
  await camera.call("Reset");
  expect(Object.values(await camera.getAll(["stat.sSubstate", "stat.sSystemErrorText", "ctrl.nWidth"]))).toEqual([
    "Idle",
    "",
    5,
  ]);
});

it("the stream options reach the wire, and fgfRecv takes the geometry from its own", async () => {
  const cwd = scratchFolder();
  const stream = ["--topic-id", 77, "--tai-offset", 1000];
  const { receiver, port } = await startReceiver(
    [...stream, "--width", 30, "--height", 20, "--frames", 2, "-o", "got"],
    { cwd },
  );
  const { socket, port: ownPort } = await listen();
  const datagrams = [];
  socket.on("message", (datagram) => datagrams.push(datagram) && socket.send(datagram, port));
  const flags = ["--component-id", 9, "--no-leader-info", "--checksum", "--mtu", 576, "--ttl", 3];
  const { camera } = await hostSimulator([
    "-s",
    writeRampCube(join(cwd, "c"), 30, 20, 2),
    "-p",
    ownPort,
    ...stream,
    ...flags,
  ]);
  const beforeSeconds = Date.now() / 1000;
  await acquire(camera, 2);
  expect(await receiver.json()).toMatchObject({ frames: 2, ...NO_LOSS });
  const imageIn = (name) => (({ width, planes, pixels }) => [width, planes, pixels])(readFits(join(cwd, name)));
  expect(imageIn("got")).toEqual(imageIn("c"));
  expect(datagrams.slice(0, 5).map(({ length }) => length)).toEqual([46, 546, 546, 258, 42]);
  const [leader] = datagrams;
  expect([leader.readUInt32BE(0), leader.readUInt16BE(4), leader.readUInt16BE(44) > 0]).toEqual([77, 9, true]);
  expect(leader.readDoubleBE(16) - 1000).toBeGreaterThan(beforeSeconds);
  expect(leader.readDoubleBE(16) - 1000).toBeLessThan(Date.now() / 1000);
});

it("--max-gbps holds the simulator back, and no frame is skipped for it", async () => {
  const { receiver, port } = await startReceiver(["--frames", 40]);
  const cube = writeRampCube(join(scratchFolder(), "c"), 100, 100, 1);
  const { camera } = await hostSimulator(["-s", cube, "-p", port, "--rate", 1e5, "--max-gbps", 0.01]);
  const startMs = performance.now();
  await acquire(camera, 40);
  expect(performance.now() - startMs).toBeGreaterThan((39 * 20_000 * 8) / 1e4);
  expect(await receiver.json()).toMatchObject({ frames: 40, ...NO_LOSS });
  expect(await camera.get("stat.nSkippedFrames")).toBe(0);
});

it("fgfRecv keeps what came when it is interrupted, fails short of --frames, and overwrites only when asked", async (context) => {
  need(context, "fitsverify");
  const cwd = scratchFolder();
  const { receiver, port } = await startReceiver(["-o", "got.fits", "--frames", 10, "--progress"], {
    cwd,
    isProcess: true,
  });
  const { camera } = await hostSimulator(["-s", writeRampCube(join(cwd, "c"), 8, 8, 1), "-p", port, "--rate", 100]);
  await acquire(camera, 3);
  await receiver.waitFor(/3 frames of 8 x 8 uint16/);
  expect(existsSync(join(cwd, "got.fits"))).toBe(false);
  expect(await receiver.stop("SIGINT")).toBe(1);
  expect(receiver.stderr).toContain("only 3 of 10 frames came");
  expect(await receiver.json()).toMatchObject({ frames: 3, latencyUs: { p50: expect.any(Number) } });
  expectValidFits(join(cwd, "got.fits"));

  const silent = ["-p", 0, "--timeout", 0.05, "-o"];
  expectOneLine(await run("fgf-recv", [...silent, "got.fits"], { cwd }), /got\.fits exists.*--overwrite/);
  expectOneLine(
    await run("fgf-recv", [...silent, "no/such.fits"], { cwd, isProcess: true }),
    /cannot write no\/such\.fits: no such file/,
  );
  expect((await run("fgf-recv", [...silent, "got.fits", "--overwrite"], { cwd })).status).toBe(0);
  expect(readdirSync(cwd).sort()).toEqual(["c", "got.fits"]);
  expect(statSync(join(cwd, "got.fits")).size).toBe(4 * 2880);
});

it("fgfRecv goes on receiving while nobody reads what it prints", async (context) => {
  need(context, "linux");
  const [cwd, port] = [scratchFolder(), await freeUdpPort()];
  execFileSync("mkfifo", ["screen"], { cwd });
  const screen = openSync(join(cwd, "screen"), constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(screen));
  expect(() => {
    for (;;) writeSync(screen, "x");
  }).toThrow("EAGAIN");
  await hostSimulator(["-s", writeRampCube(join(cwd, "c"), 8, 8, 1), "-p", port, "--rate", 100, "--start"]);
  const prefix = ["sh", "-c", 'exec "$@" 2>screen', "sh"];
  start("fgf-recv", ["-p", port, "-o", "got.fits", "--frames", 80, "--progress"], { cwd, prefix });
  await expect.poll(() => existsSync(join(cwd, "got.fits"))).toBe(true);
});

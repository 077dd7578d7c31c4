import { join } from "node:path";
import { expect, test } from "vitest";
import { Losses } from "../../adapters/aravis/losses.js";
import { Child } from "../../src/testing/child.js";
import { project } from "../support/application.js";
import {
  ADDRESS,
  cameraProject,
  createCameraHost,
  expectCleanExit,
  expectFramesToFlow,
  recordFrames,
  startFakeCamera,
  startGrabber,
} from "../support/cameras/fake-camera.js";
import { coarseCameraXml } from "../support/cameras/genicam.js";
import { range } from "../support/frames/recordings.js";
import { need, python } from "../support/outside.js";
import { expectOneLine, run, untilState } from "../support/programs.js";

const LOSSY = { allow_lost_frames: true };
/** The fake camera's pixels are `step * (x + y + frame id) % modulus`, wherever its window lies. */
const RAMPS = { Mono8: { step: 1, modulus: 255 }, Mono16: { step: 256, modulus: 65_535 } };

/**
 * Every pixel is right, and the frames' numbers keep step with the camera's ids, so each lost one was counted once.
 * `cut` is where the frame begins in what the camera sent, and `bin` what was summed in software.
 */
function expectRamp(file, format, { cut = [0, 0], bin = [1, 1] } = {}) {
  const { step, modulus } = RAMPS[format];
  const code = `
data, numbers = fits.getdata("${file.path}"), fits.getdata("${file.path}", "FRAMES")["FRAME"].astype(int)
_, height, width = data.shape
y, x = np.mgrid[:height * ${bin[1]}, :width * ${bin[0]}]
def frame(id):
    ramp = ${step} * (x + ${cut[0]} + y + ${cut[1]} + id) % ${modulus}
    return ramp.reshape(height, ${bin[1]}, width, ${bin[0]}).sum((1, 3)).clip(0, np.iinfo(data.dtype).max)
first = next(id for id in range(-256, 2000) if (frame(id) == data[0]).all())
show([int(n) for n, plane in zip(numbers, data) if (plane != frame(first + n - numbers[0])).any()])`;
  expect(python(".", code)).toEqual([]);
}

test.for([
  ["a gap", [7, 10], 2],
  ["a damaged frame in a gap", [7, "damaged", 10], 2],
  ["damaged frames at both ends", ["damaged", 7, 8, "damaged"], 2],
  ["the wrap, which skips 0", [65_534, 65_535, 1], 0],
  ["a gap across the wrap", [65_533, "damaged", 3], 4],
  ["long ids, which do not wrap", [65_535, 65_536, 65_538], 1],
  ["a count that begins anew", [500, 1, 2], 0],
])("lost frames are counted once with %s", ([, frames, expected]) => {
  let lost = 0;
  const losses = new Losses((count) => (lost += count));
  for (const id of frames) id === "damaged" ? losses.addDamaged() : losses.addWhole(id);
  expect(lost).toBe(expected);
});

test("a camera is set up, shows its features, and is recorded in Mono8 and Mono16", async (context) => {
  need(context, "astropy", "fitsverify");
  const host = createCameraHost(context);
  await startFakeCamera(host, "-s", "SN42");
  const folder = cameraProject({
    properties: { scratch: 1234, packet_size: 4000, buffers: 64 },
    device: { mapping: "names.yaml" },
    files: { "names.yaml": { scratch: "TestRegister" } },
  });
  const { application, camera, endpoint } = await startGrabber(host, folder);
  const read = async (name) => (await camera.call("device.Read", name))[0];
  const write = (name, value) => camera.call("device.Write", name, value);
  const device = (...args) => run("fgf-client", ["-u", endpoint, "--json", "device", ...args], host);

  expect(await camera.getAll(camera.paths("variable"))).toMatchObject({
    "stat.sCameraModel": "Fake",
    "stat.sCameraSn": "SN42",
    "stat.sCameraInterface": expect.stringMatching(/^GigE Vision\/Ethernet\/Aravis 0\.8\.\d+$/),
    "stat.nChipWidth": 2048,
    "stat.sPixelType": "uint8",
  });
  expect(JSON.parse((await device()).stdout)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ name: "scratch", value: 1234, type: "Integer", writable: true }),
      expect.objectContaining({ name: "SensorWidth", value: 2048, writable: false }),
      expect.objectContaining({ name: "GainAuto", value: "Off", type: "Enumeration" }),
      expect.objectContaining({ name: "TriggerSoftware", type: "Command", writable: true }),
    ]),
  );
  const { stdout } = await device("TestBoolean=yes", "scratch", "GevSCPSPacketSize");
  expect(JSON.parse(stdout)).toEqual({ scratch: "321", GevSCPSPacketSize: "4000" });
  for (const [name, value, message] of [
    ["GainRew", "1", /no feature "GainRew"; the nearest is "GainRaw"/],
    ["GainRaw", "high", /"high" is not a whole number/],
    ["GainRaw", "11", /maximum/],
    ["GainAuto", "Never", /one of .*Once/],
    ["SensorWidth", "1", /read-only/],
    ["PixelFormat", "RGB8", /RGB8 is not supported: set PixelFormat to .*Mono8 or Mono16/],
  ]) {
    await expect(write(name, value)).rejects.toThrow(message);
  }

  // The fake camera's ids begin just below the wrap, and these frames cross it.
  const narrow = await recordFrames(camera, 150);
  expect([narrow.header.BITPIX, narrow.shape, narrow.FRAME]).toEqual([8, [150, 48, 64], range(0, 150)]);
  expect(Math.abs(narrow.TIME[0] - Date.now() / 1000)).toBeLessThan(60);
  // The fake camera's own clock is the host's.
  expect(Math.abs(narrow.CAMTIME[149] - narrow.TIME[149])).toBeLessThan(5);
  expectRamp(narrow, "Mono8");

  await write("PixelFormat", "Mono16");
  await camera.set({ "ctrl.nOffsetX": 100, "ctrl.nOffsetY": 20, "ctrl.nWidth": 301, "ctrl.nHeight": 200 });
  const wide = await recordFrames(camera, 10);
  expect([wide.header.BITPIX, wide.shape, wide.header["ESO DET WIN STRX"]]).toEqual([16, [10, 200, 301], 101]);
  expectRamp(wide, "Mono16");
  const onCamera = await Promise.all(["OffsetX", "OffsetY", "Width", "Height", "AcquisitionFrameRate"].map(read));
  expect(onCamera).toEqual(["100", "20", "301", "200", "100"]);

  // It exposes for 10 µs at least, and does not say that its binning sums.
  await camera.set({ "ctrl.lrExpoTime": 2e-6, "ctrl.nBinX": 2 });
  await camera.call("Setup");
  const shown = await camera.getAll(["stat.lrExpoTime", "stat.nWidth", "stat.sPixelType"]);
  expect([...Object.values(shown), await read("BinningHorizontal")]).toEqual([1e-5, 150, "uint16", "1"]);

  // Reset gives the camera back, and takes it again in a new worker.
  await camera.call("Reset");
  await write("TriggerSelector", "FrameStart");
  await write("TriggerSource", "Software");
  await write("TriggerMode", "On");
  await camera.call("Start");
  await expect(write("Width", "32")).rejects.toThrow(/during an acquisition/);
  expect([await read("TriggerMode"), await camera.get("stat.nFrameCounter")]).toEqual(["On", 0]);
  // Before the first packet, and twice the default of 32 MB as Linux shows it.
  expect(host.sh("ss -Huam")).toContain("rb64000000,");
  await write("TriggerSoftware", "");
  await expect.poll(() => camera.get("stat.nFrameCounter")).toBe(1);

  const second = await run("ccf-ctrl", ["-c", "config.yaml", "-u", 0], { cwd: folder, prefix: host.prefix });
  expectOneLine(second, /another program controls the camera/);
  // Last, since it overwrites the register that says where the fake camera's description is.
  await write("TestStringReg", "M31");
  expect(await read("TestStringReg")).toBe("M31");
  await expectCleanExit(application);
});

test("what a camera's steps and binning leave undone is done in software", async (context) => {
  need(context, "astropy", "fitsverify");
  const host = createCameraHost(context);
  const folder = cameraProject({
    properties: { PixelFormat: "Mono16", Table: "00112233aabbccdd" },
    expo: { win_start_x: 22, win_start_y: 461, win_width: 40, win_height: 18, bin_x: 2, bin_y: 1 },
    files: { "coarse.xml": coarseCameraXml() },
  });
  await startFakeCamera(host, "-g", join(folder, "coarse.xml"));
  const { camera } = await startGrabber(host, folder);
  const names = ["OffsetX", "Width", "BinningHorizontal", "OffsetY", "Height", "BinningVertical"];
  const onCamera = () => Promise.all(names.map(async (name) => Number(await camera.call("device.Read", name))));
  expect(await camera.call("device.Read", "Table")).toEqual(["00112233aabbccdd"]);

  const file = await recordFrames(camera, 3);
  expect(await onCamera()).toEqual([8, 32, 2, 448, 32, 1]);
  expect([file.shape, file.header["ESO DET WIN STRX"], file.header["ESO DET WIN BINX"]]).toEqual([[3, 18, 20], 23, 2]);
  expectRamp(file, "Mono16", { cut: [3, 13] });

  await camera.set({ "ctrl.nBinX": 4, "ctrl.nBinY": 2 });
  await camera.call("Setup");
  expect(await onCamera()).toEqual([8, 32, 2, 448, 32, 1]);
  expect(Object.values(await camera.getAll(["stat.nWidth", "stat.nHeight"]))).toEqual([10, 9]);

  // An odd offset would split the camera's pairs.
  await camera.set({ "ctrl.nOffsetX": 23 });
  await camera.call("Setup");
  expect(await onCamera()).toEqual([16, 48, 1, 448, 32, 1]);
});

test("with packet loss, damaged frames are counted and none is published", async (context) => {
  need(context, "astropy", "fitsverify");
  const host = createCameraHost(context);
  await startFakeCamera(host, "--gvsp-lost-ratio", 60);
  const { camera } = await startGrabber(host, cameraProject({ acquisition: LOSSY, properties: { packet_size: 1000 } }));
  const file = await recordFrames(camera, 150);
  const missing = file.FRAME.at(-1) + 1 - file.FRAME.length;
  expect(missing).toBeGreaterThan(10);
  expect(await camera.get("stat.nLostFrames")).toBeGreaterThanOrEqual(missing);
  expectRamp(file, "Mono8");
});

test("a camera that dies brings Error, holds up neither Stop nor exit, and is taken up again", async (context) => {
  const host = createCameraHost(context);
  let fake = await startFakeCamera(host);
  const folder = cameraProject({ acquisition: LOSSY, properties: { PixelFormat: "Mono16" } });
  const { application, camera } = await startGrabber(host, folder);
  await camera.call("Start");
  await expectFramesToFlow(camera);

  await fake.stop("SIGKILL");
  await expect.poll(() => camera.get("stat.sSubstate"), { timeout: 5000 }).toBe("Error");
  expect(await camera.get("stat.sSystemErrorText")).toMatch(/^camera cam: it no longer answers at 127\.0\.0\.1/);
  fake = await startFakeCamera(host);
  await expectFramesToFlow(camera);
  expect(await camera.call("device.Read", "PixelFormat")).toEqual(["Mono16"]);
  // The restart of its ids is no loss.
  expect(await camera.get("stat.nLostFrames")).toBeLessThan(50);

  await fake.stop("SIGKILL");
  const stoppedAtMs = performance.now();
  await expect(camera.call("Stop")).rejects.toThrow("may still be acquiring: it no longer answers");
  expect(performance.now() - stoppedAtMs).toBeLessThan(2000);
  await untilState(camera, "Error");
  fake = await startFakeCamera(host);
  await untilState(camera, "Idle");
  await camera.call("Start");
  await expectFramesToFlow(camera);

  await fake.stop("SIGKILL");
  await expectCleanExit(application);
});

test("a missing library, a missing camera and a wrong address are each named in a line", async (context) => {
  const { prefix } = createCameraHost(context);
  const launch = (cwd, env = {}, ...args) =>
    run("ccf-ctrl", ["-c", "config.yaml", "-u", 0, ...args], { cwd, prefix, env: { ...process.env, ...env } });
  // The loader finds this empty file first, and gives up.
  const folder = cameraProject({ files: { "libaravis-0.8.so.0": "" } });
  expectOneLine(await launch(folder, { LD_LIBRARY_PATH: folder }), /install the Debian package libaravis-0\.8-0/);
  expect((await launch(folder, { LD_LIBRARY_PATH: folder }, "--check")).status).toBe(0);
  expectOneLine(await launch(folder), /no camera answers at 127\.0\.0\.1/);
  expectOneLine(await launch(cameraProject({ device: { address: "127.0.0.256" } })), /is no IPv4 address/);
});

test("keeps the contract of all adapters", async (context) => {
  const host = createCameraHost(context);
  await startFakeCamera(host);
  const cwd = project({
    "contract.js": `import { adapterContract } from "envision-fgf/testing";
      for (const { name, run } of adapterContract("aravis", { device: { address: "${ADDRESS}" }, expo: { frame_rate: 10 } })) {
        await run();
        console.log(name);
      }`,
  });
  const checks = new Child([...host.prefix, process.execPath, "contract.js"], { cwd });
  expect([await checks.ended, checks.stdout.trim().split("\n").length], checks.stderr).toEqual([0, 2]);
});

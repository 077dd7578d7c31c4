// Aravis's USB3 Vision code over a stand-in for libusb, which also sends the formats that the fake GigE camera cannot.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../../src/base/package.js";
import {
  cameraProject,
  createCameraHost,
  expectCleanExit,
  expectFramesToFlow,
  featuresOf,
  recordFrames,
  startGrabber,
} from "../support/cameras/fake-camera.js";
import { cameraXml, exposureTime, flag, frameRate } from "../support/cameras/genicam.js";
import { need, python } from "../support/outside.js";
import { untilState } from "../support/programs.js";

const FORMATS = {
  Mono8: 0x01080001,
  Mono10p: 0x010a0046,
  Mono12p: 0x010c0047,
  Mono10Packed: 0x010c0004,
  Mono12Packed: 0x010c0006,
  BayerRG8: 0x01080009,
  BayerGB12p: 0x010c0055,
};

async function startUsbGrabber(context, address, expo = {}) {
  need(context, "compiler", "libusb");
  const host = createCameraHost(context);
  const xml = cameraXml([exposureTime(), frameRate(), flag("ReverseX", 0x500)], {
    formats: FORMATS,
    firstAddress: 0x8000,
  });
  const folder = cameraProject({
    device: { address },
    expo,
    acquisition: { allow_lost_frames: true },
    files: { "c.xml": xml },
  });
  const [library, plug] = [join(folder, "libusb.so"), join(folder, "unplugged")];
  execFileSync("cc", ["-shared", "-fPIC", "-o", library, packagePath("test", "support", "cameras", "usb-camera.c")]);
  const env = {
    ...process.env,
    LD_PRELOAD: library,
    USB_CAMERA_XML: join(folder, "c.xml"),
    USB_CAMERA_UNPLUGGED: plug,
  };
  const grabber = await startGrabber(host, folder, { env });
  return {
    ...grabber,
    ...featuresOf(grabber.camera),
    unplug: () => writeFileSync(plug, ""),
    replug: () => rmSync(plug),
  };
}

test("a camera that is unplugged brings Error and no crash, and comes back with its settings", async (context) => {
  const { application, camera, read, write, unplug, replug } = await startUsbGrabber(context, "Acme-SN7");
  expect(await camera.get("stat.sCameraInterface")).toMatch(/^USB3 Vision/);
  await write("PixelFormat=Mono12p");
  await camera.call("Start");
  for (let round = 0; round < 3; round++) {
    await expectFramesToFlow(camera);
    unplug();
    if (round === 1) await expect(camera.call("Stop")).rejects.toThrow("no longer answers");
    await untilState(camera, "Error");
    replug();
    if (round === 1) await untilState(camera, "Idle").then(() => camera.call("Start"));
  }
  await expectFramesToFlow(camera);
  expect(await read("PixelFormat")).toEqual(["Mono12p"]);
  await expectCleanExit(application);
});

test("packed pixels are unpacked, the camera's time is recorded, and BAYERPAT stands only where it is true", async (context) => {
  need(context, "astropy", "fitsverify");
  const { camera, read, write } = await startUsbGrabber(context, "26760000ABCD", { win_width: 44, win_height: 3 });
  const files = {};
  for (const format of Object.keys(FORMATS)) {
    await write(`PixelFormat=${format}`);
    files[format] = await recordFrames(camera, 2);
  }
  const paths = Object.fromEntries(Object.entries(files).map(([format, { path }]) => [format, path]));
  const wrong = python(
    ".",
    `
sent, count = ((7 * np.arange(999) + 3) % 251).astype("u1"), 44 * 3
def stream(bits): return np.unpackbits(sent, bitorder="little")[:count * bits].reshape(-1, bits) @ (1 << np.arange(bits))
def pairs(bits):
    first, middle, last = sent[:count * 3 // 2].astype(int).reshape(-1, 3).T
    low = (1 << bits - 8) - 1
    return np.stack([first << bits - 8 | middle & low, last << bits - 8 | middle >> 4 & low], 1).ravel()
truth = dict(Mono8=stream(8), Mono10p=stream(10), Mono12p=stream(12), Mono10Packed=pairs(10), Mono12Packed=pairs(12),
    BayerRG8=stream(8), BayerGB12p=stream(12))
paths = ${JSON.stringify(paths)}
column = fits.getdata(paths["Mono8"], "FRAMES").columns[-1]
assert (column.name, column.unit) == ("CAMTIME", "s")
show([name for name, path in paths.items() if (fits.getdata(path).reshape(2, -1) != truth[name]).any()])`,
  );
  expect(wrong).toEqual([]);
  expect(files.Mono8.CAMTIME[1] - files.Mono8.CAMTIME[0]).toBeCloseTo(0.001, 9);
  expect(["Mono8", "BayerRG8", "BayerGB12p"].map((name) => files[name].header.BAYERPAT)).toEqual([
    undefined,
    "RGGB",
    "GBRG",
  ]);

  const patternWith = async (values) => {
    await camera.set(values);
    return (await recordFrames(camera, 1)).header.BAYERPAT;
  };
  expect([await patternWith({ "ctrl.nOffsetX": 5, "ctrl.nWidth": 43 }), await read("OffsetX")]).toEqual([
    "BGGR",
    ["4"],
  ]);
  expect(await patternWith({ "ctrl.nBinY": 2 })).toBeUndefined();
  await write("ReverseX=1");
  expect(await patternWith({ "ctrl.nBinY": 1 })).toBeUndefined();
});

// A GenICam camera does what the user set, also where Aravis or a power cycle would undo it.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  cameraProject,
  createCameraHost,
  expectCleanExit,
  expectFramesToFlow,
  featuresOf,
  recordFrames,
  startFakeCamera,
  startGrabber,
} from "../support/cameras/fake-camera.js";
import { cameraXml, choice, exposureTime, feature, flag, frameRate } from "../support/cameras/genicam.js";
import { inspect } from "../support/frames/recordings.js";
import { need } from "../support/outside.js";
import { untilState } from "../support/programs.js";

const assignments = (text) => text.split(" ").map((each) => each.split("="));

async function startWith(context, options, xml?) {
  const host = createCameraHost(context);
  const folder = cameraProject({ acquisition: { allow_lost_frames: true }, ...options, files: { "c.xml": xml ?? "" } });
  const powerUp = () => startFakeCamera(host, ...(xml ? ["-g", join(folder, "c.xml")] : []));
  const fake = await powerUp();
  const grabber = await startGrabber(host, folder);
  return { ...grabber, ...featuresOf(grabber.camera), fake, powerUp };
}

/** It boots with its exposure automatic and its rate switched off, and hides both features meanwhile. */
const FUSSY = cameraXml([
  choice("ExposureAuto", 0x500, { Continuous: 0, Off: 1 }),
  choice("ExposureMode", 0x504, { Timed: 0, TriggerWidth: 1 }),
  exposureTime("<pIsAvailable>ExposureAutoReg</pIsAvailable>"),
  flag("AcquisitionFrameRateEnable", 0x508),
  frameRate("<pIsAvailable>AcquisitionFrameRateEnableReg</pIsAvailable>"),
  choice("TriggerSelector", 0x50c, { FrameStart: 0, AcquisitionStart: 1 }, "<pSelected>TriggerMode</pSelected>"),
  choice("TriggerMode", 0x300, { Off: 0, On: 1 }, "", "TriggerSelector"),
  choice("GainAuto", 0x510, { Continuous: 0, Off: 1 }),
  choice("GainSelector", 0x514, { Analog: 0, Digital: 1 }),
  feature("Integer", "Gain", 0x600, "<pIsAvailable>GainAutoReg</pIsAvailable>", "GainSelector"),
  feature("Command", "Wipe", 0x518, "<CommandValue>1</CommandValue>"),
]);

test("a frame trigger holds although another trigger is selected, and loses its old rate limit", async (context) => {
  const properties = assignments(
    "TriggerSelector=FrameStart TriggerSource=Line0 TriggerMode=On TriggerSelector=AcquisitionStart TriggerMode=Off",
  );
  const { camera, read, write } = await startWith(context, { properties });
  await camera.call("Start");
  await sleep(500);
  expect(await camera.get("stat.nFrameCounter")).toBe(0);
  expect(await read("TriggerSelector", "AcquisitionFrameRate")).toEqual(["AcquisitionStart", "1000"]);

  await write("TriggerSelector=FrameStart", "TriggerMode=Off");
  await expectFramesToFlow(camera);
  expect(await read("TriggerSelector", "AcquisitionFrameRate")).toEqual(["FrameStart", "100"]);
});

test("a camera that waits for its trigger raises no alarm", async (context) => {
  const properties = assignments("TriggerSelector=FrameStart TriggerSource=Line0 TriggerMode=On");
  const { camera } = await startWith(context, { properties });
  await camera.call("Start");
  // A free-running camera is overdue after two seconds.
  await sleep(3000);
  expect([await camera.get("stat.nFrameCounter"), await camera.get("alarms.no_frames")]).toEqual([0, "NOMINAL"]);
});

test("a setup brings the writes back to a camera that has lost them, in order and under their selectors", async (context) => {
  const { camera, read, write, fake, powerUp } = await startWith(context, {}, FUSSY);
  await write("GainAuto=Off", "Gain=3", "GainSelector=Digital", "Gain=4", "Gain=5", "Wipe=1");
  await camera.call("setups.Save", "gains");
  // The server forgets the writes here. Otherwise it would make them again by itself when the camera is back.
  await camera.call("Reset");
  await fake.stop("SIGKILL");
  await untilState(camera, "Error");
  await powerUp();
  await untilState(camera, "Idle");
  expect(await read("GainAuto")).toEqual(["Continuous"]);
  await camera.call("setups.Load", "gains");
  expect(await camera.call("setups.Diff", "gains")).toEqual(["[]"]);
  expect(await read("GainSelector", "Gain")).toEqual(["Digital", "5"]);
  await write("GainSelector=Analog");
  expect(await read("Gain")).toEqual(["3"]);
});

test("a camera that hides its exposure and rate gets both, and its recordings tell the true exposure", async (context) => {
  need(context, "astropy", "fitsverify");
  const properties = assignments("TriggerSelector=AcquisitionStart TriggerMode=On");
  const { application, camera, read, write } = await startWith(context, { properties, expo: { time: 0.004 } }, FUSSY);
  expect(await read("ExposureAuto", "ExposureTime", "AcquisitionFrameRate")).toEqual(["Off", "4000", "100"]);
  expect(await read("TriggerSelector", "TriggerMode")).toEqual(["AcquisitionStart", "On"]);
  expect(application.stderr).toContain("ExposureAuto is now Off");

  await camera.call("rec.RecStart");
  await camera.call("Start");
  await expectFramesToFlow(camera);
  await expect(write("ExposureAuto=Continuous")).rejects.toThrow("cannot change during an acquisition");
  await write("ExposureTime=2000");
  await expectFramesToFlow(camera);
  expect(await camera.get("stat.lrExpoTime")).toBe(0.002);
  const { dpFiles } = JSON.parse((await camera.call("rec.RecStop"))[0]);
  expect(inspect(dpFiles).map(({ header }) => header.EXPTIME)).toEqual([0.004, 0.002]);

  await write("TriggerSelector=FrameStart", "TriggerMode=On");
  expect(await read("AcquisitionFrameRateEnable")).toEqual(["false"]);
  await camera.call("Stop");
  await write("TriggerMode=Off", "ExposureMode=TriggerWidth");
  expect((await recordFrames(camera, 2)).header.EXPTIME).toBeUndefined();
  expect(await camera.get("stat.lrExpoTime")).toBeNaN();
});

test("after a power cycle the writes are made again, in order and under their selectors, but no command", async (context) => {
  const { application, camera, read, write, fake, powerUp } = await startWith(context, {}, FUSSY);
  await write("PixelFormat=Mono16", "GainAuto=Off", "Gain=3", "GainSelector=Digital", "Gain=4", "Gain=5", "Wipe=1");
  await write("GainAuto=Off", "TriggerSelector=AcquisitionStart", "TriggerMode=On", "TriggerSelector=FrameStart");
  await camera.call("Start");
  await write("ExposureTime=3000");
  await fake.stop("SIGKILL");
  await untilState(camera, "Error");
  await powerUp();
  await expectFramesToFlow(camera);

  const names = ["PixelFormat", "GainSelector", "Gain", "TriggerSelector", "TriggerMode", "ExposureTime", "WipeReg"];
  expect(await read(...names)).toEqual(["Mono16", "Digital", "5", "FrameStart", "Off", "3000", "0"]);
  await write("GainSelector=Analog", "TriggerSelector=AcquisitionStart");
  expect(await read("Gain", "TriggerMode")).toEqual(["3", "On"]);
  await expectCleanExit(application);
});

test("with wait_for_camera, an absent camera gives Error until it comes, and --start then starts it", async (context) => {
  const host = createCameraHost(context);
  const folder = cameraProject({ server: { wait_for_camera: true }, acquisition: { allow_lost_frames: true } });
  const { application, camera } = await startGrabber(host, folder, { flags: ["--start"] });
  expect(await camera.getAll(["stat.sSubstate", "stat.sSystemErrorText"])).toEqual({
    "stat.sSubstate": "Error",
    "stat.sSystemErrorText": expect.stringContaining("no camera answers at 127.0.0.1; waiting for it"),
  });
  await expect(camera.call("device.List")).rejects.toThrow("not connected");
  await camera.set({ "pipe.main.fits.nb_of_frames": 3 });
  const fake = await startFakeCamera(host);
  await expectFramesToFlow(camera);
  expect(await camera.get("stat.sSystemErrorText")).toBe("");

  await fake.stop("SIGKILL");
  await expect(camera.call("Reset")).rejects.toThrow("no camera answers");
  await startFakeCamera(host);
  await untilState(camera, "Idle");
  await expectCleanExit(application);
});

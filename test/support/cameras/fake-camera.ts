// Aravis's fake camera and ccfCtrl, in a network namespace that keeps Aravis's discovery broadcasts in.
import { join } from "node:path";
import { expect } from "vitest";
import { Child } from "../../../src/testing/child.js";
import { configOf, project, stages } from "../application.js";
import { inspect } from "../frames/recordings.js";
import { connectInside, createHost } from "../namespaces.js";
import { need } from "../outside.js";
import { endpointOf, start, untilState } from "../programs.js";

export const ADDRESS = "127.0.0.1";

export function createCameraHost(context) {
  need(context, "namespaces", "aravis");
  return createHost();
}

export async function startFakeCamera(host, ...args) {
  const fake = new Child([...host.prefix, "arv-fake-gv-camera-0.8", "-i", ADDRESS, ...args]);
  await expect.poll(() => host.sh("ss -Huln")).toContain(`${ADDRESS}:3956`);
  return fake;
}

/** A folder whose camera feeds a `fits` publisher. At 10 ms the fake camera does not scale its ramp. */
export function cameraProject({
  properties = {},
  device = {},
  acquisition = {},
  expo = {},
  files = {},
  server = {},
} = {}) {
  const list = (Array.isArray(properties) ? properties : Object.entries(properties)).map(([name, value]) => ({
    name,
    value,
  }));
  const devices = [{ name: "cam", adapter: "aravis", address: ADDRESS, properties: list, ...device }];
  const dcs = { expo: { time: 0.01, frame_rate: 100, win_width: 64, win_height: 48, ...expo } };
  const tasks = { acquisition, monitoring: { period: 0.2 } };
  const config = configOf([{ publishers: stages({ fits: "fits" }) }], dcs, { ...server, devices, tasks });
  return project({ ...files, "config.yaml": config });
}

/** ccfCtrl in the namespace, with a client connected. */
export async function startGrabber(host, cwd, { env, flags = [] } = {}) {
  const args = ["-c", "config.yaml", "-u", 0, "--dataroot", join(cwd, "data"), ...flags];
  const application = start("ccf-ctrl", args, { cwd, env, prefix: host.prefix });
  const endpoint = await endpointOf(application);
  const camera = await connectInside(host, endpoint);
  return { application, endpoint, camera };
}

/** One acquisition, recorded from its first frame. */
export async function recordFrames(camera, nbOfFrames) {
  const rec = async (method, input) => JSON.parse((await camera.call(`rec.${method}`, JSON.stringify(input)))[0]);
  await rec("RecStart", { nbOfFrames });
  await camera.call("Start");
  const { dpFiles, status } = (await rec("RecWait", { timeout: 30 })).recStatus;
  await camera.call("Stop");
  expect([status, dpFiles.length]).toEqual(["Completed", 1]);
  return { path: dpFiles[0], ...inspect(dpFiles)[0] };
}

export async function expectFramesToFlow(camera) {
  await untilState(camera, "Acquisition");
  const before = await camera.get("stat.nTotalFrameCounter");
  await expect.poll(() => camera.get("stat.nTotalFrameCounter")).toBeGreaterThan(before + 5);
}

/** With nothing from GLib on stderr. */
export async function expectCleanExit(application) {
  expect(await application.stop()).toBe(0);
  const isOurs = (line) => /^\S+Z (WARNING|ERROR) (app|acquisition): /.test(line);
  expect(application.stderr.split("\n").filter((line) => line && !isOurs(line))).toEqual([]);
}

/** `device.Read` and `device.Write`, each for several features in order. */
export function featuresOf(camera) {
  return {
    async read(...names) {
      const values = [];
      for (const name of names) values.push((await camera.call("device.Read", name))[0]);
      return values;
    },
    async write(...assignments) {
      for (const assignment of assignments) await camera.call("device.Write", ...assignment.split("="));
    },
  };
}

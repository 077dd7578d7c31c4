// Aravis's fake camera and ccfCtrl, in a network namespace that keeps Aravis's discovery broadcasts in.
import { join } from "node:path";
import { expect } from "vitest";
import { Child } from "../../src/testing/child.js";
import { configOf, project, stages } from "./application.js";
import { connectInside, createHost } from "./namespaces.js";
import { need } from "./outside.js";
import { endpointOf, start } from "./programs.js";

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
export function cameraProject({ properties = {}, device = {}, acquisition = {}, expo = {}, files = {} } = {}) {
  const list = Object.entries(properties).map(([name, value]) => ({ name, value }));
  const devices = [{ name: "cam", adapter: "aravis", address: ADDRESS, properties: list, ...device }];
  const dcs = { expo: { time: 0.01, frame_rate: 100, win_width: 64, win_height: 48, ...expo } };
  const tasks = { acquisition, monitoring: { period: 0.2 } };
  const config = configOf([{ publishers: stages({ fits: "fits" }) }], dcs, { devices, tasks });
  return project({ ...files, "config.yaml": config });
}

/** ccfCtrl in the namespace, with a client connected. */
export async function startGrabber(host, cwd) {
  const args = ["-c", "config.yaml", "-u", 0, "--dataroot", join(cwd, "data")];
  const application = start("ccf-ctrl", args, { cwd, prefix: host.prefix });
  const endpoint = await endpointOf(application);
  const camera = await connectInside(host, endpoint);
  return { application, endpoint, camera };
}

/**
 * Another description of the fake camera's registers: a 640 x 480 chip whose window moves in steps of 8 and grows in
 * steps of 16, which sums up to two columns and can only average rows.
 */
export function coarseCameraXml() {
  const register = (tag, name, address, length = 4) =>
    `<${tag} Name="${name}"><Address>${address}</Address><Length>${length}</Length><AccessMode>RW</AccessMode>
    <pPort>Device</pPort>${tag === "IntReg" ? "<Endianess>BigEndian</Endianess>" : ""}</${tag}>`;
  const feature = (tag, name, address, body) =>
    `<${tag} Name="${name}">${body}<pValue>${name}Reg</pValue></${tag}>${register("IntReg", `${name}Reg`, address)}`;
  const integer = (name, address, min, max, step = 1) =>
    feature("Integer", name, address, `<Min>${min}</Min><Max>${max}</Max><Inc>${step}</Inc>`);
  const entry = ([name, value]) => `<EnumEntry Name="${name}"><Value>${value}</Value></EnumEntry>`;
  const choice = (name, address, entries) =>
    feature("Enumeration", name, address, Object.entries(entries).map(entry).join(""));
  return `<?xml version="1.0"?>
<RegisterDescription ModelName="Coarse" VendorName="Test" SchemaMajorVersion="1" SchemaMinorVersion="0" SchemaSubMinorVersion="1">
  ${register("StringReg", "DeviceVendorName", 0x48, 32)}${register("StringReg", "DeviceModelName", 0x68, 32)}
  ${integer("Width", 0x100, 16, 640, 16)}${integer("Height", 0x104, 16, 480, 16)}
  ${integer("OffsetX", 0x130, 0, 624, 8)}${integer("OffsetY", 0x134, 0, 464, 8)}
  ${integer("BinningHorizontal", 0x108, 1, 2)}${integer("BinningVertical", 0x10c, 1, 2)}
  ${choice("BinningHorizontalMode", 0x1f4, { Average: 0, Sum: 1 })}${choice("BinningVerticalMode", 0x1f8, { Average: 0 })}
  ${choice("PixelFormat", 0x128, { Mono8: 0x01080001, Mono16: 0x01100007 })}
  ${feature("Float", "ExposureTime", 0x120, "<Min>10</Min><Max>1000000</Max>")}
  ${feature("Command", "AcquisitionStart", 0x124, "<CommandValue>1</CommandValue>")}
  ${feature("Command", "AcquisitionStop", 0x124, "<CommandValue>0</CommandValue>")}
  ${register("Register", "Table", 0x400, 8)}
  <IntSwissKnife Name="PayloadSize"><pVariable Name="W">Width</pVariable><pVariable Name="H">Height</pVariable>
    <Formula>W * H * 2</Formula></IntSwissKnife>
  <Port Name="Device"/>
</RegisterDescription>`;
}

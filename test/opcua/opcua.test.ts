import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { within } from "../../src/base/clock.js";
import { parseStartTime } from "../../src/camera/start-time.js";
import { parseTime } from "../../src/opcua/namespace/text-forms.js";
import { AttributeIds, StatusCodes, TimestampsToReturn } from "../../src/opcua/node-opcua.js";
import { startForeignCamera } from "../support/cameras/foreign-camera.js";
import { listen, writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { scratchFolder } from "../support/outside.js";
import { plainClient, variant } from "../support/plain-client.js";
import { acquire, expectOneLine, run, startSimulator, untilState } from "../support/programs.js";

async function startCamera(...args) {
  const { port, images } = await listen();
  const cube = writeRampCube(join(scratchFolder(), "cube.fits"), 20, 10, 3);
  const started = await hostSimulator(["-s", cube, "-p", port, ...args]);
  return { ...started, images, ...(await plainClient(started.endpoint)) };
}

it("has every ENVision node under its id, with its type and first value", async () => {
  const { read, session, idOf } = await startCamera();
  const expected = {
    Double: { "ctrl.lrExpoTime": 0.001, "ctrl.lrFrameRate": 10, "stat.lrExpoTime": 0.001, "stat.lrFrameRate": 0 },
    UInt32: {
      ...{
        "ctrl.nBinX": 1,
        "ctrl.nBinY": 1,
        "ctrl.nFrameTarget": 1,
        "ctrl.nOpMode": 2,
        "ctrl.nOffsetX": 0,
        "ctrl.nOffsetY": 0,
      },
      ...{
        "ctrl.nWidth": 20,
        "ctrl.nHeight": 10,
        "stat.nWidth": 20,
        "stat.nHeight": 10,
        "stat.nChipWidth": 20,
        "stat.nChipHeight": 10,
      },
      ...{ "stat.nFrameCounter": 0, "stat.nTotalFrameCounter": 0, "stat.nLostFrames": 0, "stat.nSkippedFrames": 0 },
    },
    String: {
      "stat.sCameraInterface": expect.stringMatching(/^[^/]+\/[^/]+\/.+/),
      "stat.sCameraModel": "Simulator (cube.fits)",
      "stat.sCameraName": "Sim",
      "stat.sCameraSn": "SIM-0001",
      "stat.sRpcErrorText": "",
      "stat.sState": "Operational",
      "stat.sSubstate": "Idle",
      "stat.sSystemErrorText": "",
      "stat.sPixelType": "uint16",
      "stat.sTransport": process.platform === "linux" ? "batched" : "dgram",
    },
  };
  for (const [type, nodes] of Object.entries(expected)) {
    for (const [path, value] of Object.entries(nodes)) expect(await read(path), path).toEqual([type, value]);
  }
  const children = async (id) => (await session.browse(id)).references.map(({ nodeId }) => nodeId.toString());
  expect(await children("ObjectsFolder")).toContain("ns=4;s=Cameras");
  expect(await children("ns=4;s=Cameras")).toContain(idOf(""));
  const names = ["ctrl", "stat", "Reset", "Setup", "Start", "Stop", "GetLoggers", "SetLogLevel"];
  expect(await children(idOf(""))).toEqual(expect.arrayContaining(names.map(idOf)));
});

it("takes a write of any numeric type that fits, and changes nothing for one that does not", async () => {
  const { read, write } = await startCamera();
  for (const [type, value] of [
    ["Int64", [0, 7]],
    ["Double", 8],
    ["Byte", 9],
    ["UInt64", [0, 12]],
  ]) {
    expect(await write("ctrl.nWidth", type, value)).toBe("Good");
    expect(await read("ctrl.nWidth")).toEqual(["UInt32", value[1] ?? value]);
  }
  expect(await write("ctrl.lrExpoTime", "Int64", [0, 2])).toBe("Good");
  for (const [path, type, value, status] of [
    ["ctrl.nWidth", "UInt32", 0, "BadOutOfRange"],
    ["ctrl.nWidth", "UInt32", 21, "BadOutOfRange"],
    ["ctrl.nWidth", "Int64", [0xffffffff, 0xffffffff], "BadOutOfRange"],
    ["ctrl.nFrameTarget", "Int64", [1, 5], "BadOutOfRange"],
    ["ctrl.nWidth", "Double", 2.5, "BadTypeMismatch"],
    ["ctrl.nWidth", "String", "3", "BadTypeMismatch"],
    ["ctrl.nOpMode", "UInt32", 3, "BadOutOfRange"],
    ["ctrl.lrExpoTime", "Double", 1e-7, "BadOutOfRange"],
    ["ctrl.lrExpoTime", "Double", Number.NaN, "BadOutOfRange"],
    ["ctrl.lrFrameRate", "Double", 0, "BadOutOfRange"],
    ["stat.nWidth", "UInt32", 3, "BadNotWritable"],
  ]) {
    const before = await read(path);
    expect(await write(path, type, value), `${path} ${value}`).toBe(status);
    expect(await read(path)).toEqual(before);
  }
});

it("refuses a write of a part, a status or an attribute, and each refusal replaces the reason", async () => {
  const { session, idOf, read, write, call } = await startCamera();
  const reason = async () => (await read("stat.sRpcErrorText"))[1];
  const value = { value: variant("String", "x") };
  const nodeId = idOf("pipe.main.fits.basename");
  for (const [request, status, text] of [
    [{ indexRange: "0", value }, "BadWriteNotSupported", "no IndexRange"],
    [{ value: { ...value, statusCode: StatusCodes.BadSensorFailure } }, "BadWriteNotSupported", "no status"],
    [
      { attributeId: AttributeIds.Historizing, value: { value: variant("Boolean", true) } },
      "BadNotWritable",
      "only its value",
    ],
    [{ nodeId: idOf("ctrl.nNothing"), value }, "BadNodeIdUnknown", "no such node"],
    [{ nodeId: idOf("stat.sState"), value }, "BadNotWritable", "stat.sState: it cannot be written"],
    [{ nodeId: idOf("ctrl.nWidth"), value }, "BadTypeMismatch", 'ctrl.nWidth: "x" is no UInt32'],
  ]) {
    const { name } = await session.write({ nodeId, attributeId: AttributeIds.Value, ...request });
    expect([name, await reason()]).toEqual([status, expect.stringContaining(text)]);
  }
  expect(await read("pipe.main.fits.basename")).toEqual(["String", ""]);
  const stamped = { nodeId, attributeId: AttributeIds.Value, value: { ...value, sourceTimestamp: new Date() } };
  expect((await session.write(stamped)).name).toBe("Good");
  expect([await write("ctrl.nWidth", "UInt32", 0), await reason()]).toEqual([
    "BadOutOfRange",
    "ctrl.nWidth: 0 is below the minimum of 1",
  ]);
  expect([await call("device.Read"), await reason()]).toEqual(["BadArgumentsMissing", "device.Read: it takes name"]);
});

it("tells a bad argument from a bad state", async () => {
  const { call } = await startCamera();
  for (const request of [
    ["rec.RecStart", "{"],
    ["rec.RecStart", '{"nbOfFrames": -1}'],
    ["rec.RecStart", '{"publishers": ["nobody"]}'],
    ["rec.RecStart", '{"keywords": [{"type": "valueKeyword", "name": "NAXIS", "value": 1}]}'],
    ["rec.RecStatus", "unknown"],
    ["std.SetLogLevel", '{"level": "LOUD"}'],
    ["std.GetLogLevel", "nobody"],
    ["device.Read", "nothing"],
    ["device.Write", "stall", "long"],
  ])
    expect(await call(...request), String(request)).toBe("BadInvalidArgument");
  for (const method of ["rec.RecStop", "rec.RecStatus", "std.Enable"])
    expect(await call(method), method).toBe("BadInvalidState");
});

it("fgfClient shows a group without the node that cannot be read, and says so", async () => {
  const { endpoint } = await startForeignCamera(9, { flat: true });
  const { status, stdout, stderr } = await run("fgf-client", ["-u", endpoint, "--json", "status"]);
  expect([status, JSON.parse(stdout)["stat.sSubstate"]]).toEqual([0, "Idle"]);
  expect(stderr).toBe("fgfClient: cannot read stat.sCameraModel: BadDeviceFailure\n");
  expectOneLine(await run("fgf-client", ["-u", endpoint, "get", "stat.sCameraModel"]), /BadDeviceFailure/);
});

it("applies ctrl values together or not at all, and explains each refusal until the next success", async () => {
  const { call, camera } = await startCamera();
  const status = async () =>
    Object.values(await camera.getAll(["stat.sSubstate", "stat.nWidth", "stat.lrExpoTime", "stat.sRpcErrorText"]));
  await camera.set({ "ctrl.lrExpoTime": 0.02, "ctrl.nWidth": 10, "ctrl.nOffsetX": 11 });
  for (const method of ["Setup", "Start"]) {
    expect(await call(method)).toBe(1);
    expect(await status()).toEqual(["Idle", 20, 0.001, expect.stringMatching(`${method}: the window leaves the chip`)]);
  }
  await camera.set({ "ctrl.nOffsetX": 10, "ctrl.nBinX": 11 });
  expect(await call("Setup")).toBe(1);
  await camera.set({ "ctrl.nBinX": 2 });
  expect([await call("Setup"), await call("Setup", ""), await call("Stop")]).toEqual([0, 0, 0]);
  expect(await status()).toEqual(["Idle", 5, 0.02, ""]);
  expect([await call("Start", "tomorrow"), await call("Start", "")]).toEqual([1, 0]);
  await camera.set({ "ctrl.nBinX": 1 });
  expect([await call("Start"), await call("Setup")]).toEqual([1, 1]);
  expect(await status()).toEqual([
    "Acquisition",
    5,
    0.02,
    expect.stringMatching(/Setup: not possible in .*Acquisition/),
  ]);
  expect(await call("Start", variant("Int32", 1))).toMatch(/^Bad/);
  expect(await call("Reset")).toBe(0);
  expect(await status()).toEqual(["Idle", 20, 0.001, ""]);
  expect(await camera.get("ctrl.nOffsetX")).toBe(0);
});

it("never runs faster than the exposure allows, and numbers frames on through Reset", async () => {
  const { camera, images } = await startCamera("--tai-offset", 0);
  await camera.set({ "ctrl.lrExpoTime": 0.05, "ctrl.lrFrameRate": 1000 });
  const startSeconds = Date.now() / 1000;
  await acquire(camera, 4);
  await camera.call("Reset");
  await camera.call("Start");
  await expect.poll(() => camera.get("stat.lrFrameRate")).toBeGreaterThan(0);
  await expect
    .poll(() => images.slice(0, 6).map(({ sampleId, pixels }) => [sampleId, pixels[0]]))
    .toEqual([0, 1000, 2000, 0, 0, 1000].map((first, id) => [id, first]));
  expect(images[3].taiSeconds - startSeconds).toBeGreaterThanOrEqual(0.2);
});

it("Stop ends a one-hour exposure within a second, and cancels a timed start", async () => {
  const { call, camera, images } = await startCamera();
  await camera.set({ "ctrl.lrExpoTime": 3600 });
  for (const time of ["", "2999-01-01T00:00:00"]) {
    expect(await call("Start", time)).toBe(0);
    expect(await camera.get("stat.sSubstate")).toBe("Acquisition");
    expect(await within(1000, call("Stop"))).toBe(0);
    expect(Object.values(await camera.getAll(["stat.sSubstate", "stat.nFrameCounter"]))).toEqual(["Idle", 0]);
  }
  expect(images).toEqual([]);
});

it("starts no sooner than the time given, which is UTC, and at once for a past time", async () => {
  const { port, images } = await listen();
  const cube = writeRampCube(join(scratchFolder(), "c"), 2, 2, 1);
  vi.stubEnv("TZ", "Asia/Tokyo");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(new Date(0).getHours()).toBe(9);
  const { camera } = await hostSimulator(["-s", cube, "-p", port]);
  await camera.set({ "ctrl.nOpMode": 1 });
  const time = new Date(Date.now() + 700);
  for (const text of [time.toISOString().slice(0, -1), "2001-01-01T00:00:00Z"]) {
    await camera.call("Start", text);
    await untilState(camera, "Idle");
  }
  await expect.poll(() => images.length).toBe(2);
  expect(images[0].taiSeconds - 37).toBeGreaterThanOrEqual(time.getTime() / 1000);
});

it("reads ISO 8601 times with zones and microseconds, and no others", () => {
  const noon = Date.UTC(2030, 0, 31, 12) / 1000;
  for (const text of [
    "2030-01-31T12:00",
    "2030-01-31 12:00:00Z",
    "2030-01-31 12:00:00 UTC",
    "2030-01-31 13:00 GMT+01:00",
    "20300131T120000",
    "2030-01-31T09:00:00-03:00",
    "2030-01-31T17:30:00+0530",
  ]) {
    expect(parseStartTime(text), text).toBe(noon);
  }
  expect(parseStartTime("2030-01-31T12:00:00.000250") - noon).toBeCloseTo(250e-6, 6);
  expect(parseTime("9999-12-31T23:59:59.9999999Z").toISOString()).toBe("9999-12-31T23:59:59.999Z");
  expect(() => parseStartTime("2030-01-31 12:00:00 CLST")).toThrow("its zone has to be UTC, or an offset");
  for (const text of ["2030-02-30T00:00:00", "2030-01-31T25:00", "12:00", "1700000000", "now"]) {
    expect(() => parseStartTime(text), text).toThrow("no ISO 8601 time");
  }
});

it("tells subscribers of each state, of written values and of counters", async () => {
  const { session, idOf, camera } = await startCamera("--rate", 1000);
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 50, publishingEnabled: true });
  const seen = { "stat.sSubstate": [], "stat.nFrameCounter": [], "ctrl.nFrameTarget": [] };
  for (const [path, values] of Object.entries(seen)) {
    const node = { nodeId: idOf(path), attributeId: AttributeIds.Value };
    const item = await subscription.monitor(node, { samplingInterval: 0, queueSize: 100 }, TimestampsToReturn.Both);
    item.on("changed", ({ value }) => values.push(value.value));
    await expect.poll(() => values.length).toBe(1);
  }
  await acquire(camera, 3);
  await expect.poll(() => seen["stat.nFrameCounter"].at(-1)).toBe(3);
  await camera.call("Reset");
  await expect
    .poll(() => seen["stat.sSubstate"])
    .toEqual(["Idle", "Acquisition", "Idle", "NotRunning", "Initialising", "Idle"]);
  expect(seen["ctrl.nFrameTarget"]).toEqual([1, 3, 1]);
});

it("lists its loggers, and sets the level of one or of all, in workers too", async () => {
  const { simulator, endpoint } = await startSimulator(["-s", writeRampCube(join(scratchFolder(), "c"), 2, 2, 3)]);
  const { call } = await plainClient(endpoint);
  expect((await call("GetLoggers")).split(",")).toEqual(
    expect.arrayContaining(["app", "opcua", "acquisition", "pipe.main.rtms"]),
  );
  expect([await call("SetLogLevel", "LOUD", ""), await call("SetLogLevel", "INFO", "nobody")]).toEqual([1, 1]);
  expect([await call("SetLogLevel", "info", "acquisition"), await call("Reset")]).toEqual([0, 0]);
  expect(JSON.parse(await call("std.GetLogLevel", "acquisition"))).toEqual([{ logger: "acquisition", level: "INFO" }]);
  expect(JSON.parse(await call("std.GetLogLevel"))).toContainEqual({ logger: "pipe.main.rtms", level: "ERROR" });
  expect(await call("std.GetLogLevel", "nobody")).toMatch(/^Bad/);
  await simulator.waitFor(/INFO acquisition: playing 3 planes/);
  expect(simulator.stderr).not.toMatch(/ app:| pipe/);
  expect([await call("SetLogLevel", "INFO", ""), await call("Start")]).toEqual([0, 0]);
  await simulator.waitFor(/INFO app: the state is Operational;Acquisition/);
});

it("serves a user's namespace file under its own root and index, and reads it again at Reset", async () => {
  const path = join(scratchFolder(), "nodes.yaml");
  const text = `
Lab:
  Cam1:
    ctrl:
      lrFrameRate: { type: Float, val: 50., perm: ReadWrite, max: 100 }
    stat:
      nSeen: { type: Int16, perm: Read, var_comm_adapter_label: ifw::fgf::common::STAT_FRAME_COUNTER_STR }
    notes:
      sOwner: { type: String, val: None, perm: ReadWrite }
      nBig: { type: UInt64, val: 18446744073709551615, perm: ReadWrite }
`;
  writeFileSync(path, text);
  const { endpoint, camera } = await hostSimulator(["--namespace", path, "--namespace-index", 2]);
  const { read, write } = await plainClient(endpoint, "ns=2;s=Lab.Cam1");
  expect(camera.root).toBe("Lab.Cam1");
  await acquire(camera, 2);
  expect(await Promise.all(["ctrl.lrFrameRate", "stat.nSeen", "notes.sOwner"].map(read))).toEqual([
    ["Float", 50],
    ["Int16", 2],
    ["String", "None"],
  ]);
  expect(await camera.get("notes.nBig")).toBe(2n ** 64n - 1n);
  expect([await write("ctrl.lrFrameRate", "Double", 101), await write("notes.sOwner", "String", "me")]).toEqual([
    "BadOutOfRange",
    "Good",
  ]);
  expect(await camera.get("notes.sOwner")).toBe("me");

  writeFileSync(path, text.replace("UInt64", "Huge"));
  await expect(camera.call("Reset")).rejects.toThrow(/nodes\.yaml:10: type cannot be "Huge"/);
  expect(await camera.get("stat.sSubstate")).toBe("Idle");
  writeFileSync(path, text.replace("notes", "memo"));
  await camera.call("Reset");
  expect([await read("notes.sOwner"), await read("memo.sOwner")]).toEqual([
    ["Null", null],
    ["String", "None"],
  ]);
});

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { Random } from "../../src/base/random.js";
import { boot, stages } from "../support/application.js";
import { bootRecorder, expectRamps, inspect, range, recorderProject } from "../support/frames/recordings.js";
import { need } from "../support/outside.js";
import { startConfigured, startReceiver } from "../support/programs.js";

beforeEach((context) => need(context, "astropy", "fitsverify", "linux"));

const pathsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name !== "setups")
    .sort()
    .map((name) => join(folder, name));
const recOf =
  (camera) =>
  async (method, ...inputs) =>
    JSON.parse((await camera.call(`rec.${method}`, ...inputs))[0]);

it("after kill -9 at random moments, every frame that RecStatus had counted is in a recovered file", async () => {
  const formats = ["Cube", "MEF", "Single"];
  const main = Object.fromEntries(
    formats.map((format) => [format, { format, max_size: 5, rec_mode: format === "Single" ? "I:20" : "All" }]),
  );
  const folder = recorderProject(
    {},
    { publishers: stages({ Cube: "fits", MEF: "fits", Single: "fits" }) },
    { width: 101, height: 99, dcs: { main } },
  );
  const data = join(folder, "data");
  const random = new Random(9);
  const counted = [];
  for (const round of range(0, 3)) {
    const { application, camera } = await startConfigured(folder, ["--start"], { isProcess: true });
    if (round > 0) expect(application.stderr).toMatch(/recovered \d+ frames of an interrupted recording as .*\.fits/);
    const rec = recOf(camera);
    await rec("RecStart", JSON.stringify({ id: `r${round}` }));
    await rec("UpdateKeywords", "", '[{"type": "valueKeyword", "name": "OBJECT", "value": "late"}]');
    const target = random.uniform(20, 900);
    do counted[round] = (await rec("RecStatus")).framesProcessed;
    while (counted[round] < target);
    await application.stop("SIGKILL");
  }
  await boot(folder);
  expect(pathsIn(data).filter((path) => !path.endsWith(".fits"))).toEqual([]);
  const files = inspect(pathsIn(data));
  files.forEach(expectRamps);
  for (const [round, count] of counted.entries()) {
    const own = files.filter(({ header }) => header["ESO DET REC ID"] === `r${round}`);
    expect(own.flatMap(({ FRAME }) => FRAME).length).toBeGreaterThanOrEqual(count);
    expect(own[0].header.OBJECT).toBe("late");
  }
});

it("removes an empty journal that a kill has left", async () => {
  const folder = recorderProject();
  const data = join(folder, "data");
  mkdirSync(data, { recursive: true });
  writeFileSync(join(data, "empty.fits.frames"), "");
  await boot(folder);
  expect(pathsIn(data)).toEqual([]);
});

it("recovers what version 1 of the journal left, up to the last whole frame and row", async () => {
  const folder = recorderProject();
  cpSync(join(import.meta.dirname, "..", "fixtures", "interrupted-v1"), join(folder, "data"), { recursive: true });
  await boot(folder);
  const files = inspect(pathsIn(join(folder, "data")));
  files.forEach(expectRamps);
  expect(files).toMatchObject([
    { FRAME: [0, 1, 2], header: { NAXIS3: 3, OBJECT: "fixture" } },
    { FRAME: [0, 1, 2], hdus: 5 },
  ]);
});

it("leaves alone a file that another instance is writing", async () => {
  const { folder, data, rec, acquire } = await bootRecorder();
  await rec("RecStart", { id: "busy" });
  await acquire(7);
  await boot(folder);
  expect(readdirSync(data).sort()).toEqual(["busy.fits.frames", "busy.fits.part"]);
  await acquire(7);
  expect(inspect((await rec("RecStop")).dpFiles)[0].FRAME).toEqual(range(0, 14));
});

it("a full, removed or read-only disk fails the recording with the cause, and neither the stream nor the next one", async (context) => {
  need(context, "mounts");
  const { receiver, port } = await startReceiver();
  const publishers = [...stages({ rtms: "rtms" }), { name: "fits", adapter: "fits", allow_frame_skipping: true }];
  const dcs = { expo: { frame_rate: 500 }, main: { rtms: { port } } };
  const folder = recorderProject({}, { publishers, output_queue_size: 500 }, { width: 64, height: 64, dcs });
  const data = join(folder, "data");
  const { app, rec, get, set } = await boot(folder);
  await app.start();
  const recordsAgain = async () => {
    await rec("RecStart", { nbOfFrames: 3 });
    const { recStatus } = await rec("RecWait");
    expect(recStatus.status).toBe("Completed");
    rmSync(recStatus.dpFiles[0]);
  };
  const expectFailure = async (cause) => {
    const { recStatus } = await rec("RecWait");
    expect(recStatus).toMatchObject({ status: "Failed", info: expect.stringMatching(cause) });
    const files = inspect(recStatus.dpFiles);
    files.forEach(expectRamps);
    expect([files.flatMap(({ FRAME }) => FRAME).length, pathsIn(data)]).toEqual([
      recStatus.framesProcessed,
      recStatus.dpFiles,
    ]);
    for (const path of recStatus.dpFiles) rmSync(path);
    await recordsAgain();
  };

  await rec("RecStart");
  await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(0);
  rmSync(data, { recursive: true });
  await expectFailure(/was removed/);

  rmSync(data, { recursive: true });
  writeFileSync(data, "");
  await expect(rec("RecStart")).rejects.toThrow(/cannot write to .*data/);
  rmSync(data);
  mkdirSync(data);
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=600k,ro", "none", data]);
  onTestFinished(() => void execFileSync("umount", ["-l", data]));
  await expect(rec("RecStart")).rejects.toThrow(/cannot write to .*read-only file system/);
  execFileSync("mount", ["-o", "remount,rw", data]);
  await expect(rec("RecStart", { nbOfFrames: 1000 })).rejects.toThrow(
    /1000 frames take 8\.2 MB, and .* has only 614400 bytes free/,
  );
  for (const format of ["Cube", "MEF", "Single"]) {
    await set("pipe.main.fits.format", format);
    await rec("RecStart");
    await set("pipe.main.fits.format", "Cube");
    await expectFailure(/no space left on device/);
  }

  await app.stop();
  expect(get("pipe.main.rtms.frames")).toBe(get("stat.nTotalFrameCounter"));
  await receiver.stop("SIGINT");
  expect(await receiver.json()).toMatchObject({ incomplete: 0, missed: 0 });
});

it("a write that is cut short by a file size limit fails the recording, and no counted frame is lost", async () => {
  const folder = recorderProject({}, {}, { width: 200, height: 200 });
  const { camera } = await startConfigured(folder, ["--start"], { prefix: ["prlimit", "--fsize=1000000"] });
  const rec = recOf(camera);
  await rec("RecStart");
  const { recStatus } = await rec("RecWait");
  expect(recStatus).toMatchObject({
    status: "Failed",
    framesProcessed: 12,
    info: expect.stringContaining("file too large"),
  });
  expect(inspect(recStatus.dpFiles)[0]).toMatchObject({ ramps: true, shape: [12, 200, 200] });
  await rec("RecStart", '{"nbOfFrames": 2}');
  expect((await rec("RecWait")).recStatus.status).toBe("Completed");
});

it("a worker that dies fails the recording, and Reset recovers its file", async () => {
  const { app, rec, acquire, data, until } = await bootRecorder();
  await rec("RecStart", { id: "cut" });
  await acquire(5);
  app.engine.groups[0].places[0].worker.watch(0, 0);
  await until("error");
  expect(await rec("RecStatus")).toMatchObject({
    status: "Failed",
    framesProcessed: 5,
    info: expect.stringContaining("publisher main.fits"),
  });
  await app.reset();
  expect(inspect(pathsIn(data))[0].FRAME).toEqual(range(0, 5));
});

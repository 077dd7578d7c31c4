import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { runInNewContext } from "node:vm";
import { beforeEach, expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { bootRecorder, expectRamps, inspect, range } from "../support/frames/recordings.js";
import { need, python, scratchFolder } from "../support/outside.js";
import { plainClient } from "../support/plain-client.js";
import { run, start, startSimulator } from "../support/programs.js";

beforeEach((context) => need(context, "astropy", "fitsverify"));

/** The first image of a file, as the fitsjs package decodes it. */
function readWithFitsjs(path) {
  const scope = { File, Blob };
  runInNewContext(readFileSync(packagePath("node_modules/fitsjs/lib/fits.js"), "utf8"), scope);
  const { Header, Image } = scope.astro.FITS;
  const bytes = readFileSync(path);
  const headerBytes = 2880 * Math.ceil((bytes.toString("latin1").search(/(?<=^(.{80})+)END {77}/s) + 80) / 2880);
  const header = new Header(bytes.toString("latin1", 0, headerBytes));
  const { buffer } = Uint8Array.from(bytes.subarray(headerBytes, headerBytes + header.getDataLength()));
  return [
    ...Image.prototype._getFrame(buffer, header.get("BITPIX"), header.get("BZERO") ?? 0, header.get("BSCALE") ?? 1),
  ];
}

it("every pixel type in every format passes fitsverify, and astropy and fitsjs read the exact pixels", async () => {
  const formats = ["Cube", "Single", "MEF"];
  const publishers = stages(Object.fromEntries(formats.map((format) => [format, "fits"])));
  const main = Object.fromEntries(formats.map((format) => [format, { format, nb_of_frames: 3 }]));
  const folder = project({ "config.yaml": configOf([{ publishers }], { sim: { file: "cube.fits" }, main }) });
  python(
    folder,
    `
for name in ${JSON.stringify(PIXEL_TYPE_NAMES)}:
    info = np.finfo(name) if "float" in name else np.iinfo(name)
    cube = np.random.default_rng(3).integers(0, 100, (3, 5, 7)).astype(name)
    cube[:, 2, :2] = info.min, info.max
    fits.writeto(name, cube)
fits.writeto("cube.fits", cube)`,
  );
  const { app, rec, acquire } = await boot(folder);
  const files = {};
  for (const type of PIXEL_TYPE_NAMES) {
    writeFileSync(join(folder, "cube.fits"), readFileSync(join(folder, type)));
    await app.reset();
    await rec("RecStart", { id: type });
    await acquire(3);
    const { recStatus } = await rec("RecWait");
    expect(recStatus).toMatchObject({ status: "Completed", framesProcessed: 9, filesGenerated: 5 });
    expect(recStatus.sizeRecorded).toBe(recStatus.dpFiles.reduce((sum, path) => sum + statSync(path).size, 0));
    files[type] = recStatus.dpFiles.toSorted();
  }
  expect(files.int8.map((path) => basename(path))).toEqual(
    ["Cube", "MEF", "Single_000001", "Single_000002", "Single_000003"].map((name) => `int8_main_${name}.fits`),
  );
  expect(
    inspect(Object.values(files).flat())
      .slice(0, 3)
      .map(({ header, hdus }) => [header.NAXIS, hdus]),
  ).toEqual([
    [3, 2],
    [0, 5],
    [2, 2],
  ]);
  const { same, values } = python(
    folder,
    `
files = ${JSON.stringify(files)}
def same(name, cube, mef, *singles):
    readings = [fits.getdata(cube), np.array([h.data for h in fits.open(mef)[1:4]]), np.array([fits.getdata(s) for s in singles])]
    return all(r.dtype.name == name and np.array_equal(r, fits.getdata(name)) for r in readings)
show(dict(same=[same(name, *paths) for name, paths in files.items()], values={n: fits.getdata(n).ravel().tolist() for n in ["int16", "float32"]}))`,
  );
  expect(same).toEqual(Array(8).fill(true));
  for (const type of ["int16", "float32"]) expect(readWithFitsjs(files[type][0])).toEqual(values[type]);
});

it("has the header cards and the FRAMES table, and a change of geometry starts a new file", async () => {
  const { app, rec, acquire } = await bootRecorder(
    { basename: "flat" },
    { recipes: stages({ "my-stats": "statistics" }) },
    { server: { fits_prefix: "DET1" } },
  );
  await rec("RecStart");
  await acquire(3);
  Object.assign(app.controls.values, { nOffsetX: 1, nWidth: 4, nBinX: 2, lrExpoTime: 0.002 });
  await acquire(2);
  const { dpFiles } = await rec("RecStop");
  expect(dpFiles.map((path) => basename(path))).toEqual(["flat.fits", "flat_000002.fits"]);
  const [whole, binned] = inspect(dpFiles);
  expectRamps(whole);
  expect(whole).toMatchObject({ FRAME: [0, 1, 2], my_stats_min: [0, 1000, 2000], my_stats_mean: [7, 1007, 2007] });
  expect(binned).toMatchObject({ FRAME: [3, 4], shape: [2, 3, 2], firsts: [3, 2003] });
  expect(binned.header).toMatchObject({
    EXPTIME: 0.002,
    "ESO DET1 WIN STRX": 2,
    "ESO DET1 WIN BINX": 2,
    "ESO DET1 MODEL": "Simulator (cube.fits)",
  });
  const startSeconds = binned.TIME[0] - 0.002;
  expect(Math.abs(startSeconds - Date.now() / 1000)).toBeLessThan(600);
  expect((binned.header["MJD-OBS"] - 40587) * 86400).toBeCloseTo(startSeconds, 4);
  expect(Math.abs(Date.parse(`${binned.header["DATE-OBS"]}Z`) / 1000 - startSeconds)).toBeLessThan(0.0011);
});

it("RecStop behind a slow disk keeps every frame that was accepted, and skipped ones are gaps and are counted", async () => {
  const { app, rec, set, get, counts, acquire } = await bootRecorder(
    { delay: 3600 },
    { output_queue_size: 4, allow_frame_skipping: true },
  );
  await rec("RecStart");
  await app.start();
  await expect.poll(() => get("pipe.main.fits.skipped")).toBeGreaterThan(10);
  const stopping = rec("RecStop");
  expect(await rec("RecWait", { timeout: 0.05 })).toMatchObject({
    status: "Timeout",
    recStatus: { status: "Active", dpFiles: [] },
  });
  await set("pipe.main.fits.delay", 0.01);
  const stopped = await stopping;
  await app.stop();
  expect(stopped).toMatchObject({ status: "Stopped", framesProcessed: 5, framesLost: 0 });
  expect(stopped.framesSkipped).toBeGreaterThan(10);
  expect(Object.values(counts("main.fits")).reduce((sum, count) => sum + count)).toBe(get("stat.nTotalFrameCounter"));

  const firstNumber = get("stat.nTotalFrameCounter");
  await rec("RecStart", { nbOfFrames: 200 });
  await acquire(200);
  const { status, recStatus } = await rec("RecWait");
  expect([status, recStatus.status, recStatus.framesProcessed + recStatus.framesSkipped]).toEqual([
    "Success",
    "Stopped",
    200,
  ]);
  const [early, gappy] = inspect([...stopped.dpFiles, ...recStatus.dpFiles]);
  expectRamps(early);
  expect(gappy.FRAME.at(-1) - gappy.FRAME[0]).toBeGreaterThan(gappy.FRAME.length);
  expect(gappy.firsts).toEqual(gappy.FRAME.map((number) => 1000 * ((number - firstNumber) % 7)));
});

it("stops at frame 3 of 10 with NAXIS3 = 3, and leaves no file when aborted or empty", async () => {
  const { rec, acquire, set, data, app } = await bootRecorder(
    { nb_of_frames: 10 },
    {},
    { server: { recording: { rec_hist_size: 2 } } },
  );
  await expect(rec("RecStop")).rejects.toThrow("no recording is active");
  expect(existsSync(data)).toBe(false);
  expect(await rec("RecStart", { id: "none" })).toMatchObject({
    status: "Active",
    framesRemaining: 10,
    remainingTime: 0.005,
  });
  await expect(rec("RecStart")).rejects.toThrow("none is still active");
  expect(await rec("RecStop")).toMatchObject({ status: "Stopped", filesGenerated: 0 });
  for (const format of ["Single", "Cube"]) {
    await set("pipe.main.fits.format", format);
    await rec("RecStart", { id: format });
    await acquire(4);
    expect(await rec("RecAbort")).toBe("OK");
    expect([await rec("RecStatus"), readdirSync(data)]).toMatchObject([{ status: "Aborted", dpFiles: [] }, []]);
  }
  await rec("RecStart", { id: "short", info: "a test" });
  await acquire(3);
  expect(await rec("RecWait")).toMatchObject({
    status: "Timeout",
    recStatus: { status: "Active", framesProcessed: 3, starved: true },
  });
  expect(readdirSync(data).filter((name) => name.endsWith(".fits"))).toEqual([]);
  const stopped = await rec("RecStop");
  expect(stopped).toMatchObject({
    id: "short",
    info: "a test",
    status: "Stopped",
    framesRemaining: 7,
    dpFiles: [join(data, "short.fits")],
  });
  expect([readdirSync(data), inspect(stopped.dpFiles)[0].header.NAXIS3]).toEqual([["short.fits"], 3]);
  expect([await rec("RecStatus", "short"), (await rec("RecStatus", "Cube")).status]).toEqual([stopped, "Aborted"]);
  await expect(rec("RecStatus", "Single")).rejects.toThrow("no recording Single");
  expect(app.engine.slotsInUse).toBe(0);
});

it("follows rec_mode, max_size, a pause, absTime and the choice of publishers, and Reset keeps what it has", async () => {
  const { app, rec, acquire, set } = await bootRecorder(
    { rec_mode: "I:3", max_size: 0.05 },
    { publishers: stages({ fits: "fits", other: "fits" }) },
    { width: 50, height: 50 },
  );
  await expect(rec("RecStart", { publishers: ["fist"] })).rejects.toThrow('the nearest is "main.fits"');
  await rec("RecStart", { publishers: ["fits"] });
  await acquire(28);
  expect(await rec("RecPause")).toMatchObject({ status: "Active", paused: true });
  await acquire(14);
  expect(await rec("RecContinue")).toMatchObject({ paused: false, framesProcessed: 10 });
  await acquire(7);
  const status = await rec("RecStop");
  const files = inspect(status.dpFiles);
  files.forEach(expectRamps);
  expect([files.flatMap(({ FRAME }) => FRAME), status.framesSkipped]).toEqual([[...range(0, 28, 3), 42, 45, 48], 0]);
  expect(status.dpFiles.map((path) => statSync(path).size <= 50_000)).toEqual([true, true, true]);

  await set("pipe.main.other.rec_mode", "P:0.05");
  await app.start();
  await app.stop();
  app.controls.write("nOpMode", 2);
  const absTime = Date.now() / 1000 + 0.2;
  await app.start();
  await rec("RecStart", { publishers: ["main::other"], absTime });
  await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(3);
  await app.reset();
  const timed = await rec("RecStatus");
  expect(timed).toMatchObject({ status: "Stopped", startTime: absTime, info: "the application was reset" });
  const [{ TIME }] = inspect(timed.dpFiles);
  expect(TIME[0]).toBeGreaterThanOrEqual(absTime);
  for (const [index, time] of TIME.entries()) expect(time - TIME[0]).toBeGreaterThanOrEqual(0.05 * index - 0.001);
});

it("puts the pre_trigger frames first, with no gap to those that follow", async () => {
  const { app, rec, get, set, counts } = await bootRecorder(
    { pre_trigger: 50, nb_of_frames: 120 },
    { output_queue_size: 2 },
  );
  await expect(set("pipe.main.fits.pre_trigger", 51)).rejects.toThrow("sized for 50 frames");
  await app.start();
  await expect.poll(() => get("pipe.main.fits.consumed")).toBeGreaterThan(100);
  const before = get("pipe.main.fits.consumed");
  await rec("RecStart");
  const after = get("stat.nTotalFrameCounter");
  const [file] = inspect((await rec("RecWait")).recStatus.dpFiles);
  expectRamps(file);
  expect(file.FRAME).toEqual(range(file.FRAME[0], file.FRAME[0] + 120));
  expect(file.FRAME[0] + 50).toSatisfy((trigger) => trigger >= before - 1 && trigger <= after);
  await app.stop();
  expect(Object.values(counts("main.fits")).reduce((sum, count) => sum + count)).toBe(get("stat.nTotalFrameCounter"));
});

it("overwrites only when asked, and keeps every name inside the data root", async () => {
  const { rec, acquire, set, data } = await bootRecorder({ basename: "dark" });
  for (const [frames, overwrite] of [
    [1, false],
    [2, false],
    [3, true],
  ]) {
    await set("pipe.main.fits.overwrite", overwrite);
    await rec("RecStart");
    await acquire(frames);
    await rec("RecStop");
  }
  expect(readdirSync(data).sort()).toEqual(["dark-2.fits", "dark.fits"]);
  expect(inspect([join(data, "dark.fits"), join(data, "dark-2.fits")]).map(({ header }) => header.NAXIS3)).toEqual([
    3, 2,
  ]);
  for (const name of ["../up", "/tmp/absolute", "a/b", "..", "a\\b", "line\nbreak"]) {
    await expect(set("pipe.main.fits.basename", name)).rejects.toThrow("holds no folder");
    await expect(rec("RecStart", { id: name })).rejects.toThrow("holds no folder");
  }
});

it("users' keywords read back as they were given, also when they come late and outgrow the header", async () => {
  const { rec, acquire } = await bootRecorder();
  const long = `${"it's a/b & ".repeat(30)}&`;
  const longName = "INS OPTI1 VERY LONG HIERARCHICAL KEYWORD NAME GOES HERE X";
  const value = (name, json, comment = "") =>
    `{"type":"valueKeyword","name":"${name}","value":${json},"comment":"${comment}"}`;
  const eso = (name, json) => value(name, json).replace("valueKeyword", "esoKeyword");
  const keywords = [
    value("OBJECT", `"O'Neil / 'M 13'"`, "who's / there"),
    value("LONG", JSON.stringify(long), "kept"),
    value("FULL", `"${"x".repeat(68)}"`, "no room beside it"),
    value("big", "9223372036854775807"),
    value("WHOLE", "2.0"),
    value("TINY", "-1.2345678901234567e-300"),
    value("EMPTY", '""'),
    value("FLAG", "true"),
    eso("OBS TPLNO", "-9223372036854775807"),
    eso(longName, JSON.stringify(long)),
    `{"type":"literalKeyword","value":"HIERARCH ESO DPR CATG = 'SCIENCE' / Observation category"}`,
  ];
  await rec("RecStart", `{"id":"k","keywords":[${keywords}]}`);
  await acquire(2);
  await expect(rec("UpdateKeywords", "other", "[]")).rejects.toThrow("the active recording is k");
  await rec(
    "UpdateKeywords",
    "k",
    `[${value("FLAG", "false")},${range(0, 300).map((index) => eso(`LATE N${index}`, index))}]`,
  );
  await acquire(1);
  const [file] = inspect((await rec("RecStop")).dpFiles);
  expect(file.header).toMatchObject({
    ...{
      OBJECT: "O'Neil / 'M 13'",
      LONG: long,
      FULL: "x".repeat(68),
      BIG: "9223372036854775807",
      WHOLE: 2,
      EMPTY: "",
      FLAG: false,
    },
    ...{ TINY: -1.2345678901234568e-300, "ESO OBS TPLNO": "-9223372036854775807", [`ESO ${longName}`]: long },
    ...{ "ESO DPR CATG": "SCIENCE", "ESO LATE N299": 299 },
  });
  expect([file.comments.OBJECT, file.notes, file.reals.includes("WHOLE"), file.firsts]).toEqual([
    "who's / there",
    ["FULL: no room beside it"],
    true,
    [0, 1000, 0],
  ]);

  for (const [keyword, message] of [
    [value("A", "NaN"), /NaN/],
    [value("A", "null"), /NaN or null/],
    [value("A", "1e999"), /too large/],
    [value("A", "18446744073709551616"), /more than 64 bits/],
    [value("A", '"two\\nlines"'), /line break/],
    [value("A", '"Ångström"'), /"Å".*ASCII/],
    [value("A", "1", "café"), /comment has "é"/],
    [value("NINECHARS", "1"), /1 to 8/],
    [value("DATE-END", '"today"'), /YYYY-MM-DD/],
    [eso("X ".repeat(40), "1"), /no room/],
    [eso("A=B", "1"), /a name has/],
    ...["NAXIS", "naxis3", "BITPIX", "BZERO", "END"].map((name) => [value(name, "1"), /reserved/]),
    ...["END", "BZERO   = 5", "HIERARCH NAXIS1 = 5", "OBJECT  = 'open"].map((card) => [
      `{"type":"literalKeyword","value":"${card}"}`,
      /keyword 1: /,
    ]),
  ]) {
    await expect(rec("RecStart", `{"keywords":[${keyword}]}`), keyword).rejects.toThrow(message);
  }
});

it("a user's recording publisher gets the same interface", async () => {
  const folder = project({
    "config.yaml": configOf([{ publishers: stages({ text: "./text.js" }) }]),
    "text.js": plugin(
      "Publisher",
      `recording: true,
      activate: ({ recording }) => note("begin", recording.id),
      estimate: () => ({ frames: 2, secondsPerFrame: 30 }),
      publish: (frame) => note(frame.number),
      deactivate: ({ recording }) => recording.addFile("/somewhere")`,
    ),
  });
  const { rec, acquire } = await boot(folder);
  await acquire(3);
  expect(await rec("RecStart", { id: "x" })).toMatchObject({ remainingTime: 60 });
  await acquire(5);
  expect((await rec("RecWait")).recStatus).toMatchObject({ status: "Completed", dpFiles: ["/somewhere"] });
  expect(readFileSync(join(folder, "notes.txt"), "utf8")).toBe("begin x\n3\n4\n");
});

it("fgfClient record shows progress and prints the file, RecWait blocks nobody, and SIGTERM keeps a recording", async () => {
  const data = join(scratchFolder(), "new", "data");
  const { endpoint, camera, simulator } = await startSimulator(["--start", "--rate", 100], {
    env: { ...process.env, DATAROOT: data },
    isProcess: true,
  });
  await camera.call("Stop");
  await camera.set({ "ctrl.nWidth": 16 });
  await camera.call("Start");
  const { status, stdout, stderr } = await run("fgf-client", ["-u", endpoint, "record", "--frames", 150]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/\[#+-*\] \d+ of 150 frames, .* \d+ s left/)]);

  const endless = start("fgf-client", ["-u", endpoint, "record", "--id", "endless"], { isProcess: true });
  await endless.waitFor(/[1-9]\d* frames.*Ctrl-C stops/);
  const { call } = await plainClient(endpoint);
  const waiting = call("rec.RecWait", '{"timeout": 600}');
  expect([await call("rec.RecStart"), await camera.get("stat.sRpcErrorText")]).toEqual([
    "BadInvalidState",
    expect.stringContaining("still active"),
  ]);
  expect(await endless.stop("SIGINT")).toBe(0);
  expect(JSON.parse(await waiting)).toMatchObject({
    status: "Success",
    recStatus: { id: "endless", status: "Stopped" },
  });

  await call("rec.RecStart", '{"id": "last"}');
  await expect.poll(async () => JSON.parse(await call("rec.RecStatus")).framesProcessed).toBeGreaterThan(0);
  expect(await simulator.stop()).toBe(0);
  expect(readdirSync(data)).toHaveLength(3);
  expect(inspect([stdout.trim(), endless.stdout.trim(), join(data, "last.fits")])[0].shape).toEqual([150, 512, 16]);
});

it("frames belong to a recording by when they were taken, however long a recipe keeps them", async () => {
  const { app, rec, get, set, call } = await bootRecorder({}, { recipes: stages({ slow: "none" }) });
  const backlog = async () => {
    await set("pipe.main.slow.delay", 3600);
    await expect.poll(() => get("pipe.main.slow.queued")).toBe(10);
    return get("stat.nTotalFrameCounter");
  };
  const passOn = async (number) => {
    await set("pipe.main.slow.delay", 0);
    await expect.poll(() => get("pipe.main.slow.frames")).toBeGreaterThan(number + 5);
  };
  await app.start();
  const edges = [];
  let reply = Promise.resolve();
  for (const method of ["RecStart", "RecPause", "RecContinue", "RecStop"]) {
    edges.push(await backlog());
    reply = rec(method);
    if (method !== "RecStop") await reply;
    await passOn(edges.at(-1));
  }
  const status = await reply;
  expect([inspect(status.dpFiles)[0].FRAME, status.framesSkipped]).toEqual([
    [...range(edges[0], edges[1]), ...range(edges[2], edges[3])],
    0,
  ]);

  expect([await call("Start", ""), (await rec("RecStatus")).status]).toEqual([1, "Stopped"]);
  expect(get("stat.sRpcErrorText")).toMatch(/^Start: not possible/);
});

it("behind average, losses still count and DATE-OBS is that of the first exposure; RecWait gives up on a blocked pipeline", async () => {
  const dcs = {
    sim: { file: "cube.fits", lose_every: 3 },
    expo: { time: 0.001, frame_rate: 100 },
    main: { mean: { count: 4 }, cut: { win_start_x: 3 } },
  };
  const server = { tasks: { acquisition: { allow_lost_frames: true } } };
  const { app, rec, set, acquire } = await bootRecorder(
    {},
    { recipes: stages({ mean: "average", narrow: "window", cut: "window" }) },
    { dcs, server },
  );
  await rec("RecStart", { nbOfFrames: 2 });
  const startSeconds = Date.now() / 1000;
  await acquire(8);
  const { recStatus } = await rec("RecWait");
  expect(recStatus).toMatchObject({ status: "Completed", framesLost: 3 });
  const [{ header, TIME }] = inspect(recStatus.dpFiles);
  expect((header["MJD-OBS"] - 40587) * 86400).toSatisfy(
    (seconds) => seconds >= startSeconds - 0.001 && seconds < TIME[0] - 0.00101,
  );

  await set("pipe.main.mean.enabled", false);
  app.controls.values.nOpMode = 2;
  await app.start();
  await set("pipe.main.narrow.win_width", 2);
  await rec("RecStart");
  expect((await rec("RecWait")).recStatus).toMatchObject({
    starved: true,
    info: expect.stringContaining("fail on every frame"),
  });
  await set("pipe.main.fits.enabled", false);
  expect((await rec("RecWait")).recStatus.info).toContain("main.fits is disabled");
});

import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it } from "vitest";
import { freeUdpPort } from "../../src/testing/child.js";
import { plugin, stages } from "../support/application.js";
import { inspect } from "../support/frames/recordings.js";
import { bootSimulator } from "../support/frames/simulated.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { run, start, startSimulator } from "../support/programs.js";

const SKY = { type: "Sky" };
const paced = (time, frame_rate = 1 / time) => ({ dcs: { expo: { time, frame_rate } } });
const startOf = ({ header }) => Date.parse(`${header["DATE-OBS"]}Z`) / 1000;
const valueKeywords = (values) =>
  Object.entries(values).map(([name, value]) => ({ type: "valueKeyword", name, value }));

/** Its pixels count its exposures, and the test says when each is read out, and how old its time stamp is then. */
const STEPPED = plugin(
  "Adapter",
  `params: { readOut: z.int().default(0), age: z.number().default(0), triggered: z.boolean().default(false) },
  initialise: () => ({ count: 0 }),
  start({ params, report }) { report.triggered(params.triggered); },
  receive(frame, { params, state, sleep }) {
    sleep(2);
    if (state.count >= params.readOut) return false;
    frame.pixels.fill(++state.count);
    if (params.age) frame.timeSeconds = Date.now() / 1000 - params.age;
    return true;
  }`,
);
const bootStepped = (more) =>
  bootSimulator(undefined, { files: { "camera.js": STEPPED }, device: { adapter: "./camera.js" }, ...more });

it("from Idle it takes just its frames, and is idle again with all values as they were", async (context) => {
  need(context, "astropy", "fitsverify");
  const { app, expose, get } = await bootSimulator(SKY, {
    dcs: { main: { fits: { pre_trigger: 5, nb_of_frames: 9 } } },
  });
  const values = () => [app.state, { ...app.controls.values }, get("stat.lrExpoTime")];
  await app.start();
  await expect.poll(() => get("stat.nFrameCounter")).toBeGreaterThan(5);
  await app.stop();
  const [before, first] = [values(), get("stat.nTotalFrameCounter")];
  const paths = [await expose(0.02)];
  expect(values()).toEqual(before);
  paths.push(await expose(0.003, 3));
  expect([values(), get("stat.nTotalFrameCounter")]).toEqual([before, first + 4]);
  const [one, three] = inspect(paths);
  expect(one).toMatchObject({ header: { NAXIS: 2, EXPTIME: 0.02 }, FRAME: [first] });
  expect(three).toMatchObject({ header: { NAXIS3: 3, EXPTIME: 0.003 }, FRAME: [first + 1, first + 2, first + 3] });
});

it("it goes on until a recipe that combines frames has made enough, and ends if one fails", async (context) => {
  need(context, "astropy", "fitsverify");
  const failing = plugin(
    "Recipe",
    'params: { fails: z.boolean().default(false) }, process(_, { params }) { if (params.fails) throw new Error("no"); }',
  );
  const pipeline = { recipes: stages({ check: "./failing.js", mean: "average" }) };
  const { app, expose, set } = await bootSimulator(SKY, { pipeline, files: { "failing.js": failing } });
  expect(inspect([await expose(0.001, 2)])[0].shape).toEqual([2, 96, 128]);
  expect(app.state).toBe("idle");
  await set("pipe.main.check.fails", true);
  await expect(expose(0.001)).rejects.toThrow(/Stopped: .*1 frames are missing/);
  expect(app.state).toBe("idle");
});

it("while acquiring it takes the next whole exposure, and `record` says that its own began early", async (context) => {
  need(context, "astropy", "fitsverify");
  const { app, device, ended, expose, get, rec } = await bootSimulator(SKY, paced(3));
  await app.start();
  await expect(expose(1)).rejects.toThrow("acquiring with exposures of 3 s");
  await expect.poll(() => get("stat.lrExpoRemaining")).toBeLessThan(2.4);
  await device({ light: 0 });
  await rec("RecStart", { nbOfFrames: 1 });
  const early = await ended();
  expect(early).toMatchObject({
    status: "Completed",
    info: expect.stringMatching(/exposure began \d\.\d s before it/),
  });
  const calledSeconds = Date.now() / 1000;
  const fresh = await expose(3);
  expect(app.state).toBe("acquiring");
  const [file] = inspect([fresh]);
  expect(startOf(file)).toBeGreaterThanOrEqual(calledSeconds);
  expect((await ended()).secondsEarly).toBe(0);
  const peaks = python(
    ".",
    `show([int(fits.getdata(path).max()) for path in ${JSON.stringify([early.dpFiles[0], fresh])}])`,
  );
  expect(peaks[0]).toBeGreaterThan(10_000);
  expect(peaks[1]).toBeLessThan(1050);
});

it.for([
  ["no time stamp", {}, 1],
  ["a time stamp from long ago", { age: 5 }, 1],
  ["a time stamp", { age: 0.02 }, 0],
  ["a trigger", { triggered: true }, 0],
])("the frame that may be in readout at the call is taken only if its start is known: %s", async (row, context) => {
  need(context, "astropy", "fitsverify");
  const [, values, skipped] = row;
  const { app, device, ended, get, rec } = await bootStepped(paced(1e-4, 0.01));
  await device({ ...values, readOut: 1 });
  await app.start();
  await expect.poll(() => get("stat.nFrameCounter")).toBe(1);
  const { remainingTime, startTime } = await rec("Expose", {});
  if (!values.triggered) expect(Math.round(remainingTime / 100)).toBe(1 + skipped);
  await expect.poll(() => Date.now() / 1000).toBeGreaterThan(startTime + 0.1);
  await device({ readOut: 3 });
  expect(inspect((await ended()).dpFiles)[0].FRAME).toEqual([1 + skipped]);
});

it("from Idle it keeps a first frame that comes early", async () => {
  const { device, expose, get } = await bootStepped();
  for (const [index, isLater] of [false, true].entries()) {
    await device({ readOut: index + 1 });
    await expose(300, 1, isLater ? { absTime: Date.now() / 1000 + 0.2 } : {});
    expect(get("stat.nTotalFrameCounter")).toBe(index + 1);
  }
});

it("it is refused while the camera runs only for an action", async () => {
  const { call, rec } = await bootSimulator(SKY, {
    ...paced(300),
    pipeline: { recipes: stages({ cal: "calibrate" }) },
  });
  await call("pipe.main.cal.TakeDark", 3n, false);
  await expect(rec("Expose", {})).rejects.toThrow("only for TakeDark of main.cal");
});

it("a recording at a time has no exposure that began before it, nor has one from Idle", async (context) => {
  need(context, "astropy", "fitsverify");
  const { app, ended, expose, rec } = await bootSimulator(SKY, paced(0.4));
  const times = [Date.now() / 1000 + 0.3];
  const paths = [await expose(0.01, 1, { absTime: times[0] })];
  await app.start();
  times.push(Date.now() / 1000 + 0.6);
  await rec("RecStart", { nbOfFrames: 1, absTime: times[1] });
  paths.push(...(await ended()).dpFiles);
  for (const [index, file] of inspect(paths).entries()) expect(startOf(file)).toBeGreaterThan(times[index] - 0.001);
});

it("the time that is left counts down within an exposure, and the end stays", async () => {
  const { app, ended, get, rec } = await bootSimulator(SKY, paced(300));
  for (const [method, exposures] of [
    ["RecStart", 2],
    ["Expose", 3],
  ]) {
    await app.start();
    await expect.poll(() => get("stat.lrExpoRemaining")).toBeLessThan(299.9);
    const first = await rec(method, { nbOfFrames: 2 });
    const left = get("stat.lrExpoRemaining");
    await expect.poll(() => get("stat.lrExpoRemaining")).toBeLessThan(left - 0.2);
    const later = await rec("RecStatus");
    expect(later.endTime).toBeCloseTo(first.endTime, 3);
    expect(later.remainingTime).toBeLessThan(first.remainingTime - 0.19);
    expect(Math.ceil(later.remainingTime / 300)).toBe(exposures);
    await rec("RecStop");
    await app.stop();
    expect([(await ended()).status, get("stat.lrExpoRemaining")]).toEqual(["Stopped", 0]);
  }
});

it("RecStop, RecAbort, Stop, Reset and a lost camera each end it, and leave no camera running", async () => {
  const { app, device, ended, folder, get, rec, until } = await bootSimulator(SKY);
  const endings = [
    [() => rec("RecStop"), "Stopped"],
    [() => rec("RecAbort"), "Aborted"],
    [() => app.stop(), "Stopped"],
    [() => app.reset(), "Stopped"],
  ];
  for (const [end, status] of endings) {
    await rec("Expose", { time: 300 });
    await expect(rec("Expose", {})).rejects.toThrow("is still active");
    await end();
    expect([(await ended()).status, app.state, get("stat.lrExpoTime")]).toEqual([status, "idle", 1e-4]);
  }
  await rec("Expose", { time: 300, nbOfFrames: 0 });
  await device({ disconnect: 300 });
  expect(await ended()).toMatchObject({ status: "Failed", info: expect.stringContaining("disconnected") });
  await expect(app.start()).rejects.toThrow(/disconnected\); it is reconnecting by itself, so try again shortly$/);
  await device({ disconnect: 0 });
  await until("idle");
  expect([readdirSync(join(folder, "data")), get("stat.lrExpoTime")]).toEqual([[], 1e-4]);
});

it("a basename takes keywords, safe for a name, and a missing one is refused before the exposure", async (context) => {
  need(context, "fitsverify");
  const keywords = { "ESO INS FILT": "H alpha", GAIN: { from: "device.gain" } };
  const { app, expose, folder, get, set } = await bootSimulator(SKY, { server: { keywords } });
  await set("pipe.main.fits.basename", "{object}_{ESO INS FILT}_{GAIN}_{EXPTIME}s");
  for (const values of [{}, { OBJECT: " " }, { OBJECT: "../.." }])
    await expect(expose(300, 1, { keywords: valueKeywords(values) })).rejects.toThrow("a value for the keyword OBJECT");
  expect([app.state, get("stat.nTotalFrameCounter"), get("stat.lrExpoTime")]).toEqual(["idle", 0, 1e-4]);
  const paths = [];
  for (const OBJECT of ["M 13", "M 13", "../../etc/$(x)*", "-rf", "x".repeat(300)])
    paths.push(await expose(0.01, 1, { keywords: valueKeywords({ OBJECT }) }));
  const stems = ["M_13_H_alpha_1.5_0.01s", "M_13_H_alpha_1.5_0.01s-2", "etc_x_H_alpha_1.5_0.01s"];
  const names = [...stems, "_-rf_H_alpha_1.5_0.01s", "x".repeat(100)].map((stem) => `${stem}.fits`);
  expect(paths).toEqual(names.map((name) => join(folder, "data", name)));
  expectValidFits(paths[0]);
  for (const wrong of ["{OBJECT", "{}", "{OBJECT}/x"])
    await expect(set("pipe.main.fits.basename", wrong)).rejects.toThrow("{KEYWORD}");
});

it("from a stream it takes a frame that began after the call, and says if that has another time", async (context) => {
  need(context, "astropy", "fitsverify");
  const port = await freeUdpPort();
  const stream = {
    pipeline: { publishers: stages({ out: "rtms" }) },
    dcs: { ...paced(0.3).dcs, main: { out: { port } } },
  };
  const device = { adapter: "rtms", properties: [{ name: "stream_port", value: port }] };
  const [sender, { app, call, ended, expose }] = await Promise.all([
    bootSimulator(SKY, stream),
    bootSimulator(undefined, { device }),
  ]);
  await sender.app.start();
  const calledSeconds = Date.now() / 1000;
  const [file] = inspect([await expose(0.05)]);
  expect(startOf(file)).toBeGreaterThan(calledSeconds);
  expect([app.state, (await ended()).info]).toEqual(["idle", "its frames were exposed for 0.3 s, and not for 0.05 s"]);
  expect(await call("device.List")).toBe("[]");
});

it("fgfClient expose prints its file, aborts on Ctrl-C, and keeps frames that are whole", async () => {
  const cwd = scratchFolder();
  const { camera, endpoint } = await startSimulator([], { cwd });
  const client = (...args) => start("fgf-client", ["-u", endpoint, ...args]);
  const files = () => readdirSync(join(cwd, "data"));
  const taken = await run("fgf-client", ["-u", endpoint, "expose", "--time", 0.01, "--id", "one", "--keyword", "A=1"]);
  expect([taken.status, basename(taken.stdout)]).toEqual([0, "one.fits\n"]);

  const long = client("expose", "--time", 300);
  await long.waitFor(/0 of 1 frames, 0 bytes, 29\d s left/);
  expect([await long.stop("SIGINT"), long.stdout]).toEqual([1, ""]);
  expect([long.stderr, await camera.get("stat.sSubstate"), files()]).toEqual([
    expect.stringContaining("Aborted"),
    "Idle",
    ["one.fits"],
  ]);

  const series = client("expose", "--time", 0.1, "--frames", 3000, "--id", "series");
  await series.waitFor(/\] [1-9]\d* of 3000 frames/);
  expect([await series.stop("SIGINT"), basename(series.stdout)]).toEqual([1, "series.fits\n"]);

  const waiting = client("record", "--frames", 1);
  await waiting.waitFor(/the camera is idle.*fgfClient start.*fgfClient expose/);
  await camera.call("Start");
  expect(await waiting.ended).toBe(0);
});

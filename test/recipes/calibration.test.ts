import { readdirSync } from "node:fs";
import { join } from "node:path";
import { readFits, writeFits } from "envision-fgf";
import { describe, expect, test } from "vitest";
import calibrate from "../../recipes/calibrate.js";
import window from "../../recipes/window.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { boot, configOf, project, stages } from "../support/application.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { start, startConfigured, untilState } from "../support/programs.js";

const SIDE = 64;
const CHIP = { width: SIDE, height: SIDE, pixelType: "uint16" };
const darkAt = (index) => 500 + 3 * (index % SIDE) + 7 * Math.floor(index / SIDE);
const gainAt = (index) => 0.8 + (0.4 * (index % SIDE)) / (SIDE - 1);
const HOT = 20 * SIDE + 30;

/** Planes with noise, one hot pixel, and a cosmic ray in each. */
function cubeOf(planes, levelAt) {
  const random = new Random(planes);
  const pixels = Uint16Array.from({ length: planes * SIDE * SIDE }, (_, at) => {
    const index = at % (SIDE * SIDE);
    return Math.round(
      levelAt(index, Math.floor(at / (SIDE * SIDE))) + (index === HOT ? 5000 : 0) + 2 * random.normal(),
    );
  });
  for (let plane = 0; plane < planes; plane++) pixels[plane * SIDE * SIDE + 100 + 17 * plane] += 20_000;
  return { ...CHIP, pixels };
}

const darkCube = (planes = 11) => cubeOf(planes, darkAt);
const flatCube = () => cubeOf(11, (index, plane) => darkAt(index) + (10_000 - 300 * plane) * gainAt(index));
const trueDark = (index) => darkAt(index) + (index === HOT ? 5000 : 0);
const worstOf = (pixels, truthAt) =>
  Math.max(...Array.from(pixels, (value, index) => Math.abs(value - truthAt(index))));

function save(image, folder = scratchFolder(), name = "image.fits") {
  writeFits(join(folder, name), image);
  return join(folder, name);
}

/** A camera that plays dark frames through `calibrate`, and the recipes after it. */
function darkProject({ pipeline = {}, recipes = {}, dcs = {}, cube = darkCube() } = {}) {
  const processing = [{ recipes: stages({ cal: "calibrate", ...recipes, levels: "statistics" }), ...pipeline }];
  const folder = project({
    "config.yaml": configOf(
      processing,
      { sim: { file: "cube.fits" }, expo: { time: 0.002, frame_rate: 400 }, ...dcs },
      { devices: [] },
    ),
  });
  save(cube, folder, "cube.fits");
  return folder;
}

async function takeWith({ call, get }, method, ...inputs) {
  expect(await call(`pipe.main.cal.${method}`, ...inputs)).toBe("Running");
  await expect.poll(() => get("pipe.main.cal.action_status")).not.toBe("Running");
  return [get("pipe.main.cal.action_status"), get("pipe.main.cal.action_result")];
}

test("readFits and writeFits agree with astropy, and refuse what is wrong", (context) => {
  need(context, "astropy", "fitsverify");
  const place = { offsetX: 4, offsetY: 6, binX: 2, binY: 1, exposureSeconds: 0.25 };
  const keywords = { OBJECT: "it's", "ESO DET GAIN": 1.5, BIG: 2n ** 60n };
  const path = save({ width: 3, height: 2, pixels: Uint16Array.of(0, 1, 2, 3, 4, 65_535), ...place, keywords });
  expectValidFits(path);
  const folder = scratchFolder();
  const seen = python(
    folder,
    `data, header = fits.getdata(${JSON.stringify(path)}, header=True)
fits.writeto("cube.fits", np.arange(12, dtype="f4").reshape(2, 2, 3))
show([data.tolist(), header["OBJECT"], header["ESO DET GAIN"], header["BIG"] == 2 ** 60, header["EXPTIME"]])`,
  );
  expect(seen.flat(2)).toEqual([0, 1, 2, 3, 4, 65_535, "it's", 1.5, true, 0.25]);
  expect(readFits(path)).toMatchObject({ ...place, planes: 1, pixelType: "uint16", header: keywords });
  const cube = join(folder, "cube.fits");
  expect([readFits(cube).pixels.length, [...readFits(cube, { plane: 1 }).pixels]]).toEqual([12, [6, 7, 8, 9, 10, 11]]);
  expect(() => readFits(cube, { plane: 2 })).toThrow("no plane 2");
  expect(() => writeFits(path, readFits(cube))).toThrow("exists");
  expect(() => writeFits(join(folder, "x.fits"), { width: 2, height: 2, pixels: [1, 2, 3] })).toThrow(
    "no whole planes",
  );
  expect(() => writeFits(join(folder, "x.fits"), { ...readFits(cube), keywords: { NAXIS: 1 } })).toThrow("reserved");
  expect(readdirSync(folder)).toEqual(["cube.fits"]);
});

describe("calibrate's files", () => {
  const chipFrame = { ...CHIP, pixels: Uint16Array.from({ length: SIDE * SIDE }, (_, index) => darkAt(index)) };
  const cut = async (params, frame = chipFrame) =>
    (await (await RecipeHarness.start(window, frame, params)).process(frame)).frame;
  const windowAt = (win_start_x, win_start_y, side, more) =>
    cut({ win_start_x, win_start_y, win_width: side, win_height: side, ...more });
  const through = async (harness, frame) => [...(await harness.process(frame)).frame.pixels];

  test("are cut by the geometry in their headers, through flips too, and refused where they do not reach", async () => {
    const harness = await RecipeHarness.start(calibrate, CHIP, {
      dark: save(await windowAt(16, 16, 32, { quarter_turns: 1 })),
    });
    for (const frame of [
      await windowAt(16, 16, 32),
      await windowAt(20, 17, 9),
      await windowAt(20, 30, 12, { flip_y: true }),
    ])
      expect(new Set(await through(harness, frame))).toEqual(new Set([0]));
    await expect(harness.process(await windowAt(20, 16, 32))).rejects.toThrow(
      /32 x 32 at \(16, 16\).* not cover .* at \(20, 16\)/,
    );
    await expect(harness.process(await windowAt(16, 16, 32, { bin_x: 2 }))).rejects.toThrow("binned 2 x 1");
  });

  test("serve as they are where the header has no geometry, or one that is not the image's", async () => {
    const keywords = Object.fromEntries(
      ["STRX", "STRY", "NX", "NY", "BINX", "BINY"].map((name) => [`ESO DET WIN ${name}`, 9]),
    );
    for (const more of [{}, { keywords }]) {
      const harness = await RecipeHarness.start(calibrate, CHIP, { dark: save({ ...chipFrame, ...more }) });
      expect(new Set(await through(harness, { ...chipFrame, offsetX: 7, binX: 2 }))).toEqual(new Set([0]));
    }
  });

  test("a bad-pixel map follows the binning", async () => {
    const map = save({ ...CHIP, pixels: Uint8Array.from(chipFrame.pixels, (_, index) => +(index === HOT + 1)) });
    const hot = { ...CHIP, pixels: chipFrame.pixels.map((_, index) => (index === HOT + 1 ? 9000 : 10)) };
    const harness = await RecipeHarness.start(calibrate, CHIP, { bad_pixels: map });
    expect(
      new Set(await through(harness, await cut({ win_start_x: 3, bin_x: 2, bin_y: 3, flip_x: true }, hot))),
    ).toEqual(new Set([60]));
  });

  test.for([2, 3, 7, 11, 30])("a cube of %d darks is combined without its cosmic rays", async (planes) => {
    const harness = await RecipeHarness.start(calibrate, CHIP, { dark: save(darkCube(planes)) });
    const left = await through(harness, { pixels: Float64Array.from(chipFrame.pixels, (_, index) => trueDark(index)) });
    expect(worstOf(left, () => 0)).toBeLessThan(10);
    // It is a mean, which has less noise than a median.
    expect(Math.hypot(...left) / SIDE).toBeLessThan((1.08 * 2) / Math.sqrt(planes));
  });

  test("a cube of flats has the dark taken off, and is normalised", async () => {
    const harness = await RecipeHarness.start(calibrate, CHIP, { dark: save(darkCube()), flat: save(flatCube()) });
    const lit = Array.from(chipFrame.pixels, (_, index) => Math.round(trueDark(index) + 3000 * gainAt(index)));
    expect(worstOf(await through(harness, { pixels: lit }), () => 3000)).toBeLessThan(6);
    await expect(harness.configure({ flat: save(darkCube(9)) })).rejects.toThrow("too little light");
    const saturated = { ...CHIP, pixels: new Uint16Array(2 * SIDE * SIDE).fill(65_535) };
    await expect(harness.configure({ flat: save(saturated) })).rejects.toThrow(
      "100 % of the flat's pixels are saturated",
    );
  });
});

describe("TakeDark", () => {
  test.for([0, 1, 3])(
    "with %d workers makes a dark and a map during an acquisition, and puts them in force",
    async (workers, context) => {
      need(context, "astropy", "fitsverify");
      const camera = await boot(darkProject({ pipeline: { workers } }));
      await camera.app.start();
      const [status, result] = await takeWith(camera, "TakeDark", 30n, true);
      const [dark, map] = result.split("\n");
      expect([status, camera.get("pipe.main.cal.dark"), camera.get("pipe.main.cal.bad_pixels")]).toEqual([
        "Done",
        dark,
        map,
      ]);
      expectValidFits(dark, map);
      const [pixels, bad, header] = python(
        scratchFolder(),
        `data, header = fits.getdata(${JSON.stringify(dark)}, header=True)
show([data.ravel().tolist(), np.flatnonzero(fits.getdata(${JSON.stringify(map)})).tolist(),
      [header[key] for key in ["EXPTIME", "NCOMBINE", "ESO DET WIN STRX", "ESO DET WIN BINY"]]])`,
      );
      expect([worstOf(pixels, trueDark) < 8, bad, header]).toEqual([true, [HOT], [0.002, 30, 1, 1]]);
      await expect.poll(() => Math.abs(camera.get("pipe.main.levels.min"))).toBeLessThan(20);
      expect([camera.app.state, camera.counts("main.cal").failed]).toEqual(["acquiring", 0]);
      await camera.app.stop();
      expect(camera.app.engine.slotsInUse).toBe(0);
    },
  );

  test("takes no frame that began before the command, however long it was queued", async () => {
    const config = configOf([{ recipes: stages({ slow: "none", mean: "average", cal: "calibrate" }) }], {
      sim: { noise: 1 },
      expo: { time: 0.02, frame_rate: 50 },
      main: { slow: { delay: 0.025 }, mean: { count: 4 } },
    });
    const camera = await boot(project({ "config.yaml": config }));
    await camera.app.start();
    await expect.poll(() => camera.counts("main.slow").queued).toBeGreaterThan(6);
    await camera.set("pipe.main.slow.delay", 0.05);
    await camera.call("device.Write", "light", "0");
    const [, path] = await takeWith(camera, "TakeDark", 1n, false);
    expect(worstOf(readFits(path).pixels, () => 1000)).toBeLessThan(5);
  });

  test("fails with its cause when the acquisition ends, can be cancelled, and leaves all as it was", async () => {
    const folder = darkProject({ pipeline: { publishers: stages({ fits: "fits" }) } });
    const camera = await boot(folder);
    const { app, call, get, rec, until } = camera;
    const outcome = () => ["action_status", "action_result", "dark"].map((name) => get(`pipe.main.cal.${name}`));
    await expect(call("pipe.main.cal.TakeDark", 0n, false)).rejects.toThrow(/frames.*>=1/);
    for (const [end, expected] of [
      [() => app.stop(), ["Failed", expect.stringMatching(/ended after \d+ of 100000 frames/), ""]],
      [() => call("pipe.main.cal.CancelAction"), ["Cancelled", "", ""]],
      [() => call("device.Write", "disconnect", "0.1"), ["Failed", expect.stringMatching(/disconnected/), ""]],
    ]) {
      await call("pipe.main.cal.TakeDark", 100_000n, false);
      await expect(call("pipe.main.cal.TakeFlat", 1n)).rejects.toThrow("TakeDark of main.cal is still running");
      await expect.poll(() => get("pipe.main.cal.action_progress")).toBeGreaterThan(0);
      await end();
      await expect.poll(outcome).toEqual(expected);
      await until("idle");
      expect([app.engine.slotsInUse, get("pipe.main.levels.frames")]).toEqual([0, 0]);
    }
    await rec("RecStart", {});
    await expect(call("pipe.main.cal.TakeDark", 1n, false)).rejects.toThrow("a recording is waiting");
    await rec("RecAbort");
    await call("pipe.main.cal.TakeDark", 100_000n, false);
    await app.reset();
    await expect.poll(() => call("pipe.main.cal.TakeDark", 2n, false).catch(String)).toBe("Running");
  });
});

test("TakeFlat takes the dark off, normalises, and refuses darkness", async () => {
  const folder = darkProject({ cube: flatCube(), dcs: { main: { cal: { dark: "dark.fits" } } } });
  save(darkCube(), folder, "dark.fits");
  const camera = await boot(folder);
  const [status, path] = await takeWith(camera, "TakeFlat", 11n);
  expect([status, camera.get("pipe.main.cal.flat"), camera.app.state]).toEqual(["Done", path, "idle"]);
  expect(worstOf(readFits(path).pixels, gainAt)).toBeLessThan(0.002);
  await camera.set("pipe.main.cal.dark", "cube.fits");
  expect(await takeWith(camera, "TakeFlat", 11n)).toEqual(["Failed", expect.stringMatching("too little light")]);
  expect(camera.get("pipe.main.cal.flat")).toBe(path);
});

test("a binning that the dark does not fit is refused with the remedy, and fgfClient take mends it", async () => {
  const folder = darkProject({ dcs: { main: { cal: { dark: "cube.fits" } } } });
  const { camera, application, endpoint } = await startConfigured(folder);
  const client = async (...args) => {
    const child = start("fgf-client", ["-u", endpoint, ...args]);
    return [await child.ended, child.stdout.trim() || child.stderr.trim()];
  };
  await camera.set({ "ctrl.nBinX": 2, "ctrl.nBinY": 2 });
  for (const method of ["Setup", "Start"])
    await expect(camera.call(method)).rejects.toThrow(
      /main\.cal would fail on every frame: .*cube.fits .*binned 2 x 2.*fgfClient set pipe.main.cal.dark=$/,
    );
  expect(Object.values(await camera.getAll(["stat.sSubstate", "stat.nWidth"]))).toEqual(["Idle", SIDE]);
  save({ width: 32, height: 32, pixels: new Float32Array(32 * 32) }, folder, "binned.fits");
  await camera.set({ "pipe.main.cal.dark": "binned.fits" });
  await camera.set({ "pipe.main.cal.dark": "cube.fits" });

  const [status, path] = await client("take", "dark", "--frames", "9");
  expect([status, path.startsWith(join(folder, "data")), readFits(path).binX]).toEqual([0, true, 2]);
  expect(Object.values(await camera.getAll(["stat.sSubstate", "pipe.main.cal.dark", "pipe.main.cal.failed"]))).toEqual([
    "Idle",
    path,
    0,
  ]);
  expect(await client("take", "reference")).toEqual([1, expect.stringMatching("add the recipe shack_hartmann")]);
  await camera.set({ "ctrl.lrExpoTime": 0.001 });
  await camera.call("Start");
  await application.waitFor(/the dark .* was exposed for 0.002 s, and the frames are for 0.001 s/);
  await expect.poll(() => camera.get("pipe.main.levels.min")).toSatisfy((value) => value > -40 && value < 0);
  // The arguments may be left out, and then have their defaults.
  await camera.call("pipe.main.cal.TakeDark");
  await expect.poll(() => camera.get("pipe.main.cal.action_status")).toBe("Done");
  expect(readFits(await camera.get("pipe.main.cal.dark")).header.NCOMBINE).toBe(20);
  await camera.call("Stop");
  await untilState(camera, "Idle");
});

test("a stage that comes to fail in mid-acquisition shows the cause, until a frame succeeds", async () => {
  const { app, get, set } = await boot(
    darkProject({
      pipeline: { recipes: stages({ cut: "window", cal: "calibrate" }) },
      dcs: { main: { cal: { dark: "cube.fits" } } },
    }),
  );
  await app.start();
  await set("pipe.main.cut.bin_x", 2n);
  await expect
    .poll(() => get("pipe.main.cal.error"))
    .toMatch(/cube.fits is 64 x 64, which does not cover frames of 32 x 64/);
  await set("pipe.main.cut.bin_x", 1n);
  await expect.poll(() => get("pipe.main.cal.error")).toBe("");
});

test("fgfClient take reference zeroes the slopes of a sensor, and pack_results carries results down a publisher", async (context) => {
  need(context, "astropy");
  const recipes = stages({ slopes: "shack_hartmann", pack: "pack_results" });
  const dcs = {
    sim: { file: "spots.fits" },
    main: { slopes: { threshold: 1100, origin_x: -0.4 }, pack: { results: "slopes.tip, slopes.valid" } },
  };
  const folder = project({
    "config.yaml": configOf([{ recipes, publishers: stages({ fits: "fits" }) }], dcs, { devices: [] }),
  });
  const spots = ["--pattern", "shack-hartmann", "-n", 9, "--max-shift", 0, "--cosmic-rays", 1];
  expect(await start("ccf-fits-cube-gen", ["-o", "spots.fits", ...spots], { cwd: folder }).ended).toBe(0);
  const { camera, endpoint } = await startConfigured(folder);
  const client = async (...more) => {
    const child = start("fgf-client", ["-u", endpoint, ...more]);
    expect(await child.ended, child.stderr).toBe(0);
    return child.stdout.trim();
  };
  await expect(camera.set({ "pipe.main.pack.results": "slopes.tipp" })).rejects.toThrow('"slopes.tip"');
  await camera.call("Start");
  await expect.poll(() => camera.get("pipe.main.slopes.tip")).toBeGreaterThan(0.3);
  expect(await client("take", "reference", "--stage", "main.slopes")).toBe(
    await camera.get("pipe.main.slopes.reference"),
  );
  const path = await client("record", "--frames", "9");
  const [rows, tips] = python(
    folder,
    `hdus = fits.open(${JSON.stringify(path)})\nshow([hdus[0].data[:, 0].tolist(), hdus[1].data["slopes_tip"].tolist()])`,
  );
  expect(rows).toEqual(tips.map((tip) => [tip, 64]));
  expect(Math.max(...tips.map(Math.abs))).toBeLessThan(0.05);
});

test("a recording behind average takes no frame that began before RecStart or RecContinue", async () => {
  const processing = [{ recipes: stages({ mean: "average" }), publishers: stages({ fits: "fits" }) }];
  const dcs = { sim: { noise: 1 }, expo: { time: 0.005, frame_rate: 200 }, main: { mean: { count: 40 } } };
  const { app, call, get, rec } = await boot(project({ "config.yaml": configOf(processing, dcs) }));
  const closeShutterInMidStack = async () => {
    await expect.poll(() => get("stat.nFrameCounter") % 40, { interval: 1 }).toSatisfy((done) => done > 8 && done < 25);
    await call("device.Write", "light", "0");
    // The simulator has made its next frame already.
    const nextNumber = get("stat.nFrameCounter") + 1;
    await expect.poll(() => get("stat.nFrameCounter"), { interval: 1 }).toBeGreaterThan(nextNumber);
  };
  await app.start();
  await closeShutterInMidStack();
  await rec("RecStart", {});
  await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(0);
  const { framesProcessed } = await rec("RecPause");
  await call("device.Write", "light", "1");
  await closeShutterInMidStack();
  await rec("RecContinue");
  await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(framesProcessed + 1);
  const { dpFiles, framesSkipped } = await rec("RecStop");
  expect([worstOf(readFits(dpFiles[0]).pixels, () => 1000) < 2, framesSkipped]).toEqual([true, 0]);
});

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "envision-fgf";
import { expect, test } from "vitest";
import { withoutCredentials } from "../../src/plugin/provenance.js";
import { boot, configOf, loadSettings, plugin, project, stages } from "../support/application.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";

/** Each file as astropy reads it. `levels` are the distinct first pixels of its planes. */
function inspect(paths) {
  expectValidFits(...paths);
  return python(
    scratchFolder(),
    `def inspect(path):
    hdus = fits.open(path, checksum=True)
    header, table = hdus[0].header, hdus["FRAMES"]
    return dict(header={key: header[key] for key in header if key not in ("HISTORY", "COMMENT", "")},
                history=list(header.get("HISTORY", [])), numbers=table.data["FRAME"].tolist(),
                times=table.data["TIME"].tolist(), units={column.name: column.unit for column in table.columns},
                levels=np.unique(hdus[0].data[..., 0, 0]).tolist())
show([inspect(path) for path in ${JSON.stringify(paths)}])`,
  );
}

/** The settings that numbered cards hold, as an object. */
function settingsIn(header, stem) {
  const names = Object.keys(header).filter((key) => new RegExp(`^${stem}\\d+ NAME$`).test(key));
  return Object.fromEntries(names.map((key) => [header[key], header[key.replace(/NAME$/, "VALUE")]]));
}

const FITS = stages({ fits: "fits" });
const saveDark = (folder, name, level) =>
  writeFits(join(folder, name), { width: 32, height: 24, pixels: new Float32Array(32 * 24).fill(level) });
const untilRecorded = async ({ rec }, more = 3) => {
  const { framesProcessed } = await rec("RecStatus");
  await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(framesProcessed + more);
};

test("the header names the recipes, their parameters and files, and the camera's settings, but no secret", async (context) => {
  need(context, "astropy", "fitsverify");
  const recipes = stages({ cal: "calibrate", off: "statistics", cut: "window", mean: "average", mine: "./r.js" });
  const properties = Object.entries({ Gain: 2, key: "hunter2", ApiToken: "hunter2" }).map(([name, value]) => ({
    name,
    value,
  }));
  const device = {
    adapter: "./a.js",
    address: "cam://me:hunter2@host:1/x?token=hunter2&a=1",
    width: 32,
    height: 24,
    properties,
  };
  const main = {
    cal: { dark: "dünkel 暗.fits" },
    off: { enabled: false },
    cut: { flip_x: true },
    mine: { pin: "hunter2" },
  };
  const withSecret = (source) => source.replace(", z }", ", secretParam, z }");
  const folder = project({
    "config.yaml": configOf(
      [{ recipes, publishers: FITS }],
      { expo: { time: 0.01, frame_rate: 100 }, main },
      { devices: [device] },
    ),
    "a.js": withSecret(
      plugin(
        "Adapter",
        "params: { key: secretParam(z.string()) }, write() {}, receive: (_, { awaitExposure }) => awaitExposure()",
      ),
    ),
    "r.js": withSecret(
      plugin(
        "Recipe",
        `params: { pin: secretParam(z.string()) }, results: { t: "", n: "" }, units: { t: "K" }, process() {}`,
      ),
    ),
  });
  saveDark(folder, "dünkel 暗.fits", 7);
  const { call, rec, get, acquire } = await boot(folder);
  for (const [name, value] of [
    ["Gain", "3"],
    ["Mode", "it's é"],
    ["Gain", "4"],
  ])
    await call("device.Write", name, value);
  await rec("RecStart", { info: "Nuit d'été\n", nbOfFrames: 1 });
  await acquire(10);
  const { dpFiles } = (await rec("RecWait", {})).recStatus;
  const [{ header, units }] = inspect(dpFiles);
  const dataSum = python(folder, `show(fits.getheader("dünkel 暗.fits")["DATASUM"])`);
  expect(header).toMatchObject({
    EXPTIME: 0.01,
    BUNIT: "adu",
    CREATOR: expect.stringMatching(/^envision-fgf \d/),
    "ESO DET FRAME RATE": 100,
    "ESO DET REC INFO": "Nuit d'\\u00e9t\\u00e9\\u000a",
    "ESO DET WIN AXES": "-X+Y",
    "ESO DET DEV ADDRESS": "cam://host:1/x?token=&a=1",
    "ESO PRO REC1 CAL1 NAME": "d\\u00fcnkel \\u6697.fits",
    "ESO PRO REC1 CAL1 DATASUM": dataSum,
  });
  expect([1, 2, 3, 4, 5].map((n) => header[`ESO PRO REC${n} ID`])).toEqual([
    "calibrate",
    "window",
    "average",
    "./r.js",
    undefined,
  ]);
  expect(settingsIn(header, "ESO PRO REC2 PARAM")).toMatchObject({ flip_x: "true", bin_x: "1" });
  expect(settingsIn(header, "ESO DET DEV PROP")).toEqual({ Gain: "2" });
  expect(settingsIn(header, "ESO DET DEV WRITE")).toEqual({ Gain: "4", Mode: "it's \\u00e9" });
  expect(units).toMatchObject({ TIME: "s", off_mean: "adu", mine_t: "K", mine_n: null });
  expect([readFileSync(dpFiles[0]).includes("hunter2"), get("pipe.main.mine.pin")]).toEqual([false, ""]);
});

test.for([
  ["nats://token@host:4222", "nats://host:4222"],
  ["opc.tcp://me:p@ss/w0rd@host, http://a:b@c/d", "opc.tcp://host, http://c/d"],
  ["http://host:80/me@home", "http://host:80/me@home"],
])("%s is shown as %s", ([url, shown]) => expect(withoutCredentials(url)).toBe(shown));

test.for([1, 3])(
  "with %d workers, a new dark begins a new file at the very frame, and other changes leave a mark",
  async (workers, context) => {
    need(context, "astropy", "fitsverify");
    const recipes = stages({ cal: "calibrate", levels: "statistics", slow: "none" });
    const dcs = {
      expo: { time: 1e-3, frame_rate: 300 },
      main: { cal: { dark: "one.fits" }, slow: { delay: 0.004 * workers } },
    };
    const folder = project({ "config.yaml": configOf([{ workers, recipes, publishers: FITS }], dcs) });
    saveDark(folder, "one.fits", 100);
    saveDark(folder, "two.fits", 200);
    const camera = await boot(folder);
    const { app, set, call, rec } = camera;
    await rec("RecStart", {});
    await app.start();
    for (const change of [
      () => set("pipe.main.cal.dark", "one.fits").then(() => set("pipe.main.cal.dark", "config.yaml").catch(() => {})),
      () => set("pipe.main.levels.win_width", 1n),
      () => call("device.Write", "lose_every", "0"),
      () => set("pipe.main.cal.dark", "two.fits"),
    ]) {
      await untilRecorded(camera, 25);
      await change();
    }
    await untilRecorded(camera, 25);
    for (let width = 2n; width < 70n; width++) {
      await set("pipe.main.levels.win_height", width);
      await untilRecorded(camera, workers);
    }
    await app.stop();
    const { dpFiles } = await rec("RecStop");
    const files = inspect(dpFiles);
    const levels = { "one.fits": [900], "two.fits": [800] };
    expect(files.map((file) => file.levels)).toEqual(
      files.map(({ header }) => levels[header["ESO PRO REC1 CAL1 NAME"]]),
    );
    const numbers = files.flatMap((file) => file.numbers);
    expect([numbers, files.at(-1).levels]).toEqual([numbers.map((_, index) => index), [800]]);
    // Several workers may take a change a frame apart, which makes more files and marks, each of them true.
    if (workers > 1) return;
    const [first, second] = files;
    expect(files.length).toBe(2);
    const narrowFrom = python(
      folder,
      `rows = fits.getdata(${JSON.stringify(dpFiles[0])}, "FRAMES")\nshow(int(rows["FRAME"][rows["levels_max"] == 900][0]))`,
    );
    expect(first.history).toEqual([
      `From frame ${narrowFrom}: levels.win_width = 1`,
      expect.stringMatching(/^From frame \d+: device.lose_every = 0$/),
    ]);
    expect([second.history.length, second.history.at(-1)]).toEqual([50, "19 further changes are not listed"]);
  },
);

const KEYWORDS = `
server:
  devices: [{ adapter: ./a.js, width: 4, height: 4 }]
  tasks: { processing: [{ publishers: [{ name: fits, adapter: fits }] }] }
  keywords:
    TELESCOP: UT4
    OBJECT: 3552
    OBSERVER: José
    RUN: 0012
    AIRMASS: { value: 1.0, comment: At the start }
    ESO DET CHIP TEMP: { from: device.Temp, comment: "[C]" }
    ESO DET CHIP TEMP END: { from: device.Temp, at: end }
    NFRAMES: { From: stat.nFrameCounter, at: End }
    BROKEN: { from: device.Broken }
    NOTHING: { from: stat.nNothing, at: end }
    STUCK: { from: device.Stuck, at: end }
dcs: { expo: { time: 0.001, frame_rate: 200 } }`;

test.for(["Cube", "Single"])(
  "server.keywords gives a %s fixed and live keywords, and leaves out those without a value",
  async (format, context) => {
    need(context, "astropy", "fitsverify");
    const adapter = `initialise: () => ({ temp: 20.5 }), receive: (_, { awaitExposure }) => awaitExposure(),
    read(name, { state }) { if (name === "Broken") throw new Error("no sensor"); return name === "Stuck" ? new Promise((done) => setTimeout(done, 900, 1)) : state.temp++; }`;
    const { app, rec, set } = await boot(project({ "config.yaml": KEYWORDS, "a.js": plugin("Adapter", adapter) }));
    await set("pipe.main.fits.format", format);
    await rec("RecStart", { nbOfFrames: 5, keywords: [{ type: "valueKeyword", name: "TELESCOP", value: "VISTA" }] });
    await app.start();
    const { status, dpFiles } = (await rec("RecWait", {})).recStatus;
    const { header } = inspect(dpFiles).at(-1);
    expect([status, dpFiles.length]).toEqual(["Completed", format === "Cube" ? 1 : 5]);
    expect(header).toMatchObject({
      TELESCOP: "VISTA",
      OBJECT: "3552",
      OBSERVER: "Jos\\u00e9",
      RUN: "0012",
      AIRMASS: 1,
    });
    expect(header).toMatchObject({
      "ESO DET CHIP TEMP": 20.5,
      "ESO DET CHIP TEMP END": 21.5,
      NFRAMES: expect.toSatisfy((count) => count >= 5),
    });
    expect([header.BROKEN, header.NOTHING, header.STUCK]).toEqual([undefined, undefined, undefined]);
  },
);

test.for([
  ["TELESCOP: UT4", "TELESCOPE: UT4", /config.yaml:6.*1 to 8 letters/],
  ["TELESCOP: UT4", "NAXIS: { from: stat.nWidth }", /config.yaml:6.*reserved/],
  ["TELESCOP: UT4", "TELESCOP: { form: stat.sCameraName }", /config.yaml:6.*nearest is "from"/],
  ["TELESCOP: UT4", "TELESCOP:", /config.yaml:6.*either a value or a from/],
])("a keyword %s that is written as %s is refused with its line", async ([right, wrong, message]) => {
  const folder = project({ "a.js": plugin("Adapter", "receive: () => false") });
  writeFileSync(join(folder, "config.yaml"), KEYWORDS.replace(right, wrong));
  await expect(loadSettings(folder)).rejects.toThrow(message);
});

test("a recording with seconds takes the frames of that time, and ends by itself if they stop coming", async (context) => {
  need(context, "astropy", "fitsverify");
  const dcs = { expo: { time: 1e-3, frame_rate: 100 }, main: { fits: { nb_of_frames: 3 } } };
  const { app, rec, call } = await boot(project({ "config.yaml": configOf([{ publishers: FITS }], dcs) }));
  expect(await rec("RecStart", { seconds: 0.3 })).toMatchObject({ remainingTime: 0.3, framesRemaining: 0 });
  await app.start();
  const { status, dpFiles } = (await rec("RecWait", {})).recStatus;
  const [{ times, numbers }] = inspect(dpFiles);
  expect([status, numbers[0], numbers.length > 3, times.at(-1) - times[0] < 0.3]).toEqual(["Completed", 0, true, true]);
  await rec("RecStart", { seconds: 0.5 });
  await call("device.Write", "stall_seconds", "1000");
  await call("device.Write", "stall_after", "3");
  expect((await rec("RecWait", {})).recStatus.status).toBe("Completed");
  await expect(rec("RecStart", { seconds: 1e9 })).rejects.toThrow(/frames take .* has only/);
});

import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "envision-fgf";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { expectValidFits, need, python } from "../support/outside.js";
import { run, start } from "../support/programs.js";

const FITS = stages({ fits: "fits" });
const save = (path, levels, width = 2) =>
  writeFits(path, {
    width,
    height: 2,
    pixels: Int16Array.from(levels.flatMap((level) => Array(2 * width).fill(level))),
  });

describe("the simulator", () => {
  const noter = plugin("Publisher", "publish: ({ pixels }) => note(pixels[0])");
  const player = (sim) =>
    project({
      "config.yaml": configOf([{ publishers: stages({ p: "./p.js" }) }], { sim }, { devices: [] }),
      "p.js": noter,
    });
  async function played(folder, frames) {
    await (await boot(folder)).acquire(frames);
    return readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n").map(Number);
  }

  test.for([
    ["night", [1, 2, 3, 4, 5, 1]],
    ["night/f*.fits", [1, 2, 3, 4, 1, 2]],
    ["ni*/f_{9,10}.fits", [3, 4, 3, 4, 3, 4]],
    [
      ["night/g.FITS.gz", "night/f_*", "night/f.fits"],
      [5, 3, 4, 1, 2, 5],
    ],
  ])("plays %s in order", async ([file, expected]) => {
    const folder = player({ file });
    mkdirSync(join(folder, "night"));
    for (const [name, levels] of Object.entries({ "f_10.fits": [4], "f.fits": [1, 2], "f_9.fits": [3], "g.FITS": [5] }))
      save(join(folder, "night", name), levels);
    execFileSync("gzip", [join(folder, "night", "g.FITS")]);
    for (const name of ["notes.txt", "f_11.fits.part", "._f.fits"])
      writeFileSync(join(folder, "night", name), "no FITS");
    expect(await played(folder, 6)).toEqual(expected);
  });

  test("names a file of another shape, an empty folder and a pattern that matches nothing", async () => {
    for (const [file, message] of [
      ["*.fits", /b.fits is 3 x 2 int16, and cannot play after the 2 x 2 int16 of .*a.fits/],
      ["node_modules", /has no FITS files/],
      ["c*.fits", /no file matches .*c\*.fits/],
    ]) {
      const folder = player({ file });
      save(join(folder, "a.fits"), [1]);
      save(join(folder, "b.fits"), [1], 3);
      await expect(boot(folder)).rejects.toThrow(message);
    }
  });

  test("plays an MEF recording frame by frame", async () => {
    const recorder = project({
      "config.yaml": configOf(
        [{ publishers: FITS }],
        { sim: { file: "a.fits" }, main: { fits: { format: "MEF" } } },
        { devices: [] },
      ),
    });
    save(join(recorder, "a.fits"), [7, 8, 9]);
    const { rec, acquire } = await boot(recorder);
    await rec("RecStart", { nbOfFrames: 3 });
    await acquire(3);
    const [file] = (await rec("RecWait", {})).recStatus.dpFiles;
    expect(await played(player({ file }), 4)).toEqual([7, 8, 9, 7]);
    expect(await played(player({ file, hdu: "2" }), 2)).toEqual([8, 8]);
  });

  test("reads bzip2, also in several streams, and says which of several images plays and what becomes of BLANK", async (context) => {
    need(context, "astropy");
    const folder = player({ file: "two.fits.bz2" });
    python(
      folder,
      `import bz2
first = fits.ImageHDU(np.full((2, 2), -99, "i2"), name="SCI")
first.header["BLANK"] = -99
fits.HDUList([fits.PrimaryHDU(), first, fits.ImageHDU(np.ones((2, 2)), name="ERR")]).writeto("two.fits")
data = open("two.fits", "rb").read()
packed = bz2.compress(data[:4000]) + bz2.compress(data[4000:])
open("two.fits.bz2", "wb").write(packed)
open("cut.bz2", "wb").write(packed[:100])
open("bad.bz2", "wb").write(packed[:60] + b"xx" + packed[62:])`,
    );
    expect(await played(folder, 1)).toEqual([-99]);
    const { stderr } = await run("ccf-ctrl", ["-c", "config.yaml", "--check"], { cwd: folder });
    expect(stderr.trim().split("\n")).toEqual([
      expect.stringMatching(/HDU 1 \(SCI\) plays; choose 2 \(ERR\) with --hdu/),
      expect.stringMatching(/has a BLANK.* play as -99$/),
    ]);
    await expect(boot(player({ file: join(folder, "cut.bz2") }))).rejects.toThrow("its bzip2 data stops short");
    await expect(boot(player({ file: join(folder, "bad.bz2") }))).rejects.toThrow("bzip2 data is corrupt");
  });
});

describe("ccfCtrl --replay", () => {
  const RECIPES = stages({ cal: "calibrate", star: "guide" });
  const replayIn = (cwd, ...args) => run("ccf-ctrl", ["-c", "config.yaml", "--replay", ...args], { cwd });

  /** A night with lost frames and a window, recorded raw in several files and after the recipes in one. */
  async function night(format) {
    const processing = [
      { pipeline: "raw", recipes: stages({ levels: "statistics" }), publishers: FITS },
      { recipes: RECIPES, publishers: [...FITS, ...stages({ telescope: "./telescope.js" })] },
    ];
    const dcs = {
      expo: { time: 2e-3, frame_rate: 400, win_start_x: 8, win_start_y: 4, win_width: 48, win_height: 40 },
      sim: { noise: 20, max_shift: 3, hot_pixels: 5, lose_every: 7 },
      raw: { fits: { format, max_size: 0.05, basename: "raw" } },
      main: {
        cal: { dark: "dark.fits" },
        star: { lock_x: 32, lock_y: 32 },
        fits: { basename: "live", overwrite: true },
      },
    };
    const server = {
      devices: [{ adapter: "simulator", width: 64, height: 64 }],
      tasks: { acquisition: { allow_lost_frames: true } },
    };
    const folder = project({
      "config.yaml": configOf(processing, dcs, {
        ...server,
        keywords: { OBJECT: "M 13", STATE: { from: "stat.sState" } },
      }),
      "telescope.js": plugin("Publisher", "initialise: () => note('opened'), publish() {}"),
    });
    writeFits(join(folder, "dark.fits"), {
      width: 64,
      height: 64,
      pixels: Float32Array.from({ length: 4096 }, (_, index) => index % 61),
    });
    const { app, rec, acquire } = await boot(folder);
    await rec("RecStart", { info: "Night 1" });
    await acquire(30);
    await rec("RecStop");
    await app.exit();
    const keywords = { OBJECT: "tonight", TELESCOP: "UT4", NOW: { from: "stat.sState" } };
    const devices = [{ adapter: "./not-installed.js" }];
    writeFileSync(
      join(folder, "config.yaml"),
      stringify(configOf([processing[1]], { main: dcs.main }, { devices, keywords })),
    );
    return folder;
  }

  test.for(["Cube", "MEF", "Single"])(
    "of a %s gives the same results as live, and keeps what the old header said",
    async (format, context) => {
      need(context, "astropy", "fitsverify");
      const cwd = await night(format);
      const live = readFileSync(join(cwd, "data", "live.fits"));
      const { status, stdout, stderr } = await replayIn(cwd, "data/raw*");
      expect([status, stdout.trim(), stderr]).toEqual([
        0,
        join(cwd, "data", "live-2.fits"),
        expect.stringMatching(/30 of 30 frames/),
      ]);
      expectValidFits(stdout.trim());
      const [isSame, lastNumber, header, history] = python(
        cwd,
        `live, again = fits.open("data/live.fits"), fits.open("data/live-2.fits")
kept = ["DATE-OBS", "EXPTIME", "BUNIT", "ESO DET WIN STRX", "ESO DET WIN STRY", "ESO DET FRAME RATE", "ESO DET MODEL"]
show([[live[0].data.tobytes() == again[0].data.tobytes(), live[1].data.tobytes() == again[1].data.tobytes(),
       [key for key in kept if live[0].header[key] != again[0].header[key]], int(again[1].data["star_found"].sum())],
      int(again[1].data["FRAME"][-1]), {key: str(again[0].header[key]) for key in again[0].header}, "".join(again[0].header["HISTORY"])])`,
      );
      expect([isSame, lastNumber]).toEqual([[true, true, [], 30], 33]);
      expect(header).toMatchObject({
        OBJECT: "M 13",
        STATE: "Operational",
        TELESCOP: "UT4",
        "ESO DET REC INFO": "Night 1",
      });
      expect([1, 2, 3].map((n) => header[`ESO PRO REC${n} ID`])).toEqual(["statistics", "calibrate", "guide"]);
      expect([header.NOW, history]).toEqual([undefined, expect.stringMatching(/^Replayed from raw.* to raw/)]);
      expect([
        readFileSync(join(cwd, "notes.txt"), "utf8"),
        readFileSync(join(cwd, "data", "live.fits")).equals(live),
      ]).toEqual(["opened\n", true]);
    },
  );

  test("skips no frame, follows a change of shape or keywords, and keeps of a foreign header what still holds", async (context) => {
    need(context, "astropy", "fitsverify");
    const processing = [
      { allow_frame_skipping: true, recipes: stages({ cut: "window", slow: "./slow.js" }), publishers: FITS },
    ];
    const cwd = project({
      "config.yaml": configOf(processing, { main: { cut: { flip_x: true } } }),
      "slow.js": plugin("Recipe", "process: (_, { sleep }) => sleep(1)"),
    });
    python(
      cwd,
      `cards = {"OBJECT": "M 1", "DATE-OBS": "2020-01-01T00:00:00", "EXPTIME": 2.0, "CRPIX1": 1.0, "DATAMAX": 9.0}
fits.writeto("a é.fits", np.ones((100, 3, 4), "u1"), fits.Header(cards))
fits.writeto("b.fits", np.ones((2, 5, 2)), fits.Header({**cards, "OBJECT": "M 2"}))`,
    );
    const { status, stdout, stderr } = await replayIn(cwd, "a é.fits", "b.fits");
    expect([status, stderr]).toEqual([0, expect.stringMatching(/has no table FRAMES/)]);
    const paths = stdout.trim().split("\n");
    expectValidFits(...paths);
    const summary = `[h[0].data.shape, h[0].header["OBJECT"], "CRPIX1" in h[0].header or "DATAMAX" in h[0].header, [int(h[1].data["FRAME"][-1]), h[1].data["TIME"][-1] - 1577836800]]`;
    expect(python(cwd, `show([${summary} for h in map(fits.open, ${JSON.stringify(paths)})])`)).toEqual([
      [[100, 3, 4], "M 1", false, [99, 200]],
      [[2, 5, 2], "M 2", false, [101, 4]],
    ]);
  });

  test("fails with the cause if a stage does, if an input is bad, or if nothing records, and keeps its work at Ctrl-C", async () => {
    const cwd = project({
      "config.yaml": configOf([{ recipes: stages({ r: "./r.js" }), publishers: FITS }]),
      "none.yaml": configOf([{ publishers: stages({ stream: "rtms" }) }]),
      "r.js": plugin(
        "Recipe",
        "process({ pixels }, { sleep }) { if (pixels[0] === 13) throw new Error('unlucky'); sleep(pixels[0]); }",
      ),
    });
    save(join(cwd, "a.fits"), [1, 13, 1]);
    save(join(cwd, "long.fits"), Array(2000).fill(20));
    const outcomeOf = async (running) =>
      (({ status, stderr }) => [status, stderr.trim().split("\n").at(-1)])(await running);
    expect(await outcomeOf(replayIn(cwd, "a.fits", "r.js"))).toEqual([
      1,
      expect.stringMatching(/r.js: it is not a FITS file/),
    ]);
    expect(readdirSync(cwd)).not.toContain("data");
    expect(await outcomeOf(replayIn(cwd, "a.fits"))).toEqual([
      1,
      expect.stringMatching(/incomplete.*main.r failed: unlucky/),
    ]);
    expect(await outcomeOf(run("ccf-ctrl", ["-c", "none.yaml", "--replay", "a.fits"], { cwd }))).toEqual([
      1,
      expect.stringMatching("no pipeline has a publisher that records"),
    ]);
    const long = start("ccf-ctrl", ["-c", "config.yaml", "--replay", "long.fits"], { cwd, isProcess: true });
    await long.waitFor(/replaying [1-9]/);
    process.kill(long.pid, "SIGINT");
    expect([await long.ended, long.stdout, long.stderr]).toEqual([
      1,
      expect.stringMatching(/long_replay.fits/),
      expect.stringMatching("it was interrupted"),
    ]);
  });
});

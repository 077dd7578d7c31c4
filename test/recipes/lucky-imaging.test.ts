import { describe, expect, test } from "vitest";
import average from "../../recipes/average.js";
import guide from "../../recipes/guide.js";
import select from "../../recipes/select.js";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { plugin, stages } from "../support/application.js";
import { inspect, range } from "../support/frames/recordings.js";
import { STAR, scene } from "../support/frames/scenes.js";
import { bootSimulator } from "../support/frames/simulated.js";
import { need } from "../support/outside.js";

const { NaN: NAN } = Number;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** A recipe behind a stage `star`, whose results `process` takes with each frame. */
async function behindStar(recipe, shape, params, names) {
  const star = Object.fromEntries(names.map((name) => [name, NAN]));
  const harness = await RecipeHarness.start(recipe, shape, params, { star });
  const load = harness.load.bind(harness);
  return {
    harness,
    process(frame, results) {
      harness.load = (each) => {
        const slot = load(each);
        slot.results.set(names.map((name) => results[name]));
        return slot;
      };
      return harness.process(frame);
    },
  };
}

const selector = (params, shape = { width: 1, height: 1, pixelType: "uint8" }) =>
  behindStar(select, shape, { by: "star.fwhm", ...params }, ["x", "fwhm"]);
const aligner = (shape, params) => behindStar(average, shape, { align: "star", ...params }, ["chip_x", "chip_y"]);

describe("select", () => {
  async function judge(values, params) {
    const { process } = await selector(params);
    const verdicts = [];
    for (const fwhm of values) {
      const { frame, results } = await process({ pixels: [0] }, { fwhm });
      verdicts.push({ fwhm, isKept: frame !== undefined, threshold: results.threshold });
    }
    return verdicts;
  }
  const shareOf = (verdicts) => mean(verdicts.map(({ isKept }) => +isKept));

  test.for([
    ["lowest", 7],
    ["highest", 25],
  ])("keeps the %s %d of the latest hundred", async ([best, kept]) => {
    const random = new Random(1);
    const values = Array.from({ length: 1000 }, () => random.normal());
    const sign = best === "lowest" ? 1 : -1;
    const expected = values.slice(99).map((fwhm, first) => {
      const threshold = values.slice(first, first + 100).sort((a, b) => sign * (a - b))[kept - 1];
      return { fwhm, threshold, isKept: sign * fwhm <= sign * threshold };
    });
    expect((await judge(values, { best, share: kept / 100, history: 100 })).slice(99)).toEqual(expected);
  });

  test("keeps its share when the seeing gets worse, and when it gets better", async () => {
    const random = new Random(2);
    const levels = [3, 6, 2];
    const verdicts = await judge(
      levels.flatMap((level) => Array.from({ length: 1200 }, () => level + random.uniform())),
    );
    for (const [index, level] of levels.entries()) {
      const steady = verdicts.slice(1200 * index + 200, 1200 * (index + 1));
      expect(Math.abs(shareOf(steady) - 0.1)).toBeLessThan(0.015);
      expect(mean(steady.map(({ threshold }) => threshold))).toBeCloseTo(level + 0.1, 1);
    }
  });

  test("keeps its share of equal values, all at a share of 1, and no frame without a value", async () => {
    expect(shareOf(await judge(Array(500).fill(3), { share: 0.2 }))).toBeCloseTo(0.2, 2);
    const verdicts = await judge([NAN, 1, 2, NAN, 3, 3, Infinity, 4], { share: 1, history: 2 });
    expect(verdicts.map(({ isKept }) => +isKept)).toEqual([0, 1, 1, 0, 1, 1, 1, 1]);
  });

  test("refuses a result that no recipe before it has", async () => {
    await expect(selector({ by: "star.fwmh" })).rejects.toThrow(/no recipe before.*star\.fwhm/);
  });

  describe("in a camera", () => {
    // Five frames in a row of each 100 are the best, so bursts are passed on, with pauses of half a second.
    const seeing = plugin(
      "Recipe",
      'results: { fwhm: "" }, process({ number }, { results }) { results.fwhm = (number + 50) % 100 < 5 ? -number : number; }',
    );
    const bootSelecting = () =>
      bootSimulator(
        { type: "Blank" },
        {
          pipeline: { recipes: stages({ star: "./seeing.js", best: "select" }) },
          dcs: { expo: { time: 1e-3, frame_rate: 200 }, main: { best: { by: "star.fwhm" } } },
          files: { "seeing.js": seeing },
        },
      );

    test("the other frames are its own choice, and a recording lacks none", async (context) => {
      need(context, "astropy", "fitsverify");
      const { acquire, counts, rec } = await bootSelecting();
      await rec("RecStart");
      await acquire(250);
      const status = await rec("RecStop");
      const { frames, ...others } = counts("main.best");
      expect(others).toEqual({ consumed: 250 - frames, skipped: 0, failed: 0, queued: 0 });
      expect(status).toMatchObject({ info: "", framesProcessed: frames, framesLost: 0, framesSkipped: 0 });
      expect(inspect(status.dpFiles)[0].FRAME).toEqual([...range(50, 55), ...range(150, 155)]);
    });

    test("a recording of some seconds takes the pauses for no gaps", async () => {
      const { app, ended, rec } = await bootSelecting();
      await app.start();
      await rec("RecStart", { seconds: 1.2 });
      const status = await ended();
      expect(status).toMatchObject({ status: "Completed", secondsMissing: 0 });
      expect(status.framesProcessed).toBeGreaterThan(1);
    });

    test("a recording still tells of a camera that stalls", async () => {
      const { app, device, ended, rec } = await bootSelecting();
      await app.start();
      await rec("RecStart", { seconds: 1.5 });
      await expect.poll(async () => (await rec("RecStatus")).framesProcessed).toBeGreaterThan(0);
      await device({ stall: 600 });
      expect(await ended()).toMatchObject({ starved: true, info: expect.stringMatching("no frames came for") });
    });
  });
});

describe("average with align", () => {
  const [WIDTH, HEIGHT] = [37, 22];
  const shapeOf = (pixelType = "float32") => ({ width: WIDTH, height: HEIGHT, pixelType });
  const draw = (at) =>
    Array.from({ length: WIDTH * HEIGHT }, (_, index) => at(index % WIDTH, Math.floor(index / WIDTH)));
  const at = (dx, dy) => ({ chip_x: 18 + dx, chip_y: 11 + dy });
  const worstOf = (pixels, truth) => Math.max(...truth.map((value, index) => Math.abs(pixels[index] - value)));
  const SHIFTS = [
    [0, 0],
    [0.5, -0.25],
    [-3.7, 2.4],
    [5, -1],
    [1.1, 4.9],
  ];

  async function stack(light, { type, params, more } = {}) {
    const { process } = await aligner(shapeOf(type), { count: SHIFTS.length, ...params });
    let outcome = {};
    for (const [dx, dy] of SHIFTS)
      outcome = await process({ pixels: draw((x, y) => light(x - dx, y - dy, x, y)), ...more }, at(dx, dy));
    return outcome.frame.pixels;
  }

  test.for(PIXEL_TYPE_NAMES)("puts a star of %s back where it was, to a fraction of a pixel", async (type) => {
    const star = (x, y) => 10 + 110 * 2 ** -(((x - 17.3) ** 2 + (y - 10.6) ** 2) / 4);
    expect(worstOf(await stack((x, y) => Math.round(star(x, y)), { type }), draw(star))).toBeLessThan(1.2);
  });

  test("has the right level up to the edges, which only some frames cover, also in a sum", async () => {
    const slope = (x, y) => 100 + x + 2 * y;
    expect(worstOf(await stack(slope), draw(slope))).toBeLessThan(0.2);
    const sum = await stack(slope, { params: { method: "sum" } });
    expect(
      worstOf(
        sum,
        draw((x, y) => SHIFTS.length * slope(x, y)),
      ),
    ).toBeLessThan(1);
  });

  test("keeps the colours of a mosaic apart, also at an odd shift and at the edges", async () => {
    const colour = (x, y) => [1000, 300, 500, 50][(x & 1) + 2 * (y & 1)];
    const light = (x, y, column, row) =>
      colour(column, row) + x + 2 * y + 50 * 2 ** -(((x - 17) ** 2 + (y - 11) ** 2) / 16);
    const pixels = await stack(light, { more: { bayerPattern: "RGGB" } });
    expect(
      worstOf(
        pixels,
        draw((x, y) => light(x, y, x, y)),
      ),
    ).toBeLessThan(0.6);
  });

  test("shifts by the frame's own pixels when they are binned", async () => {
    const { process } = await aligner(shapeOf(), { count: 2 });
    const place = { binX: 2, binY: 4, offsetX: 6 };
    const spot = (dx, dy) => draw((x, y) => +(x === 9 + dx && y === 5 + dy));
    await process({ pixels: spot(0, 0), ...place }, at(0, 0));
    const { frame } = await process({ pixels: spot(3, 1), ...place }, at(6, 4));
    expect([...frame.pixels]).toEqual(spot(0, 0));
  });

  test("leaves out frames without the star, and begins each stack at its own first frame", async () => {
    const { process } = await aligner(shapeOf(), { count: 2, method: "sum" });
    const spot = (dx, adu = 1) => draw((x, y) => adu * +(x === 9 + dx && y === 5));
    const outputs = [];
    for (const dx of [NAN, 0, NAN, 3, 5, 1, 2, 500]) {
      const { frame } = await process({ pixels: Number.isNaN(dx) ? draw(() => 99) : spot(dx) }, at(dx, 0));
      outputs.push(frame && [...frame.pixels]);
    }
    expect(outputs).toEqual([...Array(3), spot(0, 2), undefined, spot(5, 2), undefined, spot(2, 2)]);
  });

  test("refuses a stage that gives no place on the chip", async () => {
    await expect(aligner(shapeOf(), { align: "other" })).rejects.toMatchObject({ param: "align" });
  });
});

test("a camera exposes through guide, select and average, and the star stays sharp in spite of its jitter", async () => {
  const recipes = stages({ star: "guide", best: "select", stack: "average", sharp: "guide" });
  const main = { best: { by: "star.fwhm", share: 0.5 }, stack: { align: "star", count: 12 } };
  const { expose, get } = await bootSimulator(
    { type: "Sky", stars: 1, fwhm: 3, jitter: 2 },
    { pipeline: { recipes }, dcs: { main } },
  );
  await expose(0.005);
  expect(get("pipe.main.best.consumed")).toBeGreaterThan(0);
  expect(get("pipe.main.sharp.fwhm") / get("pipe.main.star.fwhm")).toBeCloseTo(1, 0.7);
});

test("in changing seeing, select and align give a sharper star than a plain mean", async () => {
  const shape = { width: 64, height: 64, pixelType: "uint16" };
  const random = new Random(3);
  const guider = await RecipeHarness.start(guide, shape);
  const best = await selector({ history: 100 }, shape);
  const plain = await RecipeHarness.start(average, shape, { count: 400 });
  const aligned = await aligner(shape, { count: 400 });
  const lucky = await aligner(shape, { count: 30 });
  const stacks = {};
  const kept = [];
  for (let seed = 0; seed < 400; seed++) {
    const fwhm = 4.5 * Math.exp(0.25 * random.normal());
    const star = {
      x: STAR.x + 1.5 * random.normal(),
      y: STAR.y + 1.5 * random.normal(),
      fwhm,
      peak: 60_000 / fwhm ** 2,
    };
    const frame = scene({ stars: [star], seed });
    const { results } = await guider.process(frame);
    stacks.plain ??= (await plain.process(frame)).frame;
    stacks.aligned ??= (await aligned.process(frame, results)).frame;
    if (stacks.lucky || !(await best.process(frame, results)).frame) continue;
    kept.push(fwhm);
    stacks.lucky = (await lucky.process(frame, results)).frame;
  }
  /** From the area above half of the peak. */
  const fwhmOf = ({ pixels }) => {
    const half = (Math.max(...pixels) + 1000) / 2;
    return 2 * Math.sqrt(pixels.filter((value) => value > half).length / Math.PI);
  };
  expect(fwhmOf(stacks.aligned)).toBeLessThan(0.85 * fwhmOf(stacks.plain));
  expect(fwhmOf(stacks.lucky)).toBeLessThan(0.8 * fwhmOf(stacks.aligned));
  expect(fwhmOf(stacks.lucky)).toBeLessThan(1.15 * mean(kept));
});

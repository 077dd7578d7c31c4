import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import average from "../../recipes/average.js";
import calibrate from "../../recipes/calibrate.js";
import shackHartmann from "../../recipes/shack_hartmann.js";
import statistics from "../../recipes/statistics.js";
import window from "../../recipes/window.js";
import { fromChip, toChip } from "../../src/base/geometry.js";
import { PIXEL_TYPE_NAMES, PIXEL_TYPES } from "../../src/base/pixels.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { writeCube } from "../support/frames/images.js";
import { need, python, scratchFolder } from "../support/outside.js";

const { NaN: NAN } = Number;

function image(width, height, pixelType, at) {
  const pixelOf = (_, index) => at(index % width, Math.floor(index / width));
  return { width, height, pixelType, pixels: PIXEL_TYPES[pixelType].array.from({ length: width * height }, pixelOf) };
}

const save = (frame) => writeCube(join(scratchFolder(), "image.fits"), frame, [frame.pixels]);
const start = RecipeHarness.start;
const run = async (recipe, frame, params) => (await start(recipe, frame, params)).process(frame);
const pixelsOf = ({ frame }) => [...frame.pixels];
const refusal = (param, pattern) => ({ param, message: expect.stringMatching(pattern) });

describe("statistics", () => {
  async function expectAsNumPy(frames) {
    const expected = python(
      scratchFolder(),
      `cuts = [fits.getdata(path).astype(float).squeeze()[2:, 3:44] for path in ${JSON.stringify(frames.map(save))}]
show([{name: getattr(np, "nan" + name)(cut) for name in ["min", "max", "mean", "std", "sum"]} for cut in cuts])`,
    );
    for (const [index, frame] of frames.entries()) {
      const { results } = await run(statistics, frame, { win_start_x: 3, win_start_y: 2, win_width: 41 });
      for (const [name, value] of Object.entries(expected[index])) {
        expect(Math.abs(results[name] - value), `${frame.pixelType} ${name}`).toBeLessThanOrEqual(
          1e-9 * Math.abs(value),
        );
      }
    }
  }

  test("agrees with NumPy for every type, also on small noise over a large offset", async (context) => {
    need(context, "astropy");
    const random = new Random(1);
    const offsets = {
      uint8: 240,
      int8: -100,
      uint16: 65e3,
      int16: -32e3,
      uint32: 4e9,
      int32: -2e9,
      float32: 1e7,
      float64: 1e11,
    };
    await expectAsNumPy([
      ...PIXEL_TYPE_NAMES.map((type) => image(50, 30, type, () => offsets[type] + 2 * random.normal())),
      ...PIXEL_TYPE_NAMES.map((type) => image(50, 30, type, () => random.bits())),
      image(50, 30, "float32", (x) => (x % 3 === 0 ? NAN : random.normal())),
    ]);
  });

  test("agrees with NumPy on M13", async (context) => {
    if (!process.env.FGF_FITS_SAMPLES) context.skip("FGF_FITS_SAMPLES names no folder of samples");
    need(context, "astropy");
    const path = JSON.stringify(join(process.env.FGF_FITS_SAMPLES, "m13.fits"));
    const rows = python(scratchFolder(), `show(fits.getdata(${path}).tolist())`);
    await expectAsNumPy([image(rows[0].length, rows.length, "int16", (x, y) => rows[y][x])]);
  });

  test("measures one pixel, and gives NaN for no pixel", async () => {
    const one = image(1, 1, "float32", () => 7);
    const harness = await start(statistics, one, { win_width: 5 });
    expect((await harness.process(one)).results).toEqual({ min: 7, max: 7, mean: 7, std: 0, sum: 7 });
    expect(Object.values((await harness.process({ pixels: [NAN] })).results)).toEqual(Array(5).fill(NAN));
    await harness.configure({ win_start_y: 1 });
    expect(Object.values((await harness.process(one)).results)).toEqual(Array(5).fill(NAN));
  });
});

describe("calibrate", () => {
  const dark = image(13, 6, "uint16", (x, y) => 20 + x + 3 * y);
  const flat = image(13, 6, "float32", (x, y) => 0.7 + x / 10 + y / 7);

  test("agrees with NumPy to the bit, for every type", async (context) => {
    need(context, "astropy");
    const params = { dark: save(dark), flat: save(flat) };
    const raw = (x, y) => (x * 37 + y * 11) % 127;
    const expected = python(
      scratchFolder(),
      `frame, dark, flat = (fits.getdata(path).astype("f4") for path in ${JSON.stringify([save(image(13, 6, "uint8", raw)), params.dark, params.flat])})
show(((frame - dark) / flat).ravel().tolist())`,
    );
    for (const type of PIXEL_TYPE_NAMES) {
      expect(pixelsOf(await run(calibrate, image(13, 6, type, raw), params))).toEqual(expected);
    }
  });

  test("keeps a small difference of large numbers", async () => {
    const params = { dark: save(image(5, 1, "uint32", () => 4e9 + 1)) };
    expect(
      pixelsOf(
        await run(
          calibrate,
          image(5, 1, "uint32", (x) => 4e9 + x),
          params,
        ),
      ),
    ).toEqual([-1, 0, 1, 2, 3]);
  });

  test("makes NaN of a flat of zero, and mends bad pixels from good neighbours only", async () => {
    const frame = image(7, 1, "uint16", (x) => [10, 999, 30, 40, 999, 999, 70][x]);
    const harness = await start(calibrate, frame, { flat: save(image(7, 1, "float32", (x) => +(x !== 1 && x !== 3))) });
    expect(pixelsOf(await harness.process(frame))).toEqual([10, NAN, 30, NAN, 999, 999, 70]);
    await harness.configure({ bad_pixels: save(image(7, 1, "uint8", (x) => +(frame.pixels[x] === 999))) });
    expect(pixelsOf(await harness.process(frame))).toEqual([10, 20, 30, NAN, 50, 70, 70]);
  });

  test("takes a window out of full-size files, and fails on a frame that they do not fit", async () => {
    const map = image(13, 6, "uint8", (x, y) => +((x === 5 && y === 3) || x === 1));
    const harness = await start(calibrate, dark, { dark: save(dark), flat: save(flat), bad_pixels: save(map) });
    const under = (file, x, y) => file.pixels[(y + 2) * 13 + x + 4];
    const lit = image(6, 3, "uint16", (x, y) =>
      under(map, x, y) ? 9999 : under(dark, x, y) + 1000 * under(flat, x, y),
    );
    const cut = { ...lit, offsetX: 4, offsetY: 2 };
    expect(pixelsOf(await harness.process(cut))).toEqual(Array(18).fill(expect.closeTo(1000, -0.5)));
    await expect(harness.process({ ...cut, binX: 2 })).rejects.toThrow(/13 x 6.*6 x 3.*binned 2 x 1/);
    await expect(harness.process({ ...cut, offsetX: 8 })).rejects.toThrow(/at \(8, 2\)/);
  });

  test.for(["dark", "flat", "bad_pixels"])("refuses a wrong %s and goes on as before", async (param) => {
    const path = save(dark);
    const harness = await start(calibrate, dark, { dark: path });
    const small = save(image(6, 13, "uint8", () => 1));
    const cube = writeCube(join(scratchFolder(), "cube.fits"), dark, [dark.pixels, dark.pixels]);
    for (const [wrong, pattern] of [
      [small, /is 6 x 13; .* 13 x 6/],
      ...(param === "bad_pixels" ? [[cube, /is 13 x 6 x 2;/]] : []),
      [`${small}.gone`, /gone: no such file.* 13 x 6/],
    ]) {
      await expect(harness.configure({ [param]: wrong })).rejects.toMatchObject(refusal(param, pattern));
    }
    rmSync(path);
    await harness.configure({ flat: save(flat) });
    expect(pixelsOf(await harness.process(dark))).toEqual(Array(78).fill(0));
  });

  test("does not grow the arena when it is configured again and again", async () => {
    const paths = [save(dark), save(image(13, 6, "float64", () => 0.1))];
    const harness = await start(calibrate, dark);
    const sizes = [];
    for (let turn = 0; turn < 20; turn++) {
      await harness.configure({ dark: paths[turn % 2], flat: paths[1 - (turn % 2)] });
      sizes.push(harness.hosted.context.arena.memory.buffer.byteLength);
    }
    expect(sizes.at(-1)).toBe(sizes[1]);
  });
});

describe("window", () => {
  test("cuts, bins, flips and turns as NumPy does, for every type", async (context) => {
    need(context, "astropy");
    const at = (x, y) => (x * x + 5 * y) % 21;
    const cases = python(
      scratchFolder(),
      `binned = fits.getdata(${JSON.stringify(save(image(23, 14, "int16", at)))}).squeeze()[1:13, 2:20].reshape(4, 3, 9, 2).sum((1, 3))
show([[dict(flip_x=x < 0, flip_y=y < 0, quarter_turns=k), np.rot90(binned[::y, ::x], k).tolist()]
      for x in (1, -1) for y in (1, -1) for k in range(4)])`,
    );
    for (const type of PIXEL_TYPE_NAMES) {
      const frame = image(23, 14, type, at);
      const harness = await start(window, frame, { win_start_x: 2, win_start_y: 1, win_width: 19, bin_x: 2, bin_y: 3 });
      for (const [params, rows] of cases) {
        await harness.configure(params);
        const expected = image(rows[0].length, rows.length, type, (x, y) => rows[y][x]);
        expect((await harness.process(frame)).frame).toMatchObject(expected);
        expect(expected).toMatchObject(window.outputShape(frame, harness.hosted.context.params));
      }
    }
  });

  test("says where on the chip its frame is, leaves NaN out of a bin, and can be widened later", async () => {
    const frame = { ...image(5, 2, "float32", (x) => (x < 2 ? x : NAN)), offsetX: 10, offsetY: 20, binX: 2, binY: 3 };
    const harness = await start(window, frame, { win_start_x: 1, win_start_y: 1, bin_x: 2 });
    const outcome = await harness.process(frame);
    expect(outcome.frame).toMatchObject({ offsetX: 12, offsetY: 23, binX: 4, binY: 3 });
    expect(pixelsOf(outcome)).toEqual([1, NAN]);
    await harness.configure({ win_start_x: 0, win_start_y: 0, bin_x: 1 });
    expect((await harness.process(frame)).frame).toMatchObject(frame);
  });

  test("keeps each pixel's place on the chip through any two windows in a row", async () => {
    const random = new Random(4);
    const upTo = (most) => Math.floor(random.uniform(0, most + 1));
    const anyWindow = () => ({
      ...{ win_start_x: upTo(2), win_start_y: upTo(2), bin_x: 1 + upTo(1), bin_y: 1 + upTo(1) },
      ...{ flip_x: upTo(1) === 1, flip_y: upTo(1) === 1, quarter_turns: upTo(3) },
    });
    for (let round = 0; round < 40; round++) {
      // Each pixel holds its own chip position, so a bin holds the sum of those of its pixels.
      let frame = { ...image(23, 19, "float64", (x, y) => x + 11 + 1000 * (y + 6)), offsetX: 10, offsetY: 5 };
      for (let step = 0; step < 2; step++) ({ frame } = await run(window, frame, anyWindow()));
      const at = { x: 1 + upTo(frame.width - 1), y: 1 + upTo(frame.height - 1) };
      const onChip = toChip(frame, at, {});
      const mean = frame.pixels[(at.y - 1) * frame.width + at.x - 1] / frame.binX / frame.binY;
      expect([mean, fromChip(frame, onChip, {})]).toEqual([onChip.x + 1000 * onChip.y, at]);
    }
  });

  test("refuses a window without pixels, and fails on a frame too small for it", async () => {
    const harness = await start(
      window,
      image(8, 4, "uint8", () => 0),
      { win_start_x: 2 },
    );
    await expect(harness.configure({ win_start_y: 4 })).rejects.toMatchObject(refusal("win_start_y", /8 x 4/));
    await expect(harness.configure({ bin_x: 7 })).rejects.toMatchObject(refusal("bin_x", /8 x 4/));
    await expect(harness.process(image(1, 1, "uint8", () => 0))).rejects.toThrow(/win_start_x 2 .* 1 x 1/);
  });
});

describe("average", () => {
  const uniform = (value, type = "uint8") => image(3, 3, type, () => value);

  test.for([
    ["mean", 200, 0.5],
    ["sum", 600, 1.5],
  ])("makes the %s of three frames, with its own number and the last one's time", async ([method, value, exposure]) => {
    const harness = await start(average, uniform(0), { count: 3, method });
    const frames = [];
    for (let timeSeconds = 0; timeSeconds < 6; timeSeconds++) {
      frames.push((await harness.process({ ...uniform(200), timeSeconds, exposureSeconds: 0.5 })).frame);
    }
    const made = (number, timeSeconds) => ({
      ...uniform(value, "float32"),
      number,
      timeSeconds,
      exposureSeconds: exposure,
    });
    expect(frames).toMatchObject([undefined, undefined, made(0, 2), undefined, undefined, made(1, 5)]);
  });

  const setEnabled = ({ hosted }, enabled) => hosted.apply({ params: hosted.context.params, enabled, delaySeconds: 0 });

  test.for([
    ["a Start", (harness) => harness.restart()],
    ["new parameters", (harness) => harness.configure({ method: "mean" })],
    ["being enabled", (harness) => setEnabled(harness, false).then(() => setEnabled(harness, true))],
    ["another size", (harness) => harness.process(image(1, 1, "uint8", () => 9))],
    ["another type", (harness) => harness.process(uniform(9, "int8"))],
    ["another place", (harness) => harness.process({ ...uniform(9), offsetY: 1 })],
  ])("starts afresh after %s", async ([, interrupt]) => {
    const harness = await start(average, uniform(0), { count: 2, method: "sum" });
    await harness.process(uniform(100));
    expect((await interrupt(harness))?.frame).toBeUndefined();
    expect((await harness.process(uniform(0))).frame).toBeUndefined();
    expect(pixelsOf(await harness.process(uniform(0)))).toEqual(Array(9).fill(0));
  });
});

describe("shack_hartmann", () => {
  const GRID = { grid_x: 4, grid_y: 3, pitch: 12.5, origin_x: 3, origin_y: 1.25, threshold: 10 };
  const shiftX = (column, row) => 0.4 * column - 0.3 * row;
  const shiftY = (column, row) => 0.2 * column * row - 1;
  const slopes = (scale) => image(4, 6, "float32", (x, y) => scale * (y < 3 ? shiftX(x, y) : shiftY(x, y - 3)));
  const near = (values) => [...values].map((value) => (Number.isNaN(value) ? value : expect.closeTo(value, 1.5)));

  /** `margin` columns come before the frame that the grid is for. */
  function spots(scale, type = "uint16", margin = 0) {
    return image(56 + margin, 40, type, (x, y) => {
      const [across, down] = [x - margin + 0.5 - GRID.origin_x, y + 0.5 - GRID.origin_y].map((at) => at / GRID.pitch);
      const [column, row] = [across, down].map(Math.floor);
      const dx = (across - column - 0.5) * GRID.pitch - scale * shiftX(column, row);
      const dy = (down - row - 0.5) * GRID.pitch - scale * shiftY(column, row);
      return Math.round(10 + 115 * Math.exp(-(dx * dx + dy * dy) / 4));
    });
  }

  test.for(PIXEL_TYPE_NAMES)("measures known shifts in %s", async (type) => {
    const outcome = await run(shackHartmann, spots(1, type), GRID);
    expect(outcome.frame).toMatchObject({ width: 4, height: 6, pixelType: "float32" });
    expect(pixelsOf(outcome)).toEqual(near(slopes(1).pixels));
    expect([outcome.results.tip, outcome.results.tilt]).toEqual(near([0.3, -0.7]));
  });

  test("subtracts a reference of slopes, of spots, or of spots on the whole chip", async () => {
    for (const reference of [slopes(0.25), spots(0.25), spots(0.25, "float32", 7)]) {
      const largest = reference.width > 4 ? reference : spots(0);
      const harness = await start(shackHartmann, largest, { ...GRID, reference: save(reference) });
      const outcome = await harness.process({ ...spots(1), offsetX: largest.width - 56 });
      expect(pixelsOf(outcome)).toEqual(near(slopes(0.75).pixels));
    }
  });

  test("gives NaN for what is masked, dark or off the frame, and leaves it out of tip and tilt", async () => {
    const harness = await start(shackHartmann, spots(1), {
      ...GRID,
      mask: save(image(4, 3, "uint8", (x) => +(x === 3))),
    });
    const masked = await harness.process(spots(1));
    expect(pixelsOf(masked)).toEqual(near(slopes(1).pixels.map((value, index) => (index % 4 === 3 ? value : NAN))));
    expect([masked.results.tip, masked.results.tilt]).toEqual(near([0.9, -0.4]));
    for (const frame of [image(56, 40, "uint16", () => 10), image(1, 1, "uint16", () => 99)]) {
      const outcome = await harness.process(frame);
      expect([...pixelsOf(outcome), outcome.results.tip, outcome.results.tilt]).toEqual(Array(26).fill(NAN));
      expect(outcome.results).toMatchObject({ valid: 0, clipped: 0, flux: 0 });
    }
  });

  test("gives NumPy's centres of mass, for any threshold, pitch and type", async (context) => {
    need(context, "astropy");
    const random = new Random(3);
    const cases = PIXEL_TYPE_NAMES.flatMap((type) =>
      [40, 40.25, -3].map((threshold) => ({
        frame: image(61, 37, type, () =>
          type.startsWith("float") && random.uniform() < 0.05
            ? [NAN, Infinity][random.bits() & 1]
            : random.uniform(0, 127),
        ),
        params: {
          grid_x: 7,
          grid_y: 4,
          pitch: random.uniform(3, 8),
          origin_x: random.uniform(0, 4),
          origin_y: 1,
          threshold,
        },
      })),
    );
    const expected = python(
      scratchFolder(),
      `def slopes(path, grid_x, grid_y, pitch, origin_x, origin_y, threshold):
    light = np.clip(np.nan_to_num(fits.getdata(path).squeeze().astype(float) - threshold, posinf=0), 0, None)
    y, x = np.indices(light.shape) + 0.5
    edge = lambda origin, index: int(np.floor(origin + index * pitch + 0.5))
    found = np.zeros((2, grid_y, grid_x))
    for row, column in np.ndindex(grid_y, grid_x):
        cell = np.s_[edge(origin_y, row):edge(origin_y, row + 1), edge(origin_x, column):edge(origin_x, column + 1)]
        found[:, row, column] = [np.average(at[cell], weights=light[cell]) - origin - (index + 0.5) * pitch
                                 for at, origin, index in [(x, origin_x, column), (y, origin_y, row)]]
    return found.ravel().tolist()
show([slopes(path, **params) for path, params in ${JSON.stringify(cases.map(({ frame, params }) => [save(frame), params]))}])`,
    );
    for (const [index, { frame, params }] of cases.entries())
      expect(pixelsOf(await run(shackHartmann, frame, params))).toEqual(
        expected[index].map((slope) => expect.closeTo(slope, 5)),
      );
  });

  test.for([
    [0, 0],
    [3, 0],
    [6, 16],
    [8, 16],
    [10, 16],
  ])("at a shift of %d pixels counts %d spots as clipped, with or without a threshold", async ([shift, clipped]) => {
    const fromSpot = (at, by) => ((at + 32.5 - by) % 16) - 8;
    for (const [dx, dy, threshold] of [
      [shift, 0, 1050],
      [0, -shift, 0],
    ]) {
      const frame = image(
        64,
        64,
        "uint16",
        (x, y) => 1000 + 5000 * 16 ** -((fromSpot(x, dx) ** 2 + fromSpot(y, dy) ** 2) / 16),
      );
      const { results } = await run(shackHartmann, frame, { grid_x: 4, grid_y: 4, threshold });
      const flux = frame.pixels.reduce((sum, value) => sum + Math.max(0, value - threshold), 0);
      expect(results).toMatchObject({ valid: 16, clipped, flux });
    }
  });

  describe("with an angle", () => {
    const TURNED = { ...GRID, pitch: 14.5, origin_x: 11, origin_y: 18.25 };

    /** The array is turned about its middle, and the spots are shifted along the frame's axes. */
    function turnedSpots(angle, scale = 1) {
      const [cos, sin] = [Math.cos, Math.sin].map((of) => of((angle * Math.PI) / 180));
      const places = Array.from({ length: 12 }, (_, index) => {
        const [column, row] = [index % 4, index >> 2];
        const [across, down] = [column - 1.5, row - 1].map((pitches) => pitches * TURNED.pitch);
        return [
          40 + cos * across - sin * down + scale * shiftX(column, row),
          40 + sin * across + cos * down + scale * shiftY(column, row),
        ];
      });
      const lightAt = (x, y) =>
        places.reduce((sum, [atX, atY]) => sum + Math.exp(-((x + 0.5 - atX) ** 2 + (y + 0.5 - atY) ** 2) / 3), 0);
      return image(80, 80, "uint16", (x, y) => Math.round(10 + 5000 * lightAt(x, y)));
    }

    test.for([0.4, -7, 30, 45, 90, -135, 180])("of %d degrees, measures known shifts", async (angle) => {
      const outcome = await run(shackHartmann, turnedSpots(angle), { ...TURNED, angle });
      expect(pixelsOf(outcome)).toEqual(near(slopes(1).pixels));
      expect(outcome.results).toMatchObject({ valid: 12, clipped: 0, tip: expect.closeTo(0.3, 2) });
    });

    test("follows a change of it, and turns a reference of spots too", async () => {
      const harness = await start(shackHartmann, turnedSpots(0), { ...TURNED, reference: save(turnedSpots(12, 0.25)) });
      await harness.configure({ angle: 12 });
      expect(pixelsOf(await harness.process(turnedSpots(12)))).toEqual(near(slopes(0.75).pixels));
    });

    test("gives NaN for a corner that it turns off the frame", async () => {
      const harness = await start(shackHartmann, turnedSpots(30), { ...TURNED, angle: 30 });
      const { pixels } = turnedSpots(30);
      const outcome = await harness.process({ height: 66, pixels: pixels.subarray(0, 80 * 66) });
      expect(pixelsOf(outcome)).toEqual(
        near(slopes(1).pixels.map((slope, index) => (index % 12 === 11 ? NAN : slope))),
      );
    });
  });

  test("refuses files and grids that do not fit, and has room for a finer grid", async () => {
    const harness = await start(shackHartmann, spots(1), GRID);
    const wrong = save(image(5, 5, "uint8", () => 1));
    await expect(harness.configure({ mask: wrong })).rejects.toMatchObject(refusal("mask", /5 x 5.* 4 x 3/));
    await expect(harness.configure({ reference: wrong })).rejects.toMatchObject(
      refusal("reference", /5 x 5.* 4 x 6 or 56 x 40/),
    );
    await expect(harness.configure({ grid_y: 999 })).rejects.toMatchObject(refusal("grid_y", /56 x 40.* 4 x 999/));
    await harness.configure({ grid_x: 28, grid_y: 20, pitch: 2, origin_x: 0, origin_y: 0, threshold: 0 });
    expect(pixelsOf(await harness.process(image(56, 40, "uint16", () => 5)))).toEqual(Array(28 * 40).fill(0));
  });
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import centroid from "../../recipes/centroid.js";
import guide from "../../recipes/guide.js";
import window from "../../recipes/window.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { defects, missOf, STAR, scene } from "../support/frames/scenes.js";
import { need, python, scratchFolder } from "../support/outside.js";

const LARGEST = { width: 200, height: 200, pixelType: "uint16" };
const start = (params) => RecipeHarness.start(guide, LARGEST, params);
const resultsOf = async (harness, options) => (await harness.process(scene(options))).results;
const starNear = (random, more) => ({ ...STAR, x: random.uniform(28, 36), y: random.uniform(28, 36), ...more });
const distance = (column, row) => Math.hypot(column - STAR.x, row - STAR.y);

describe.for(["guide", "gauss", "moffat"])("%s", (method) => {
  /** The distances from the truth in so many scenes, with NaN where it found no star. */
  async function missesIn(count, optionsOf) {
    const harness = await (method === "guide" ? start() : RecipeHarness.start(centroid, LARGEST, { method }));
    const misses = [];
    for (let seed = 1; seed <= count; seed++) {
      const options = { seed, ...optionsOf(new Random(-seed)) };
      await harness.restart();
      misses.push(missOf(await resultsOf(harness, options), options.stars?.[0] ?? STAR));
    }
    return misses;
  }

  test.for([
    ["a hot pixel far off", () => ({ spikes: [[2, 33, 10_000]] })],
    ["a hot pixel on its flank", () => ({ spikes: [[31, 35, 20_000]] })],
    [
      "a hot pixel anywhere on it",
      (r) => ({ spikes: [[28 + (r.bits() & 7), 28 + (r.bits() & 7), 100 * 300 ** r.uniform()]] }),
    ],
    ["a dead pixel on its top", () => ({ spikes: [[31, 32, -1e6]] })],
    ["a cosmic ray", () => ({ spikes: [0, 1, 2, 3].map((step) => [37 + step, 39 + step, 8000]) })],
    ["a hot column through it", () => ({ add: (column) => (column === 34 ? 3000 : 0) })],
    ["a sky that rises", () => ({ add: (column) => 15 * column })],
    ["a step in the bias", () => ({ add: (column) => (column > 44 ? 3000 : 0) })],
    ["a second star", () => ({ stars: [STAR, { ...STAR, x: 35.3, y: 43.6, peak: 1000 }] })],
    ["its being undersampled", (r) => ({ stars: [starNear(r, { fwhm: 1.5 })] })],
    ["its being wide", (r) => ({ stars: [starNear(r, { fwhm: 12 })] })],
    [
      "its being elongated",
      (r) => ({ stars: [starNear(r, { ratio: r.uniform(1.5, 3.5), angle: r.uniform(0, 3.2) })] }),
    ],
    ["its wings and its photons' noise", (r) => ({ gain: 1, stars: [starNear(r, { beta: r.uniform(2, 4) })] })],
    ["its being saturated", (r) => ({ stars: [starNear(r, { peak: 1e5 * 100 ** r.uniform() })] })],
    ["a camera of 12 bits", (r) => ({ limit: 4095, stars: [starNear(r, { peak: 50_000, beta: 3 })] })],
    ["the frame's edge", (r) => ({ stars: [starNear(r, { x: r.uniform(1, 4) })] })],
    ["all kinds of defect around it", (r) => ({ spikes: defects(r, 64, STAR, 6) })],
  ])("finds the star within 0.15 pixels in spite of %s", async ([, optionsOf]) => {
    expect(Math.max(...(await missesIn(25, optionsOf)))).toBeLessThan(0.15);
  });

  test.for([
    ["a warm pixel", () => ({ spikes: [[38, 41, 300]] })],
    [
      "a hot cluster",
      (r) => ({ spikes: [0, 1, 2, 3].map((at) => [30 + (at >> 1), 30 + (at & 1), r.uniform(3000, 5000)]) }),
    ],
    [
      "a ring",
      (r) => ({
        seed: r.bits(),
        add: (column, row) => (distance(column, row) >= 12 && distance(column, row) <= 25 ? 1500 : 0),
      }),
    ],
    ["a soft ring", () => ({ add: (column, row) => 1500 * Math.exp(-((distance(column, row) - 18) ** 2) / 30) })],
    ["a satellite's trail", () => ({ add: (column, row) => 2000 * 2 ** -((column - 0.6 * row - 10) ** 2 / 5) })],
    ["an amplifier's glow", () => ({ add: (column, row) => 3000 * Math.exp(-(column + row) / 10) })],
  ])("takes %s for no star", async ([, optionsOf]) => {
    expect(await missesIn(25, (random) => ({ stars: [], ...optionsOf(random) }))).toEqual(Array(25).fill(Number.NaN));
  });

  test("stays within half a pixel when defects lie on the star, and seldom gives up", async () => {
    const misses = await missesIn(100, (random) => ({ spikes: defects(random, 64) }));
    expect(misses.filter((miss) => miss > 0.5)).toEqual([]);
    expect(misses.filter(Number.isNaN).length).toBeLessThan(8);
  });
});

test("10,000 frames of noise and hot pixels give no star", async () => {
  const harness = await start();
  const random = new Random(5);
  const noise = scene({ width: 1000, stars: [] }).pixels;
  let found = 0;
  for (let frame = 0; frame < 10_000; frame++) {
    const first = Math.floor(random.uniform(0, noise.length - 4096));
    const pixels = noise.slice(first, first + 4096);
    for (let hot = 0; hot < 30; hot++) pixels[random.bits() & 4095] += 30 * 1000 ** random.uniform();
    found += (await harness.process({ width: 64, height: 64, pixels })).results.found;
  }
  expect(found).toBe(0);
});

test.for([1.5, 4, 12])("at a FWHM of %d its scatter is within 1.3 times that of photutils", async (fwhm, context) => {
  need(context, "photutils");
  const random = new Random(6);
  const stars = Array.from({ length: 60 }, () => starNear(random, { fwhm, peak: 500 }));
  const frames = stars.map((star, seed) => scene({ stars: [star], seed }));
  const folder = scratchFolder();
  writeFileSync(join(folder, "frames"), Buffer.concat(frames.map(({ pixels }) => Buffer.from(pixels.buffer))));
  const reach = Math.ceil(2 * fwhm);
  const corners = stars.map(({ x, y }) => [x, y].map((at) => Math.round(at) - 1 - reach));
  const theirs = python(
    folder,
    `from photutils.centroids import centroid_2dg
frames = np.fromfile("frames", "u2").reshape(-1, 64, 64) - 1000.0
show([dict(zip("xy", centroid_2dg(frame[y:y + ${2 * reach + 1}, x:x + ${2 * reach + 1}]) + [x + 1, y + 1]))
      for frame, (x, y) in zip(frames, ${JSON.stringify(corners)})])`,
  );
  const harness = await start();
  const ours = [];
  for (const frame of frames) ours.push((await harness.process(frame)).results);
  // The median, since photutils now and then goes astray, which would make the bar too low.
  const scatterOf = (found) => found.map((each, index) => missOf(each, stars[index])).sort((a, b) => a - b)[30];
  expect(ours.filter(({ found }) => found).length).toBe(60);
  expect(scatterOf(theirs)).toBeLessThan(0.05);
  expect(scatterOf(ours) / scatterOf(theirs)).toBeLessThan(1.3);
});

describe("guide", () => {
  const OURS = { ...STAR, x: 60, y: 70 };
  const see = (harness, ...stars) => resultsOf(harness, { width: 200, stars });

  test("measures width, flux, sky, SNR and saturation", async () => {
    const harness = await start();
    const flux = (2000 * Math.PI * 16) / (4 * Math.LN2);
    const { flux: measured, snr, ...rest } = await resultsOf(harness, { add: (column) => 2 * column });
    expect(rest).toMatchObject({ found: 1, fwhm: expect.closeTo(4, 1), saturated: 0, dx: Number.NaN, rms: Number.NaN });
    expect([measured / flux, rest.background / 1064.6]).toEqual([expect.closeTo(1, 1), expect.closeTo(1, 2)]);
    const fluxes = [];
    for (let seed = 0; seed < 100; seed++) fluxes.push((await resultsOf(harness, { seed })).flux);
    const scatter = Math.hypot(...fluxes.map((each) => each - flux)) / 10;
    expect(Math.abs(Math.log((snr * scatter) / flux))).toBeLessThan(0.25);

    const bright = scene({ stars: [{ ...STAR, peak: 200_000 }] });
    const above = (level) => bright.pixels.filter((value) => value >= level).length;
    expect((await harness.process(bright)).results.saturated).toBe(above(65_535));
    await harness.configure({ saturation: 30_000 });
    expect((await harness.process(bright)).results.saturated).toBe(above(30_000));
    await harness.configure({ min_snr: 1000 });
    expect(await resultsOf(harness, {})).toMatchObject({ found: 0, x: Number.NaN, chip_y: Number.NaN, snr: 0 });
  });

  test("takes the brightest star, or the nearest to star_x and star_y, and chooses anew at each Start", async () => {
    const field = [OURS, { ...OURS, x: 150, peak: 500 }, { ...OURS, y: 20, peak: 9000 }];
    const harness = await start();
    expect(missOf(await see(harness, OURS), OURS)).toBeLessThan(0.1);
    expect(missOf(await see(harness, ...field), OURS)).toBeLessThan(0.1);
    await harness.restart();
    expect(missOf(await see(harness, ...field), field[2])).toBeLessThan(0.1);
    await harness.configure({ star_x: 130, star_y: 90 });
    expect(missOf(await see(harness, ...field), field[1])).toBeLessThan(0.1);
  });

  test("keeps a moving star when a brighter one passes through its box", async () => {
    const harness = await start();
    await see(harness, OURS);
    for (let step = 0; step < 20; step++) {
      const ours = { ...OURS, x: 60 + 2 * step };
      expect(missOf(await see(harness, ours, { ...OURS, x: 120 - 4 * step, y: 82, peak: 20_000 }), ours)).toBeLessThan(
        0.15,
      );
    }
    expect(missOf(await see(harness, { ...OURS, x: 108, y: 61 }), { x: 108, y: 61 })).toBeLessThan(0.1);
  });

  test.for([3, 0])(
    "with search_after %d it looks in the whole frame after so many frames, or never",
    async (search_after) => {
      const harness = await start({ search_after });
      await see(harness, OURS);
      const found = [];
      for (let frame = 0; frame < 5; frame++) found.push((await see(harness, { ...OURS, x: 170 })).found);
      expect(found).toEqual(search_after ? [0, 0, 0, 1, 1] : [0, 0, 0, 0, 0]);
    },
  );

  test("takes no other star for its own while that is gone, and takes it back", async () => {
    const others = [
      { ...OURS, x: 72, peak: 1800 },
      { ...OURS, x: 150, peak: 1900 },
    ];
    const harness = await start({ search_after: 2 });
    expect(missOf(await see(harness, OURS, ...others), OURS)).toBeLessThan(0.1);
    for (let frame = 0; frame < 4; frame++)
      expect((await see(harness, ...others, { ...OURS, y: 150, peak: 20_000 })).found).toBe(0);
    expect(missOf(await see(harness, { ...OURS, peak: 200 }, ...others), OURS)).toBeLessThan(0.2);
  });

  test("locks where the star is, and gives the offsets and their RMS over 100 frames", async () => {
    const harness = await start();
    await expect(harness.act("Lock")).rejects.toThrow("no star");
    await resultsOf(harness, { noise: 0 });
    expect(await harness.act("Lock")).toBe("32.300 31.600");
    const moved = scene({ noise: 0, stars: [{ ...STAR, x: 35.3, y: 27.6 }] });
    const near = (value) => expect.closeTo(value, 2);
    expect((await harness.process(moved)).results).toMatchObject({ dx: near(3), dy: near(-4), rms: near(5) });
    const still = scene({ noise: 0 });
    const series = [];
    for (let frame = 0; frame < 100; frame++) series.push((await harness.process(still)).results.rms);
    expect(series.slice(-2)).toEqual([near(0.5), near(0)]);
  });

  test("gives the same chip position through any window, binning, flip and turn, and never loses the star", async () => {
    const ours = { ...OURS, fwhm: 6 };
    const chip = scene({ width: 200, stars: [ours, { ...ours, x: 140, y: 130, peak: 4000 }] });
    const harness = await start({ star_x: 61, star_y: 69 });
    const cutter = await RecipeHarness.start(window, LARGEST);
    for (const params of [
      {},
      { win_start_x: 21, win_start_y: 40 },
      { flip_x: true },
      { bin_x: 2, bin_y: 2 },
      { quarter_turns: 1 },
      { bin_y: 3, flip_y: true, win_width: 99 },
      { bin_x: 1, bin_y: 1 },
    ]) {
      await cutter.configure(params);
      const { chip_x: x, chip_y: y } = (await harness.process((await cutter.process(chip)).frame)).results;
      expect(missOf({ x, y }, ours), JSON.stringify(params)).toBeLessThan(0.05);
    }
  });
});

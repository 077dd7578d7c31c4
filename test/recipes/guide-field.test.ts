import { join } from "node:path";
import { expect, test } from "vitest";
import guide from "../../recipes/guide.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { runNight } from "../nights/night.js";
import { stages } from "../support/application.js";
import { scene } from "../support/frames/scenes.js";
import { bootSimulator } from "../support/frames/simulated.js";
import { need, python, scratchFolder } from "../support/outside.js";

const SHAPE = { width: 128, height: 128, pixelType: "uint16" };
const THREE = [
  [60, 60, 10_000],
  [60, 69, 1000],
  [20, 100, 5000],
];
const APART = [
  [40, 50, 9000],
  [90, 80, 3000],
  [30, 100, 1500],
];

/** `see` shows it stars, each as [x, y, peak], and returns the results. */
async function guider(params = {}) {
  const harness = await RecipeHarness.start(guide, SHAPE, params);
  let seed = 0;
  const frameOf = (field, { dx = 0, dy = 0, light = 1, fwhm = 3, ...more } = {}) => {
    const stars = field.map(([x, y, peak]) => ({ x: x + dx, y: y + dy, peak: light * peak, fwhm }));
    return scene({ width: 128, sky: 500, noise: 5, stars, seed: ++seed, ...more });
  };
  const take = async (frame) => (await harness.process(frame)).results;
  return { harness, frameOf, take, see: (field, options) => take(frameOf(field, options)) };
}

function expectAt(results, x, y, within = 0.15) {
  expect(results.found).toBe(1);
  expect(Math.hypot(results.chip_x - x, results.chip_y - y)).toBeLessThan(within);
}

test.for([
  [
    "a faint star",
    [
      [60, 60, 10_000],
      [60, 48, 200],
    ],
    12,
  ],
  ["no star", THREE, 9],
])("follows a jump that puts %s in its place, and names its witnesses", async ([, field, dy]) => {
  const { see } = await guider({ star_x: 60, star_y: 60 });
  for (let frame = 0; frame < 5; frame++) expectAt(await see(field), 60, 60);
  for (let frame = 0; frame < 3; frame++) {
    const results = await see(field, { dy });
    expectAt(results, 60, 60 + dy);
    expect(results.matched).toBe(field.length - 1);
  }
});

test("finds its star after a jump under a cloud, and reports no other while its own is outside", async () => {
  const { see } = await guider({ star_x: 90, star_y: 80 });
  expectAt(await see(APART), 90, 80);
  for (let frame = 0; frame < 15; frame++) expect((await see(APART, { light: 0 })).found).toBe(0);
  expectAt(await see(APART, { dx: -20, dy: 20, light: 0.3 }), 70, 100);
  for (let frame = 0; frame < 15; frame++) expect((await see(APART, { dx: 50, dy: 25 })).found).toBe(0);
  expectAt(await see(APART, { dx: 10 }), 100, 80);
});

test("is on its own star or none through random nights", async () => {
  const total = { plain: 0, right: 0 };
  for (let seed = 1; seed <= 20; seed++) {
    const { plain, right, wrong } = await runNight(seed, 200);
    expect(wrong, `seed ${seed}`).toEqual([]);
    total.plain += plain;
    total.right += right;
  }
  expect(total.plain).toBeGreaterThan(1500);
  // A few sparse nights have most of the losses, so the share of 98 % is left to the 500 of `npm run nights`.
  expect(total.right / total.plain).toBeGreaterThan(0.95);
});

test.for([
  ["saturated", [[40, 40, 300_000]]],
  ["near the edge", [[5, 40, 20_000]]],
  [
    "one of a pair",
    [
      [40, 40, 20_000],
      [46, 42, 8000],
    ],
  ],
])("takes a brighter star that is %s only if there is no other", async ([, poor]) => {
  expectAt(await (await guider()).see([...poor, [90, 85, 1500]]), 90, 85);
  expectAt(await (await guider()).see(poor), poor[0][0], poor[0][1], 0.5);
});

test.for([4, 12, 30])("takes a star that bleeds %i pixels along its columns for a star", async (reach) => {
  const { see } = await guider();
  const add = (column, row) => (Math.abs(column - 60.3) < 1.5 && Math.abs(row - 64.6) < 4 + reach ? 1e5 : 0);
  for (let frame = 0; frame < 3; frame++) expectAt(await see([[60.3, 64.6, 1e6]], { add }), 60.3, 64.6, 0.5);
});

test.for([0, 0.5, Math.PI / 2])("measures the whole of a star that a slit at %f rad cuts in two", async (angle) => {
  const { frameOf, take } = await guider();
  for (const offset of [0, 0.6, -1]) {
    const [x, y] = [64 + offset * Math.cos(angle), 64 + offset * Math.sin(angle)];
    const frame = frameOf([[x, y, 8000]], { fwhm: 7 });
    for (let index = 0; index < frame.pixels.length; index++) {
      const across = ((index % 128) - 63) * Math.cos(angle) + ((index >> 7) - 63) * Math.sin(angle);
      if (Math.abs(across) < 1.5) frame.pixels[index] = 500 + 0.02 * (frame.pixels[index] - 500);
    }
    expectAt(await take(frame), x, y, 0.5);
  }
});

test("follows a red star through a jump on a raw mosaic", async () => {
  const { frameOf, take } = await guider();
  for (const [dx, dy] of [
    [0, 0],
    [0.4, 0.7],
    [25.3, -11],
  ]) {
    const frame = frameOf(APART, { dx, dy, fwhm: 4 });
    frame.pixels = frame.pixels.map((adu, index) => adu * [1, 0.5, 0.5, 0.15][(index & 1) + 2 * ((index >> 7) & 1)]);
    expectAt(await take({ ...frame, bayerPattern: "RGGB" }), 40 + dx, 50 + dy, 0.2);
  }
});

test("a lock keeps its star through a change of parameters, a Start and a window, or is lost", async () => {
  const { harness, see, frameOf, take } = await guider();
  const dimmer = APART.slice(1);
  await see(dimmer);
  await harness.act("Lock");
  await harness.configure({ box: 24 });
  await harness.restart();
  const results = await see(APART, { dx: 2 });
  expectAt(results, 92, 80);
  expect(results.dx).toBeCloseTo(2, 1);
  const cut = (offsetX) => {
    const pixels = frameOf(APART).pixels.filter((_, index) => index % 128 >= offsetX && index % 128 < offsetX + 64);
    return take({ width: 64, height: 128, offsetX, pixels });
  };
  expectAt(await cut(64), 90, 80);
  for (let frame = 0; frame < 15; frame++) expect((await cut(0)).found).toBe(0);
  await harness.restart();
  expectAt(await see(APART), 90, 80);
});

test("Choose takes the star at a place, and refuses blank sky and a hot pixel", async () => {
  const { harness, see } = await guider();
  const spikes = [[19, 99, 20_000]];
  await see(APART, { spikes });
  await harness.act("Lock");
  for (const place of [
    { x: 101, y: 21 },
    { x: 64, y: 115 },
  ])
    await expect(harness.act("Choose", place)).rejects.toThrow(/there is no star at/);
  const kept = await see(APART, { spikes });
  expectAt(kept, 40, 50);
  expect(Math.abs(kept.dx)).toBeLessThan(0.1);
  await harness.act("Choose", { x: 92, y: 78 });
  const chosen = await see(APART, { spikes });
  expectAt(chosen, 90, 80);
  expect(chosen.dx).toBeNaN();
});

test("Dither stays near where Lock was, and settled waits for the star to stay there", async () => {
  // The harness's frames are 10 ms apart.
  const { harness, see } = await guider({ settle_pixels: 0.2, settle_seconds: 0.025 });
  const settledIn = async (options) => {
    const flags = [];
    for (let frame = 0; frame < 5; frame++) flags.push((await see(APART, options)).settled);
    return flags.join("");
  };
  expect(await settledIn()).toBe("00000");
  await expect(harness.act("Dither")).rejects.toThrow(/call Lock first/);
  await harness.act("Lock");
  expect(await settledIn()).toBe("00011");
  const moves = [];
  for (let count = 0; count < 50; count++) {
    const [x, y] = (await harness.act("Dither", { pixels: 4 })).split(" ").map(Number);
    moves.push({ dx: x - 40, dy: y - 50 });
  }
  const farthest = Math.max(...moves.map(({ dx, dy }) => Math.hypot(dx, dy)));
  expect(farthest).toBeGreaterThan(2);
  expect(farthest).toBeLessThan(4.05);
  expect(await settledIn(moves.at(-1))).toBe("00011");
  expect(await settledIn({ dx: 6 })).toBe("00000");
});

test("a camera guides on a file's raw mosaic, and a lock keeps its star through a Start", async (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  python(
    folder,
    `import numpy as np
from astropy.io import fits
y, x = np.mgrid[1:129, 1:129]
light = 500 + sum(peak * 16.0 ** -(((x - a) ** 2 + (y - b) ** 2) / 16) for a, b, peak in [(40.3, 50, 9e3), (90, 80.6, 3e3)])
light = light * np.tile([[1, 0.5], [0.5, 0.1]], (64, 64)) + np.random.default_rng(1).normal(100, 5, x.shape)
fits.writeto("mosaic.fits", light.astype("uint16"), fits.Header({"BAYERPAT": "RGGB"}))
print(0)`,
  );
  const { acquire, call, get } = await bootSimulator(
    { type: "File", file: join(folder, "mosaic.fits") },
    { device: { height: 128 }, pipeline: { recipes: stages({ star: "guide" }) } },
  );
  const after = async (frames) => {
    await acquire(frames);
    return Object.fromEntries(["found", "chip_x", "chip_y", "dx"].map((name) => [name, get(`pipe.main.star.${name}`)]));
  };
  expectAt(await after(3), 40.3, 50, 0.2);
  await call("pipe.main.star.Choose", 91, 80, 5);
  await call("pipe.main.star.Lock");
  const results = await after(3);
  expectAt(results, 90, 80.6, 0.2);
  expect(results.dx).toBeCloseTo(0, 1);
});

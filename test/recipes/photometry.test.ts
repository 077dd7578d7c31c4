import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import photometry from "../../recipes/photometry.js";
import { Random } from "../../src/base/random.js";
import { RecipeHarness } from "../../src/testing/recipe-harness.js";
import { stages } from "../support/application.js";
import { scene } from "../support/frames/scenes.js";
import { bootSimulator } from "../support/frames/simulated.js";
import { need, python, scratchFolder } from "../support/outside.js";

const SIDE = 112;
const SHAPE = { width: SIDE, height: SIDE, pixelType: "uint16" };
/** Brightest first. The first is limited by its own photons, and the last by the sky's. */
const FIELD = [
  { x: 34.3, y: 36.6, peak: 20_000 },
  { x: 76.8, y: 42.1, peak: 6000 },
  { x: 40.5, y: 78.4, peak: 1500 },
  { x: 73.2, y: 74.9, peak: 300 },
].map((star) => ({ ...star, fwhm: 3.5, beta: 3 }));

const start = (params = {}, shape = SHAPE) => RecipeHarness.start(photometry, shape, { count: 4, ...params });
const moved = (dx, dy, stars = FIELD) => stars.map((star) => ({ ...star, x: star.x + dx, y: star.y + dy }));
const changed = (index, changes) => FIELD.with(index, { ...FIELD[index], ...changes });
const frameOf = (options) => scene({ width: SIDE, stars: FIELD, gain: 0.5, ...options });
const see = async (harness, options) => (await harness.process(frameOf(options))).results;
const each = (results, name) => FIELD.map((_, index) => results[`${name}_${index + 1}`]);
const measured = (results) => each(results, "flux").map(Number.isFinite);
const placesOf = (stars) => stars.map(({ x, y }) => `${x} ${y}`).join(", ");
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const scatter = (values) => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);

const STEADY = [101, 102, 103, 104, 105].map((seed) => frameOf({ seed }));

async function settled(params = {}) {
  const harness = await start(params);
  let before = {};
  for (const frame of STEADY) before = (await harness.process(frame)).results;
  expect(measured(before)).toEqual([true, true, true, true]);
  return { harness, before };
}

function expectSameStars(results, before, stars) {
  for (const [index, { x, y }] of stars.entries()) {
    const [flux, error, foundX, foundY] = ["flux", "error", "x", "y"].map((name) => each(results, name)[index]);
    expect(Math.hypot(foundX - x, foundY - y)).toBeLessThan(0.25);
    expect(Math.abs(flux - each(before, "flux")[index])).toBeLessThan(6 * error);
  }
}

test("on drifting Moffat stars it has the fluxes and the scatter of photutils, and states that scatter", async (context) => {
  need(context, "photutils");
  const random = new Random(1);
  const fields = Array.from({ length: 200 }, (_, index) =>
    moved(0.06 * index - 6 + 0.3 * random.normal(), 4 - 0.04 * index + 0.3 * random.normal()),
  );
  const frames = fields.map((stars, seed) => frameOf({ stars, seed }));
  const folder = scratchFolder();
  writeFileSync(join(folder, "frames"), Buffer.concat(frames.map(({ pixels }) => Buffer.from(pixels.buffer))));
  writeFileSync(join(folder, "places"), JSON.stringify(fields.map((stars) => stars.map(({ x, y }) => [x - 1, y - 1]))));
  // photutils is told the true places.
  const theirs = python(
    folder,
    `from astropy.stats import sigma_clipped_stats
from photutils.aperture import CircularAnnulus, CircularAperture
def fluxes(frame, places):
    circles = CircularAperture(places, 6)
    rings = [mask.get_values(frame) for mask in CircularAnnulus(places, 10, 15).to_mask("center")]
    skies = np.array([sigma_clipped_stats(ring)[0] for ring in rings])
    return (circles.do_photometry(frame)[0] - circles.area * skies).tolist()
frames = np.fromfile("frames", "u2").reshape(-1, ${SIDE}, ${SIDE}).astype(float)
show([fluxes(*both) for both in zip(frames, json.load(open("places")))])`,
  );
  const harness = await start({ gain: 2 });
  const ours = [];
  for (const frame of frames) ours.push((await harness.process(frame)).results);

  const ratioOf = ([first, ...others]) => first / (others.length * mean(others));
  const series = [
    ...FIELD.map((_, index) => [`flux_${index + 1}`, `error_${index + 1}`, theirs.map((fluxes) => fluxes[index])]),
    ["ratio", "ratio_error", theirs.map(ratioOf)],
  ];
  for (const [name, errorName, expected] of series) {
    const [values, errors] = [name, errorName].map((key) => ours.map((results) => results[key]));
    expect(Math.abs(mean(values) / mean(expected) - 1), name).toBeLessThan(0.003);
    expect(scatter(values) / scatter(expected), name).toBeLessThan(1.1);
    expect(Math.abs(mean(errors) / scatter(values) - 1), name).toBeLessThan(0.15);
  }
});

test.for([0.5, 1.3, 4, 7.75])(
  "an aperture of radius %d has exactly the overlaps of photutils",
  async (radius, context) => {
    need(context, "photutils");
    const frame = frameOf({});
    const { results } = await (await start({ radius })).process(frame);
    const folder = scratchFolder();
    writeFileSync(join(folder, "frame"), frame.pixels);
    const sums = python(
      folder,
      `from photutils.aperture import CircularAperture
places = np.transpose(${JSON.stringify([each(results, "x"), each(results, "y")])}) - 1
show(CircularAperture(places, ${radius}).do_photometry(np.fromfile("frame", "u2").reshape(${SIDE}, -1) * 1.0)[0].tolist())`,
    );
    const skies = each(results, "sky");
    expect(each(results, "flux")).toEqual(
      sums.map((sum, index) => expect.closeTo(sum - Math.PI * radius ** 2 * skies[index], 2)),
    );
  },
);

describe("the apertures", () => {
  test.for([
    [3, -2],
    [-21, 17],
    [25, 24],
  ])("follow a jump of the field by %d, %d at once", async ([dx, dy]) => {
    const { harness, before } = await settled();
    const stars = moved(dx, dy);
    expectSameStars(await see(harness, { stars }), before, stars);
  });

  test("give nothing under a cloud, and have the same stars after it, although the field has moved", async () => {
    const { harness, before } = await settled();
    for (let seed = 0; seed < 15; seed++)
      expect(Object.values(await see(harness, { stars: [], seed }))).toEqual(Array(22).fill(Number.NaN));
    const stars = moved(-14, 19);
    expectSameStars(await see(harness, { stars }), before, stars);
  });

  test("are on the stars that are named, in that order, and keep them through a change of radius and a Start", async () => {
    const named = FIELD.toReversed();
    const { harness, before } = await settled({ stars: placesOf(moved(1, -1, named)) });
    expectSameStars(before, before, named);
    await harness.configure({ sky_outer: 16 });
    await harness.restart();
    const stars = moved(12, 9, named);
    expectSameStars(await see(harness, { stars }), before, stars);
    await harness.configure({ stars: "" });
    expect(each(await see(harness, {}), "x")).toEqual(FIELD.map(({ x }) => expect.closeTo(x, 0)));
  });

  test.for([
    ["four", 4],
    ["two", 2],
  ])("stay on %s stars while the first fades to a twentieth and the seeing changes", async ([, count]) => {
    const harness = await start({ count });
    const ratios = [];
    for (let seed = 0; seed <= 40; seed++) {
      const [fading, fwhm] = [20 ** (-seed / 40), 4 + 1.5 * Math.sin(seed)];
      const stars = moved(0.2 * seed, 0, changed(0, { peak: fading * FIELD[0].peak })).map((star) => ({
        ...star,
        fwhm,
      }));
      ratios.push((await see(harness, { seed, stars: stars.slice(0, count) })).ratio / fading);
    }
    expect(ratios.map((ratio) => ratio / ratios[0])).toEqual(Array(41).fill(expect.closeTo(1, 1)));
  });

  test.for([
    [4, 0.1],
    [4, 3],
    [2, 0.1],
    [2, 3],
  ])("stay on %d stars when the first changes at once by a factor of %d", async ([count, factor]) => {
    const harness = await start({ count });
    let before = {};
    for (let seed = 1; seed < 15; seed++) before = await see(harness, { seed, stars: FIELD.slice(0, count) });
    const { ratio } = await see(harness, { stars: changed(0, { peak: factor * FIELD[0].peak }).slice(0, count) });
    expect(ratio / before.ratio / factor).toBeCloseTo(1, 1);
  });

  test("stay on their stars in a window, whose places are those on the chip", async () => {
    const { harness, before } = await settled();
    const { results } = await harness.process({
      ...frameOf({ width: 90, stars: moved(-12, -8) }),
      offsetX: 12,
      offsetY: 8,
    });
    expectSameStars(results, before, FIELD);
  });
});

describe("the sky", () => {
  const star = { ...FIELD[3], x: 24.2, y: 23.9 };
  const { x, y } = star;
  const onRing = (angle) => ({ x: x + 12.5 * Math.cos(angle), y: y + 12.5 * Math.sin(angle) });
  const hotPixels = (random) =>
    Array.from({ length: 20 }, () => onRing(random.uniform(0, 7))).map((at) => [
      Math.round(at.y) - 1,
      Math.round(at.x) - 1,
      100 * 100 ** random.uniform(),
    ]);
  const neighbour = (peak, beta) => (random) => ({
    stars: [star, { ...onRing(random.uniform(0, 7)), peak, fwhm: 3.5, beta }],
  });

  // The noise alone moves the level by 0.5 ADU from frame to frame.
  test.for([
    ["hot pixels", 0.3, (random) => ({ spikes: hotPixels(random) })],
    ["a faint star", 0.7, neighbour(200)],
    ["a bright star", 0.7, neighbour(3000)],
    ["a star with wide wings", 1.4, neighbour(1000, 3)],
    ["a slope", 0.5, () => ({ add: (column) => 2 * (column - x), gain: 0 })],
  ])("is not biased by %s in the ring, to %d ADU", async ([, limit, optionsOf]) => {
    const harness = await start({ count: 1, stars: placesOf([star]) });
    const biases = [];
    for (let seed = 1; seed <= 12; seed++) {
      await harness.act("ChooseAnew");
      const options = { width: 48, stars: [star], seed };
      const plain = await see(harness, options);
      await harness.act("ChooseAnew");
      biases.push((await see(harness, { ...options, ...optionsOf(new Random(-seed)) })).sky_1 - plain.sky_1);
    }
    expect(Math.abs(mean(biases))).toBeLessThan(limit);
  });
});

describe("there is no flux, error or ratio of a star", () => {
  const on = (index, adu) => [[Math.round(FIELD[index].y) - 1, Math.round(FIELD[index].x) - 1, adu]];

  test.for([
    ["that is saturated", 0, () => frameOf({ stars: changed(0, { peak: 80_000 }) })],
    [
      "with one pixel at the camera's level",
      0,
      () => ({ ...frameOf({}), saturationAdu: Math.max(...frameOf({}).pixels) }),
    ],
    ["with a flat top below the stated level", 0, () => frameOf({ limit: 12_000 })],
    ["that is gone, and led the others", 0, () => frameOf({ stars: FIELD.slice(1) })],
    ["that is gone", 2, () => frameOf({ stars: FIELD.toSpliced(2, 1) })],
    ["that has left a hot pixel", 2, () => frameOf({ stars: FIELD.toSpliced(2, 1), spikes: on(2, 20_000) })],
    ["that is gone, with another near its place", 2, () => frameOf({ stars: changed(2, { x: FIELD[2].x + 5 }) })],
    ["whose aperture the edge cuts", 0, () => frameOf({ stars: moved(0, -31) })],
    ["that is beyond the edge", 2, () => frameOf({ stars: moved(0, 40) }), 3],
  ])("%s, and it comes back afterwards", async ([, index, make, also]) => {
    const { harness, before } = await settled();
    const expected = FIELD.map((_, other) => other !== index && other !== also);
    const frame = make();
    for (let round = 0; round < 3; round++) {
      const { results } = await harness.process(frame);
      expect([measured(results), each(results, "error").map(Number.isFinite)]).toEqual([expected, expected]);
      expect([results.ratio, results.ratio_error]).toEqual([Number.NaN, Number.NaN]);
    }
    expectSameStars(await see(harness, {}), before, FIELD);
  });

  test("with a pixel that is no number, though one in its ring does no harm", async () => {
    const harness = await start({}, { ...SHAPE, pixelType: "float32" });
    const pixels = Float32Array.from(frameOf({}).pixels);
    expect(measured((await harness.process({ pixels })).results)).toEqual([true, true, true, true]);
    pixels[41 * SIDE + 80] = pixels[77 * SIDE + 52] = Number.NaN;
    expect(measured((await harness.process({ pixels })).results)).toEqual([true, false, true, true]);
  });

  test("that is named on blank sky, or that the field lacks", async () => {
    const named = await start({ stars: placesOf(changed(1, { x: 95, y: 95 })) });
    const few = await start();
    for (let seed = 0; seed < 20; seed++) {
      expect(measured(await see(named, { seed }))).toEqual([true, false, true, true]);
      expect(measured(await see(few, { seed, stars: FIELD.slice(0, 2) }))).toEqual([true, true, false, false]);
    }
  });
});

test("it refuses places and radii that make no sense, and a raw mosaic", async () => {
  const harness = await start();
  for (const [changes, param] of [
    [{ stars: "1 2, 3" }, "stars"],
    [{ stars: "1 2, 3 x" }, "stars"],
    [{ stars: "1 2" }, "stars"],
    [{ radius: 11 }, "radius"],
    [{ sky_outer: 9 }, "sky_outer"],
  ])
    await expect(harness.configure(changes)).rejects.toMatchObject({ param });
  await expect(harness.process({ ...frameOf({}), bayerPattern: "RGGB" })).rejects.toThrow("bin it 2 x 2");
});

test("in a camera, each star has its nodes", async () => {
  const { acquire, get } = await bootSimulator(
    { type: "Sky", star_flux: 2e8 },
    { pipeline: { recipes: stages({ light: "photometry" }) }, dcs: { main: { light: { count: 3 } } } },
  );
  await acquire(5);
  const result = (name) => get(`pipe.main.light.${name}`);
  await expect.poll(() => result("frames")).toBe(5);
  expect(result("flux_3")).toBeGreaterThan(0);
  expect(result("ratio")).toBeCloseTo(result("flux_1") / (result("flux_2") + result("flux_3")), 9);
});

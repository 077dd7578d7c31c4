// The recipes that measure stars and wavefronts.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import centroid from "../recipes/centroid.js";
import guide from "../recipes/guide.js";
import photometry from "../recipes/photometry.js";
import shackHartmann from "../recipes/shack_hartmann.js";
import { packagePath } from "../src/base/package.js";
import type { PixelType } from "../src/base/pixels.js";
import { Random } from "../src/base/random.js";
import { Child } from "../src/testing/child.js";
import { findPython } from "../src/testing/python.js";
import { type AnyRecipe, RecipeHarness } from "../src/testing/recipe-harness.js";
import { compiled, scratch } from "./processes.js";
import { framesPerSecondOf, SECONDS } from "./recipes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const SKY_ADU = 1000;
const THRESHOLD_ADU = 1050;
/** Half of what `centroid` by `gauss` took on 256 x 256 when it summed the whole frame. */
const GUIDE_TARGET_US = 75;
/** A quarter of what it takes to fit all the pixels of the window. */
const MOFFAT_TARGET_US = 625;

function frameOf(side: number, lightAt: (x: number, y: number) => number): Uint16Array {
  const random = new Random(1);
  return Uint16Array.from(
    { length: side * side },
    (_, index) => SKY_ADU + 10 * random.normal() + lightAt(index % side, Math.floor(index / side)),
  );
}

/** A function that gives the microseconds a frame, and the recipe's results. It has been warmed up. */
async function timerOf(
  recipe: AnyRecipe,
  pixels: Uint16Array,
  params: Record<string, unknown>,
  pixelType: PixelType = "uint16",
): Promise<[() => Promise<number>, Record<string, number>]> {
  const side = Math.sqrt(pixels.length);
  const harness = await RecipeHarness.start(recipe, { width: side, height: side, pixelType }, params);
  const time = async (): Promise<number> => 1e6 / (await framesPerSecondOf(harness, pixels));
  await time();
  return [time, harness.hosted.context.results];
}

async function* stars(): AsyncGenerator<Row> {
  for (const { name, recipe, params = {}, side = 256, fwhm = 4, atMost } of [
    { name: "guide, tracking", recipe: guide, atMost: GUIDE_TARGET_US },
    { name: "guide, tracking", recipe: guide, side: 2048, atMost: GUIDE_TARGET_US },
    { name: "guide, tracking", recipe: guide, fwhm: 12, atMost: GUIDE_TARGET_US },
    { name: "centroid by gauss", recipe: centroid, params: { method: "gauss" } },
    { name: "centroid by moffat", recipe: centroid, params: { method: "moffat" }, atMost: MOFFAT_TARGET_US },
  ]) {
    const pixels = frameOf(side, (x, y) => 2000 * 16 ** -(((x - 100.3) ** 2 + (y - 120.6) ** 2) / fwhm ** 2));
    const [time, results] = await timerOf(recipe, pixels, params);
    if (!(Math.abs(results.x - 101.3) < 0.1)) throw new Error(`${name} has not found the star`);
    const [ours] = await interleave(ROUNDS, time);
    yield {
      measure: `Recipe ${name}, ${side} x ${side}, FWHM ${fwhm}`,
      unit: "µs",
      ours,
      target: atMost ? { atMost } : undefined,
    };
  }
}

async function* tenStars(): AsyncGenerator<Row> {
  const python = findPython("photutils");
  if (!python) throw new Error("photometry's peer needs the package python3-photutils");
  const places = Array.from({ length: 10 }, (_, index) => [30.3 + 21 * index, 30.6 + ((83 * index) % 200)]);
  const pixels = frameOf(256, (x, y) =>
    places.reduce(
      (sum, at, index) => sum + (4000 - 300 * index) * 16 ** -(((x - at[0]) ** 2 + (y - at[1]) ** 2) / 16),
      0,
    ),
  );
  const [guiding, { matched }] = await timerOf(guide, pixels, {});
  const [tracking] = await interleave(ROUNDS, guiding);
  const measure = `Recipe guide, tracking with ${matched} confirming stars, 256 x 256, FWHM 4`;
  yield { measure, unit: "µs", ours: tracking, target: { atMost: GUIDE_TARGET_US } };
  const path = join(scratch, "stars.raw");
  writeFileSync(path, pixels);
  const peer = [python, packagePath("bench", "python", "apertures.py"), path, 256, SECONDS, ...places.map(String)];
  const [time, results] = await timerOf(photometry, pixels, { count: places.length });
  const [ours, runs] = await interleave(ROUNDS, time, async () => {
    const { microseconds, flux } = await new Child(peer).json<{ microseconds: number; flux: number }>();
    if (!(Math.abs(results.flux_1 / flux - 1) < 0.003))
      throw new Error(`photutils has a flux of ${flux}, and we have ${results.flux_1}`);
    return microseconds;
  });
  const baseline = { name: "photutils", runs };
  yield { measure: "Recipe photometry, 10 stars, 256 x 256", unit: "µs", ours, baseline, target: { atMost: 0.05 } };
}

export function spotsOf(grid: number, pitch: number): Uint16Array {
  const offset = (at: number): number => (at % pitch) - pitch / 2 + 0.3;
  return frameOf(grid * pitch, (x, y) => 3000 * Math.exp(-(offset(x) ** 2 + offset(y) ** 2) / 3));
}

async function* slopes(grid: number, pitch: number): AsyncGenerator<Row> {
  const pixels = spotsOf(grid, pitch);
  const path = join(scratch, "spots.raw");
  writeFileSync(path, pixels);
  const command = [compiled("slopes", "-O3", "-march=native"), path, grid, pitch, THRESHOLD_ADU, SECONDS];
  const params = { grid_x: grid, grid_y: grid, pitch, threshold: THRESHOLD_ADU };
  for (const [pixelType, atMost] of [
    ["uint16", 2.5],
    ["float32", 4],
  ] as const) {
    const [time, results] = await timerOf(shackHartmann, pixels, params, pixelType);
    const [ours, runs] = await interleave(ROUNDS, time, async () => {
      const { microseconds, tip } = await new Child(command).json<{ microseconds: number; tip: number }>();
      if (!(Math.abs(tip - results.tip) < 1e-5)) throw new Error(`C has a tip of ${tip}, and we have ${results.tip}`);
      return microseconds;
    });
    const measure = `Recipe shack_hartmann, ${grid} x ${grid} spots of ${pitch} x ${pitch} ${pixelType}`;
    yield { measure, unit: "µs", ours, baseline: { name: "C on uint16", runs }, target: { atMost } };
  }
}

export async function* measuring(): AsyncGenerator<Row> {
  yield* stars();
  yield* tenStars();
  yield* slopes(80, 10);
  yield* slopes(40, 6);
}

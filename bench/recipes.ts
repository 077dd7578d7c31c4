import { writeFileSync } from "node:fs";
import { join } from "node:path";
import calibrate from "../recipes/calibrate.js";
import centroid from "../recipes/centroid.js";
import statistics from "../recipes/statistics.js";
import { now } from "../src/base/clock.js";
import { packagePath } from "../src/base/package.js";
import type { FrameShape } from "../src/base/pixels.js";
import { Random } from "../src/base/random.js";
import { writeFits } from "../src/fits/whole-files.js";
import { Child } from "../src/testing/child.js";
import { findPython } from "../src/testing/python.js";
import { RecipeHarness } from "../src/testing/recipe-harness.js";
import { scratch } from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
export const SECONDS = 0.2;
const SIDE = 512;
const SHAPE: FrameShape = { width: SIDE, height: SIDE, pixelType: "uint16" };

function starFrame(random: Random): Uint16Array {
  return Uint16Array.from({ length: SIDE * SIDE }, (_, index) => {
    const squaredDistance = ((index % SIDE) - 200.3) ** 2 + (Math.floor(index / SIDE) - 310.6) ** 2;
    return 1000 + 10 * random.normal() + 30_000 * Math.exp(-squaredDistance / 8);
  });
}

/** Writes an image bare for the peer and as FITS for us, and returns the path of the second. */
function writeCalibration(name: string, pixelOf: () => number): string {
  const pixels = Float32Array.from({ length: SIDE * SIDE }, pixelOf);
  writeFileSync(join(scratch, `${name}.raw`), pixels);
  const path = join(scratch, `${name}.fits`);
  writeFits(path, { width: SIDE, height: SIDE, pixels });
  return path;
}

/** Frames a second, of one frame that stays in its slot as the peer's stays in its array. */
export async function framesPerSecondOf(harness: RecipeHarness, pixels: Uint16Array): Promise<number> {
  const slot = harness.load({ pixels });
  const startMs = now().ms;
  let frames = 0;
  for (; now().ms - startMs < SECONDS * 1000; frames++) {
    slot.retain();
    void harness.hosted.process(slot);
    harness.hosted.passOn().release();
  }
  slot.release();
  return (frames * 1000) / (now().ms - startMs);
}

export async function* recipes(): AsyncGenerator<Row> {
  const python = findPython("scipy");
  if (!python) throw new Error("the recipes' peers need the package python3-scipy");
  const peerCommand = [python, packagePath("bench", "python", "recipes.py"), scratch, SIDE];
  const random = new Random(1);
  const pixels = starFrame(random);
  writeFileSync(join(scratch, "frame.raw"), pixels);
  const dark = writeCalibration("dark", () => random.uniform(90, 110));
  const flat = writeCalibration("flat", () => random.uniform(0.9, 1.1));
  for (const { name, recipe, params, peer, atLeast } of [
    { name: "statistics", recipe: statistics, params: {}, peer: "NumPy min, max, mean, std", atLeast: 5 },
    { name: "centroid", recipe: centroid, params: {}, peer: "SciPy center_of_mass", atLeast: 5 },
    { name: "calibrate", recipe: calibrate, params: { dark, flat }, peer: "NumPy, preallocated", atLeast: 1 },
  ]) {
    const harness = await RecipeHarness.start(recipe, SHAPE, params);
    // V8 optimises a kernel only once it has been busy.
    await framesPerSecondOf(harness, pixels);
    const [ours, theirs] = await interleave(
      ROUNDS,
      () => framesPerSecondOf(harness, pixels),
      () => new Child([...peerCommand, name, SECONDS]).json<number>(),
    );
    await harness.close();
    yield {
      measure: `Recipe ${name}, ${SIDE} x ${SIDE} uint16`,
      unit: "frames/s",
      ours,
      baseline: { name: peer, runs: theirs },
      target: { atLeast },
    };
  }
}

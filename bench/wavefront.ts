// The whole path of an adaptive-optics loop: from a camera's frame to its slopes in shared memory.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "envision-fgf";
import { spotsOf } from "./measuring.js";
import { compiled, scratch } from "./processes.js";
import { median, type Plan, quantile, type Row } from "./rows.js";
import { raceInSharedMemory } from "./shm-race.js";

const GRID = 80;
const PITCH = 10;
const SIDE = GRID * PITCH;
const RATE_HZ = 500;
const THRESHOLD_ADU = 50;
/** Where the pixels begin in milk's layout. */
const PIXELS_OFFSET = 384;

/** Each image as a FITS file for us, and all of them in a row for C. */
function writeInputs(): Record<"frame" | "dark" | "flat" | "raw", string> {
  const images = {
    frame: spotsOf(GRID, PITCH),
    dark: Float32Array.from({ length: SIDE * SIDE }, (_, index) => 995 + (index % 11)),
    flat: Float32Array.from({ length: SIDE * SIDE }, (_, index) => 0.97 + (index % 7) / 100),
  };
  const [frame, dark, flat] = Object.entries(images).map(([name, pixels]) => {
    const path = join(scratch, `wavefront-${name}.fits`);
    writeFits(path, { width: SIDE, height: SIDE, pixels });
    return path;
  });
  const raw = join(scratch, "wavefront.raw");
  writeFileSync(raw, Buffer.concat(Object.values(images).map(({ buffer }) => new Uint8Array(buffer))));
  return { frame, dark, flat, raw };
}

export async function* wavefront({ isFull }: Plan): AsyncGenerator<Row> {
  const frames = isFull ? 10_000 : 1000;
  const { frame, dark, flat, raw } = writeInputs();
  const loop = compiled("wavefront-loop", "-O3", "-march=native");
  let firstSlopes: Float32Array | undefined;
  const { ours, c } = await raceInSharedMemory({
    file: frame,
    rateHz: RATE_HZ,
    frames,
    recipes: [
      { name: "cal", adapter: "calibrate" },
      { name: "slopes", adapter: "shack_hartmann" },
    ],
    params: { cal: { dark, flat }, slopes: { grid_x: GRID, grid_y: GRID, pitch: PITCH, threshold: THRESHOLD_ADU } },
    writerCommand: (path) => [loop, path, RATE_HZ, raw, GRID, PITCH, THRESHOLD_ADU],
    check(path) {
      const slopes = new Float32Array(Uint8Array.from(readFileSync(path)).buffer, PIXELS_OFFSET, 2 * GRID * GRID);
      firstSlopes ??= slopes;
      if (!firstSlopes.every((slope, index) => Math.abs(slope - slopes[index]) < 1e-4))
        throw new Error("C has other slopes than we have");
    },
  });
  const row = (title: string, figureOf: (run: number[]) => number): Row => ({
    measure: `From ${SIDE} x ${SIDE} pixels to slopes in shared memory, ${title}`,
    unit: "µs",
    ours: ours.map(figureOf),
    baseline: { name: "one C loop", runs: c.map(figureOf) },
  });
  yield { ...row("median", median), target: { atMost: 2.5 }, remark: `${frames} frames at ${RATE_HZ} Hz` };
  yield row("p99.9", (run) => quantile(run, 0.999));
}

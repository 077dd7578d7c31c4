// The whole path of an adaptive-optics loop: from a camera's frame to its slopes in shared memory.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { writeFits } from "envision-fgf";
import { Child } from "../src/testing/child.js";
import { spotsOf } from "./measuring.js";
import { compiled, FLAT_OUT_HZ, scratch, startConfigured, startReceiver } from "./processes.js";
import { interleave, median, type Plan, quantile, type Row } from "./rows.js";

const [GRID, PITCH] = [80, 10];
const SIDE = GRID * PITCH;
const RATE_HZ = 500;
const THRESHOLD_ADU = 50;
const ROUNDS = 3;
const WARM_UP_MS = 500;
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
  const folder = mkdtempSync("/dev/shm/fgf-bench-");
  const [path, { frame, dark, flat, raw }] = [join(folder, "bench.im.shm"), writeInputs()];
  const loop = [compiled("wavefront-loop", "-O3", "-march=native"), path, RATE_HZ, raw, GRID, PITCH, THRESHOLD_ADU];
  const recipes = [
    { name: "cal", adapter: "calibrate" },
    { name: "slopes", adapter: "shack_hartmann" },
  ];
  try {
    const { camera, close } = await startConfigured({
      server: { tasks: { processing: [{ workers: 0, recipes, publishers: [{ name: "out", adapter: "shm" }] }] } },
      dcs: {
        expo: { time: 1 / FLAT_OUT_HZ, frame_rate: RATE_HZ },
        sim: { file: frame },
        main: {
          cal: { dark, flat },
          slopes: { grid_x: GRID, grid_y: GRID, pitch: PITCH, threshold: THRESHOLD_ADU },
          out: { folder, name: "bench" },
        },
      },
    });
    let firstSlopes: Float32Array | undefined;
    const read = async (): Promise<number[]> => {
      await sleep(WARM_UP_MS);
      const latencies = await (await startReceiver([compiled("shm-pair"), "read", path, frames])).json<number[]>();
      const slopes = new Float32Array(Uint8Array.from(readFileSync(path)).buffer, PIXELS_OFFSET, 2 * GRID * GRID);
      firstSlopes ??= slopes;
      if (!firstSlopes.every((slope, index) => Math.abs(slope - slopes[index]) < 1e-4))
        throw new Error("C has other slopes than we have");
      return latencies;
    };
    const [ours, c] = await interleave(
      ROUNDS,
      async () => {
        await camera.call("Start");
        return read().finally(() => camera.call("Stop"));
      },
      () => {
        const writer = new Child(loop);
        return read().finally(() => writer.stop());
      },
    );
    await close();
    const row = (title: string, figureOf: (run: number[]) => number): Row => ({
      measure: `From ${SIDE} x ${SIDE} pixels to slopes in shared memory, ${title}`,
      unit: "µs",
      ours: ours.map(figureOf),
      baseline: { name: "one C loop", runs: c.map(figureOf) },
    });
    yield { ...row("median", median), target: { atMost: 2.5 }, remark: `${frames} frames at ${RATE_HZ} Hz` };
    yield row("p99.9", (run) => quantile(run, 0.999));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

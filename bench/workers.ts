import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../src/base/package.js";
import { FLAT_OUT_HZ, startConfigured } from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const WARM_UP_MS = 700;
const MEASURE_MS = 1500;

async function framesPerSecond(workers: number): Promise<number> {
  const recipes = [{ name: "busy", adapter: packagePath("dist", "bench", "busy-recipe.js") }];
  const { camera, close } = await startConfigured(
    {
      server: { tasks: { processing: [{ workers, recipes, publishers: [{ name: "out", adapter: "none" }] }] } },
      dcs: { expo: { time: 1e-6, frame_rate: FLAT_OUT_HZ } },
    },
    "--start",
  );
  const countAfter = async (waitMs: number): Promise<[number, number]> => {
    await sleep(waitMs);
    return [Number(await camera.get("pipe.main.out.frames")), performance.now()];
  };
  const [[first, startMs], [last, endMs]] = [await countAfter(WARM_UP_MS), await countAfter(MEASURE_MS)];
  await close();
  return (1000 * (last - first)) / (endMs - startMs);
}

export async function* workers(): AsyncGenerator<Row> {
  const [two, one] = await interleave(
    ROUNDS,
    () => framesPerSecond(2),
    () => framesPerSecond(1),
  );
  yield {
    measure: "A CPU-bound recipe on two workers, 512 x 512",
    unit: "frames/s",
    ours: two,
    baseline: { name: "one worker", runs: one },
    target: { atLeast: 1.6 },
  };
}

import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../src/base/package.js";
import { FLAT_OUT_HZ, type Server, startConfigured } from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const WARM_UP_MS = 400;
const MEASURE_MS = 1000;

function startBusy(workers: number): Promise<Server> {
  const recipes = [{ name: "busy", adapter: packagePath("dist", "bench", "busy-recipe.js") }];
  return startConfigured({
    server: { tasks: { processing: [{ workers, recipes, publishers: [{ name: "out", adapter: "none" }] }] } },
    dcs: { expo: { time: 1 / FLAT_OUT_HZ, frame_rate: FLAT_OUT_HZ } },
  });
}

async function framesPerSecond({ camera }: Server): Promise<number> {
  const countAfter = async (waitMs: number): Promise<[number, number]> => {
    await sleep(waitMs);
    return [Number(await camera.get("pipe.main.out.frames")), performance.now()];
  };
  await camera.call("Start");
  const [first, startMs] = await countAfter(WARM_UP_MS);
  const [last, endMs] = await countAfter(MEASURE_MS);
  await camera.call("Stop");
  return (1000 * (last - first)) / (endMs - startMs);
}

export async function* workers(): AsyncGenerator<Row> {
  const servers = await Promise.all([startBusy(2), startBusy(1)]);
  const [two, one] = await interleave(ROUNDS, ...servers.map((server) => () => framesPerSecond(server)));
  await Promise.all(servers.map((server) => server.close()));
  yield {
    measure: "A CPU-bound recipe on two workers, 512 x 512",
    unit: "frames/s",
    ours: two,
    baseline: { name: "one worker", runs: one },
    target: { atLeast: 1.6 },
  };
}

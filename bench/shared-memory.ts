import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Child } from "../src/testing/child.js";
import { compiled, FLAT_OUT_HZ, starCube, startConfigured, startReceiver } from "./processes.js";
import { interleave, median, type Plan, quantile, type Row } from "./rows.js";

const SIDE = 240;
const RATE_HZ = 1000;
const ROUNDS = 3;
const WARM_UP_MS = 500;

export async function* sharedMemory({ isFull }: Plan): AsyncGenerator<Row> {
  const frames = isFull ? 20_000 : 2000;
  const folder = mkdtempSync("/dev/shm/fgf-bench-");
  const [pair, path] = [compiled("shm-pair"), join(folder, "bench.im.shm")];
  try {
    const { camera, close } = await startConfigured({
      server: { tasks: { processing: [{ workers: 0, publishers: [{ name: "out", adapter: "shm" }] }] } },
      dcs: {
        expo: { time: 1 / FLAT_OUT_HZ, frame_rate: RATE_HZ },
        sim: { file: starCube(SIDE) },
        main: { out: { folder, name: "bench" } },
      },
    });
    const read = async (): Promise<number[]> => {
      await sleep(WARM_UP_MS);
      return (await startReceiver([pair, "read", path, frames])).json<number[]>();
    };
    const [ours, c] = await interleave(
      ROUNDS,
      async () => {
        await camera.call("Start");
        return read().finally(() => camera.call("Stop"));
      },
      () => {
        const writer = new Child([pair, "write", path, RATE_HZ]);
        return read().finally(() => writer.stop());
      },
    );
    await close();
    yield {
      measure: "Shared memory, from readiness to a woken C reader, median",
      unit: "us",
      ours: ours.map(median),
      baseline: { name: "a C writer", runs: c.map(median), isSubtracted: true },
      target: { atMost: 25 },
      remark: `${frames} frames of ${SIDE} x ${SIDE} at 1 kHz, workers: 0`,
    };
    const p99 = (runs: number[][]): number[] => runs.map((run) => quantile(run, 0.99));
    yield { measure: "Shared memory, p99", unit: "us", ours: p99(ours), baseline: { name: "C", runs: p99(c) } };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

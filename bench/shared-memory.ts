import { compiled, starCube } from "./processes.js";
import { median, type Plan, quantile, type Row } from "./rows.js";
import { raceInSharedMemory } from "./shm-race.js";

const SIDE = 240;
const RATE_HZ = 1000;

export async function* sharedMemory({ isFull }: Plan): AsyncGenerator<Row> {
  const frames = isFull ? 20_000 : 2000;
  const { ours, c } = await raceInSharedMemory({
    file: starCube(SIDE),
    rateHz: RATE_HZ,
    frames,
    writerCommand: (path) => [compiled("shm-pair"), "write", path, RATE_HZ],
  });
  yield {
    measure: "Shared memory, from readiness to a woken C reader, median",
    unit: "µs",
    ours: ours.map(median),
    baseline: { name: "a C writer", runs: c.map(median), isSubtracted: true },
    target: { atMost: 25 },
    remark: `${frames} frames of ${SIDE} x ${SIDE} at 1 kHz, workers: 0`,
  };
  const p99 = (runs: number[][]): number[] => runs.map((run) => quantile(run, 0.99));
  yield { measure: "Shared memory, p99", unit: "µs", ours: p99(ours), baseline: { name: "C", runs: p99(c) } };
}

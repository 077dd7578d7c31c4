// A camera and a writer in C take turns at one stream in shared memory, while a reader in C times their frames.
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Child } from "../src/testing/child.js";
import { compiled, FLAT_OUT_HZ, startConfigured, startReceiver } from "./processes.js";
import { interleave } from "./rows.js";

const ROUNDS = 3;
const WARM_UP_MS = 500;

interface Race {
  /** The FITS file that the camera plays. */
  file: string;
  rateHz: number;
  frames: number;
  recipes?: { name: string; adapter: string }[];
  /** By the recipe's name. */
  params?: Record<string, object>;
  writerCommand(path: string): unknown[];
  /** After each run, while its writer still writes. */
  check?(path: string): void;
}

/** The latency of each frame of each round, in microseconds. */
export async function raceInSharedMemory(race: Race): Promise<Record<"ours" | "c", number[][]>> {
  const { file, rateHz, frames, recipes, params } = race;
  const folder = mkdtempSync("/dev/shm/fgf-bench-");
  const path = join(folder, "bench.im.shm");
  const read = async (): Promise<number[]> => {
    await sleep(WARM_UP_MS);
    const latenciesUs = await (await startReceiver([compiled("shm-pair"), "read", path, frames])).json<number[]>();
    race.check?.(path);
    return latenciesUs;
  };
  try {
    const { camera, close } = await startConfigured({
      server: { tasks: { processing: [{ workers: 0, recipes, publishers: [{ name: "out", adapter: "shm" }] }] } },
      dcs: {
        expo: { time: 1 / FLAT_OUT_HZ, frame_rate: rateHz },
        sim: { file },
        main: { ...params, out: { folder, name: "bench" } },
      },
    });
    const [ours, c] = await interleave(
      ROUNDS,
      async () => {
        await camera.call("Start");
        return read().finally(() => camera.call("Stop"));
      },
      () => {
        const writer = new Child(race.writerCommand(path));
        return read().finally(() => writer.stop());
      },
    );
    await close();
    return { ours, c };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

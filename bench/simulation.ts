// The simulator's types that count electrons.
import { setTimeout as sleep } from "node:timers/promises";
import { params } from "../adapters/simulator/params.js";
import { now } from "../src/base/clock.js";
import { packagePath } from "../src/base/package.js";
import { z } from "../src/base/zod.js";
import { Arena } from "../src/kernels/arena.js";
import { PhotonCamera } from "../src/simulation/photons/photon-camera.js";
import { StarField } from "../src/simulation/photons/star-field.js";
import { Child, commandOf } from "../src/testing/child.js";
import { findPython } from "../src/testing/python.js";
import { cpuSecondsOf } from "../src/testing/usage.js";
import { frameBytesOf, startServer, writeConfig } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";
import { traced, WARM_UP_SECONDS, workerCollectionsOf } from "./steady.js";

const ROUNDS = 5;
const SECONDS = 0.3;
const SIDE = 512;
const RATE_HZ = 1000;

async function* againstNumPy(): AsyncGenerator<Row> {
  const python = findPython("numpy");
  if (!python) throw new Error("the simulator's peer needs the package python3-numpy");
  const arena = new Arena();
  const settings = z.object(params).parse({});
  const camera = new PhotonCamera(arena, { width: SIDE, height: SIDE, pixelType: "uint16" }, settings, StarField);
  const address = arena.allocate(frameBytesOf(SIDE));
  const framesPerSecond = async (): Promise<number> => {
    const startMs = now().ms;
    let frames = 0;
    for (; now().ms - startMs < 1000 * SECONDS; frames++) camera.expose(address);
    return (1000 * frames) / (now().ms - startMs);
  };
  // Means below 16 are drawn in another way than those above.
  for (const electrons of [1, 100]) {
    camera.chip.exposureSeconds = electrons / settings.sky;
    await framesPerSecond();
    const peer = [python, packagePath("bench", "python", "detector.py"), SIDE, electrons, SECONDS];
    const [ours, runs] = await interleave(ROUNDS, framesPerSecond, () => new Child(peer).json<number>());
    yield {
      measure: `Simulator Sky, ${SIDE} x ${SIDE}, a sky of ${electrons} e`,
      unit: "frames/s",
      ours,
      baseline: { name: "NumPy poisson and normal", runs },
      target: { atLeast: 4 },
    };
  }
}

async function* atFullRate(title: string, sim: object, seconds: number): AsyncGenerator<Row> {
  const config = writeConfig({
    server: { devices: [{ adapter: "simulator", width: 128, height: 128 }] },
    dcs: { expo: { time: 1 / RATE_HZ, frame_rate: RATE_HZ }, sim },
  });
  const { child, camera, close } = await startServer([
    ...["taskset", "-c", "0"],
    ...traced(commandOf("ccf-ctrl", "-c", config, "--start")),
  ]);
  const sample = async (): Promise<number[]> => [
    Number(await camera.get("stat.nFrameCounter")),
    now().ms / 1000,
    cpuSecondsOf(child.pid),
    workerCollectionsOf(child),
  ];
  await sleep(1000 * WARM_UP_SECONDS);
  const before = await sample();
  await sleep(1000 * seconds);
  const [frames, elapsed, cpu, collections] = (await sample()).map((value, index) => value - before[index]);
  await close();
  const remark = `${Math.round((100 * cpu) / elapsed)} % of the core`;
  const measure = `Simulator ${title} at 1 kHz on one core`;
  yield { measure, unit: "frames/s", ours: [frames / elapsed], target: { atLeast: 0.995 * RATE_HZ }, remark };
  yield {
    measure: `Garbage collections in those ${seconds} s`,
    unit: "count",
    ours: [collections],
    target: { atMost: 0 },
  };
}

export async function* simulation({ isFull }: Plan): AsyncGenerator<Row> {
  const seconds = isFull ? 120 : 10;
  yield* againstNumPy();
  yield* atFullRate("Spots, 16 x 16 of 15 x 15", { type: "Spots", grid: 16, pitch: 15 }, seconds);
  yield* atFullRate("Spots, 40 x 40 of 6 x 6", { type: "Spots", grid: 40, pitch: 6, fwhm: 2 }, seconds);
  yield* atFullRate("Sky, 128 x 128 with rays", { type: "Sky", jitter: 1, drift_x: 0.1, cosmic_rays: 1 }, seconds);
}

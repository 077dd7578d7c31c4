import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { RecWaitStatus } from "../src/base/protocol/rec-status.js";
import { Child } from "../src/testing/child.js";
import { compiled, FLAT_OUT_HZ, startConfigured } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";

/** These pay for memory that the kernel has never handed out, and for compiling our code. */
const WARM_UP_ROUNDS = 4;
/** A timed start keeps the OPC UA round trips out of the measure. */
const START_LEAD_MS = 50;
const FRAMES = 1000;

export async function* recording({ isFull }: Plan): AsyncGenerator<Row> {
  const writers = compiled("cube-writers", "-lcfitsio");
  const tmpfs = mkdtempSync("/dev/shm/fgf-bench-");
  process.on("exit", () => rmSync(tmpfs, { recursive: true, force: true }));
  const path = join(tmpfs, "cube.fits");
  const config = {
    server: { tasks: { processing: [{ publishers: [{ name: "fits", adapter: "fits" }] }] } },
    dcs: {
      expo: { time: 1e-6, frame_rate: FLAT_OUT_HZ, mode: "Finite", nb: FRAMES },
      sim: { type: "Field" },
      main: { fits: { nb_of_frames: FRAMES, basename: "cube" } },
    },
  };
  const { camera, close } = await startConfigured(config, "--dataroot", tmpfs);

  /** From the first exposure until the file is closed and has its name. */
  const ours = async (): Promise<number> => {
    await camera.call("Stop");
    await camera.call("rec.RecStart");
    const start = new Date(Date.now() + START_LEAD_MS);
    await camera.call("Start", start.toISOString());
    const { recStatus }: RecWaitStatus = JSON.parse(String(await camera.call("rec.RecWait")));
    if (recStatus.status !== "Completed") throw new Error(`the recording is ${recStatus.status}: ${recStatus.info}`);
    return recStatus.framesProcessed / (recStatus.endTime - start.getTime() / 1000);
  };
  const peer = (mode: string) => (): Promise<number> => new Child([writers, mode, path, FRAMES]).json();
  const contestants = [ours, peer("write"), peer("cfitsio")].map((run) => () => run().finally(() => rmSync(path)));
  const [recorded, plain, cfitsio] = (await interleave(WARM_UP_ROUNDS + (isFull ? 9 : 3), ...contestants)).map((runs) =>
    runs.slice(WARM_UP_ROUNDS),
  );
  await close();

  const row = { measure: "Recording to tmpfs with checksums and FRAMES, 512 x 512", unit: "frames/s", ours: recorded };
  yield { ...row, baseline: { name: "plain write", runs: plain }, target: { atLeast: 0.7 } };
  yield { ...row, baseline: { name: "CFITSIO", runs: cfitsio }, target: { atLeast: 1 } };
}

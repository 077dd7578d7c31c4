// V8 compiles a function only after thousands of calls, and stops its thread for a moment each time. So before the first
// acquisition, blank frames go through the real workers, with queues and counters of their own. Stand-ins take the
// place of the camera, and of every plugin that does not ask for these frames.
import { setTimeout as sleep } from "node:timers/promises";
import { now } from "../../base/clock.js";
import type { FramePool } from "../../frames/pool.js";
import { CAMERA } from "../shared/counter-layouts.js";
import { Counters } from "./counters.js";
import { type Circuit, drain, wire } from "./queues.js";
import { StageGroup } from "./stage-group.js";
import type { SupervisedWorker } from "./supervised-worker.js";

const FLAT_OUT_HZ = 1e9;
/**
 * V8 leaves out of its code whatever it has not seen run, and compiles anew when that does run. The short rounds show
 * it how an acquisition begins, waits and ends. In the last one, it puts in place what it has compiled meanwhile.
 */
const ROUNDS = [
  { frames: 20, rateHz: 5000 },
  { frames: 20, rateHz: 5000 },
  { frames: 20_000, rateHz: FLAT_OUT_HZ },
  { frames: 50, rateHz: 5000 },
];
/** Large frames, or many threads, end a round before it has all its frames. */
const ROUND_LIMIT_MS = 250;
/** A round ends when its queues are empty, which would take long with a long queue before a slow publisher. */
const QUEUE_LIMIT_FRAMES = 8;
const POLL_MS = 2;

/** Recorders and viewers keep frames, and do not decide latency. They stay out, behind closed queues. */
function copyForWarmUp({ plan, doorbell, places }: StageGroup): StageGroup {
  return new StageGroup(plan, doorbell, plan.role === "recorder" || plan.role === "viewer" ? [] : places);
}

/** The workers have to be wired again afterwards. */
export async function warmUp(
  circuit: Circuit,
  groups: readonly StageGroup[],
  workers: readonly SupervisedWorker[],
  pool: FramePool,
): Promise<void> {
  const { acquisition, plan } = circuit;
  const capacities = new Map(
    [...plan.capacities].map(([group, frames]) => [group, Math.min(frames, QUEUE_LIMIT_FRAMES)]),
  );
  const copies = groups.map(copyForWarmUp);
  for (const [round, { frames, rateHz }] of ROUNDS.entries()) {
    const counters = new Counters();
    await wire({ ...circuit, plan: { ...plan, capacities } }, copies, counters);
    await Promise.all(copies.map((group) => group.callAll("warmUp", round)));
    await acquisition.call("warmUp", round, frames, rateHz);
    const endMs = now().ms + ROUND_LIMIT_MS;
    while (counters.camera[CAMERA.total] < frames && now().ms < endMs) await sleep(POLL_MS);
    await acquisition.call("stop");
    await drain(copies, () => workers.some((worker) => !worker.isAlive));
    // The queue of each live view has kept the newest frame, and several may have kept the same one.
    for (const slot of pool.slots) slot.forceFree();
  }
  await Promise.all(copies.map((group) => group.callAll("warmUp", undefined)));
}

import { setTimeout as sleep } from "node:timers/promises";
import { loggerFrom } from "../src/base/logger.js";
import { Arena } from "../src/kernels/arena.js";
import { Reassembler } from "../src/rtms/reassembler.js";
import { freeUdpPort } from "../src/testing/child.js";
import { cpuSecondsOf } from "../src/testing/usage.js";
import { openReceiver } from "../src/udp/transport.js";
import { startSimulator } from "./processes.js";
import { interleave, median, type Plan, type Row } from "./rows.js";

const RATE_HZ = 1000;
const ROUNDS = 3;
const TIMED_STARTS = 5;

/** The times of the frames that `start` brings. */
async function frameTimes(port: number, count: number, start: () => Promise<unknown>): Promise<number[]> {
  const arena = new Arena();
  const times: number[] = [];
  const sink = new Reassembler(arena, { topicId: 1, onImage: (image) => times.push(image.taiSeconds) });
  const log = loggerFrom((_, message) => console.error(message));
  const receiver = await openReceiver("batched", {
    arena,
    log,
    sink,
    address: "127.0.0.1",
    port,
    // Nothing is read until Start has answered, which takes long on a busy machine.
    bufferBytes: 2 ** 28,
  });
  await start();
  while (times.length < count)
    if (!receiver.receive(5000)) throw new Error(`only ${times.length} of ${count} frames came`);
  receiver.close();
  return times;
}

function meanRateHzOf(times: number[]): number {
  return (times.length - 1) / (times[times.length - 1] - times[0]);
}

function driftSecondsOf(times: number[]): number {
  const phases = times.map((time, index) => time - times[0] - index / RATE_HZ);
  return median(phases.slice(-RATE_HZ)) - median(phases.slice(0, RATE_HZ));
}

export async function* timing({ isFull }: Plan): AsyncGenerator<Row> {
  const seconds = isFull ? 10 : 2;
  const port = await freeUdpPort();
  const { child, camera } = await startSimulator("-p", port, "--rate", RATE_HZ, "--tai-offset", 0);
  const exposureSeconds = 1e-4;
  await camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": seconds * RATE_HZ, "ctrl.lrExpoTime": exposureSeconds });

  const [runs] = await interleave(ROUNDS, async () => {
    await camera.call("Stop");
    return frameTimes(port, seconds * RATE_HZ, () => camera.call("Start"));
  });
  yield {
    measure: `Error of the mean rate, ${seconds} s at 1 kHz`,
    unit: "%",
    ours: runs.map((times) => 100 * Math.abs(meanRateHzOf(times) / RATE_HZ - 1)),
    target: { atMost: 0.1 },
  };
  yield {
    measure: "Drift from its first second to its last",
    unit: "ms",
    ours: runs.map((times) => 1000 * Math.abs(driftSecondsOf(times))),
    target: { atMost: 0.1 },
  };

  await camera.set({ "ctrl.nFrameTarget": 1 });
  const errorsMs: number[] = [];
  for (let run = 0; run < TIMED_STARTS; run++) {
    await camera.call("Stop");
    const start = new Date(Date.now() + 300);
    const [time] = await frameTimes(port, 1, () => camera.call("Start", start.toISOString()));
    errorsMs.push(Math.abs((time - exposureSeconds) * 1000 - start.getTime()));
  }
  yield { measure: "Error of a timed start", unit: "ms", ours: errorsMs, target: { atMost: 2 } };

  await camera.close();
  const [idlePercents] = await interleave(ROUNDS, async () => {
    const cpuBefore = cpuSecondsOf(child.pid);
    await sleep(seconds * 1000);
    return (100 * (cpuSecondsOf(child.pid) - cpuBefore)) / seconds;
  });
  yield { measure: "CPU in Idle", unit: "% of a core", ours: idlePercents, target: { atMost: 1 } };
  await child.stop();
}

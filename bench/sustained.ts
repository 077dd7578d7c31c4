import { setTimeout as sleep } from "node:timers/promises";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { cpuSecondsOf } from "../src/testing/usage.js";
import { compiled, countOf, frameBytesOf, starCube, startReceiver, startSimulator } from "./processes.js";
import { interleave, median, type Plan, type Row } from "./rows.js";
import { rounded } from "./table.js";

const GBPS = 10;
const SIDE = 512;
const MTU = 9000;
const RATE_HZ = (GBPS * 1e9) / 8 / frameBytesOf(SIDE);
const ROUNDS = 3;
const POLL_MS = 100;

interface Run {
  lostFrames: number;
  gbps: number;
  corePercentPerGbps: number;
}

/** `send` ends when all the frames have been sent. */
async function measure(frames: number, sender: Child, receiver: Child, send: () => Promise<unknown>): Promise<Run> {
  const cpuSeconds = (): number => cpuSecondsOf(sender.pid) + cpuSecondsOf(receiver.pid);
  const countBefore = await countOf(receiver);
  const cpuBefore = cpuSeconds();
  const startMs = performance.now();
  await send();
  const usedSeconds = cpuSeconds() - cpuBefore;
  const seconds = (performance.now() - startMs) / 1000;
  await sleep(POLL_MS);
  const whole = (await countOf(receiver)) - countBefore;
  const gigabits = (8 * whole * frameBytesOf(SIDE)) / 1e9;
  return { lostFrames: frames - whole, gbps: gigabits / seconds, corePercentPerGbps: (100 * usedSeconds) / gigabits };
}

export async function* sustained({ isFull }: Plan): AsyncGenerator<Row> {
  const seconds = isFull ? 60 : 1;
  const frames = Math.round(seconds * RATE_HZ);
  const port = await freeUdpPort();
  const cPort = await freeUdpPort();
  const { child, camera, close } = await startSimulator(
    "-s",
    starCube(SIDE),
    "-p",
    port,
    "--mtu",
    MTU,
    "--rate",
    RATE_HZ,
  );
  await camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": frames });
  const receiver = await startReceiver(commandOf("fgf-recv", "-p", port, "--progress"));
  const cReceiver = await startReceiver([compiled("rtms-receive"), cPort, "gro", "inf"]);
  const cSender = new Child([compiled("rtms-send"), cPort, MTU, SIDE, RATE_HZ, frames, "batched"]);
  const [ours, theirs] = await interleave(
    ROUNDS,
    () =>
      measure(frames, child, receiver, async () => {
        await camera.call("Start");
        await sleep(1000 * seconds);
        while ((await camera.get("stat.sSubstate")) !== "Idle") await sleep(POLL_MS / 10);
      }),
    () => measure(frames, cSender, cReceiver, () => sendAgain(cSender, seconds)),
  );
  await Promise.all([close(), receiver.stop(), cReceiver.stop(), cSender.stop("SIGKILL")]);

  const rowOf = (field: keyof Run, isSubtracted: boolean): Pick<Row, "ours" | "baseline"> => ({
    ours: ours.map((run) => run[field]),
    baseline: { name: "C", runs: theirs.map((run) => run[field]), isSubtracted },
  });
  const [ourGbps, theirGbps] = [ours, theirs].map((runs) => rounded(median(runs.map(({ gbps }) => gbps))));
  yield {
    measure: `Lost at ${GBPS} Gb/s for ${seconds} s`,
    unit: "frames",
    ...rowOf("lostFrames", true),
    target: { atMost: 0 },
    remark: `of ${frames}; ${ourGbps} Gb/s came, and ${theirGbps} in C`,
  };
  yield {
    measure: "CPU of both ends meanwhile",
    unit: "% of a core for each Gb/s",
    ...rowOf("corePercentPerGbps", false),
  };
}

async function sendAgain(sender: Child, seconds: number): Promise<void> {
  sender.stderr = "";
  sender.signal("SIGCONT");
  await sleep(1000 * seconds);
  await sender.waitFor(/sent/);
}

import { setTimeout as sleep } from "node:timers/promises";
import { type Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { residentMbOf } from "../src/testing/usage.js";
import { starCube, startReceiver, startServer, writeConfig } from "./processes.js";
import { median, type Plan, type Row } from "./rows.js";

const RATE_HZ = 1000;
/** V8 optimises a function after some thousands of calls, and until then every fraction in it is garbage. */
export const WARM_UP_SECONDS = 15;
const MEMORY_SAMPLES = 20;

export function traced([node, ...rest]: unknown[]): unknown[] {
  return [node, "--trace-gc", ...rest];
}

/** V8 names the thread of each collection. The first is the main one, which had many while it loaded. */
export function workerCollectionsOf({ stdout }: Child): number {
  const threads = stdout.match(/^\[\d+:0x[\da-f]+\]/gm) ?? [];
  if (threads.length === 0) throw new Error("--trace-gc has printed nothing that we know");
  return threads.filter((thread) => thread !== threads[0]).length;
}

/** A chain of three processes: fgfSim, a ccfCtrl that receives, measures and sends on, and fgfRecv. */
export async function* steady({ isFull }: Plan): AsyncGenerator<Row> {
  const seconds = isFull ? 600 : 4;
  const first = await freeUdpPort();
  const second = await freeUdpPort();
  const device = { adapter: "rtms", width: 240, height: 240, properties: [{ name: "stream_port", value: first }] };
  const stages = {
    recipes: [
      { name: "star", adapter: "centroid" },
      { name: "guide", adapter: "guide" },
      { name: "photometry", adapter: "photometry" },
    ],
    publishers: [{ name: "out", adapter: "rtms" }],
  };
  const config = writeConfig({
    server: { devices: [device], tasks: { acquisition: { allow_lost_frames: true }, processing: [stages] } },
    dcs: { main: { out: { port: second } } },
  });
  const receiver = await startReceiver(traced(commandOf("fgf-recv", "-p", second, "--json")));
  const [source, relay] = await Promise.all([
    startServer(traced(commandOf("fgf-sim", "-s", starCube(240, 16), "-p", first, "--rate", RATE_HZ, "--start"))),
    startServer(traced(commandOf("ccf-ctrl", "-c", config, "--start"))),
  ]);
  await sleep(1000 * WARM_UP_SECONDS);

  const children = [source.child, relay.child, receiver];
  const counts = (): number[] => children.map(workerCollectionsOf);
  const countsBefore = counts();
  const samplesMb: number[][] = [];
  while (samplesMb.length < MEMORY_SAMPLES) {
    await sleep((1000 * seconds) / MEMORY_SAMPLES);
    samplesMb.push(children.map(({ pid }) => residentMbOf(pid)));
  }
  const collections = counts().map((count, index) => count - countsBefore[index]);
  await Promise.all([source.close(), relay.close(), receiver.stop()]);

  const growthsMb = collections.map((_, index) => {
    const series = samplesMb.map((sample) => sample[index]);
    return median(series.slice(-MEMORY_SAMPLES / 4)) - median(series.slice(0, MEMORY_SAMPLES / 4));
  });
  const each = (values: number[]): string =>
    ["fgfSim", "ccfCtrl", "fgfRecv"].map((name, index) => `${name} ${Number(values[index].toFixed(1))}`).join(", ");
  const [, frames] = /"frames":(\d+)/.exec(receiver.stdout) ?? [];
  yield {
    measure: `Garbage collections on the frames' path, ${seconds} s at 1 kHz`,
    unit: "count",
    ours: [collections.reduce((sum, count) => sum + count)],
    target: { atMost: 0 },
    remark: `${each(collections)}; ${frames} frames came`,
  };
  yield {
    measure: "Largest growth of memory meanwhile",
    unit: "MB",
    ours: [Math.max(...growthsMb)],
    target: { atMost: 10 },
    remark: each(growthsMb),
  };
}

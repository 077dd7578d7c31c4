import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK } from "../src/base/hosts.js";
import { packagePath } from "../src/base/package.js";
import { Child } from "../src/testing/child.js";
import { findNatsServer } from "../src/testing/nats-server.js";
import {
  countOf,
  FLAT_OUT_HZ,
  frameBytesOf,
  type Server,
  scratch,
  starCube,
  startConfigured,
  startReceiver,
} from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const WARM_UP_MS = 700;
const MEASURE_MS = 1500;
const RECIPE_SECONDS = 0.02;
const BARE_CLIENT = [process.execPath, packagePath("dist", "bench", "bare-nats.js")];

async function ratePerSecond(count: () => Promise<number>): Promise<number> {
  const countAfter = async (waitMs: number): Promise<[number, number]> => {
    await sleep(waitMs);
    return [await count(), performance.now()];
  };
  const [first, startMs] = await countAfter(WARM_UP_MS);
  const [last, endMs] = await countAfter(MEASURE_MS);
  return (1000 * (last - first)) / (endMs - startMs);
}

function startGrabber(side: number, rateHz: number, out: object): Promise<Server> {
  return startConfigured({
    server: { tasks: { processing: [{ publishers: [{ name: "out", adapter: "nats" }] }] } },
    dcs: { expo: { time: 1 / FLAT_OUT_HZ, frame_rate: rateHz }, sim: { file: starCube(side) }, main: { out } },
  });
}

function startWorker(address: string, side: number, own: object, pipeline: object, main = {}): Promise<Server> {
  const properties = Object.entries(own).map(([name, value]) => ({ name, value }));
  return startConfigured({
    server: {
      devices: [{ adapter: "nats", address, width: side, height: side, properties }],
      tasks: { acquisition: { allow_lost_frames: true }, processing: [pipeline] },
    },
    dcs: { main },
  });
}

/** The grabber offers more frames than eight workers can take, and the results are counted where a user would. */
async function* scaling(url: string): AsyncGenerator<Row> {
  const side = 64;
  const queue = { subject: "farm.frames", durable: true };
  const stages = { recipes: [{ name: "star", adapter: "statistics" }], publishers: [{ name: "out", adapter: "nats" }] };
  const out = { url, subject: "farm.results", content: "results", durable: true };
  const grabber = await startGrabber(side, 500, { url, ...queue });
  const workers: Server[] = [];
  while (workers.length < 8)
    workers.push(
      await startWorker(url, side, { ...queue, group: "farm" }, stages, { star: { delay: RECIPE_SECONDS }, out }),
    );
  const counter = await startReceiver([...BARE_CLIENT, "count", url, out.subject]);
  await grabber.camera.call("Start");
  let one: number[] | undefined;
  for (const count of [1, 2, 4, 8]) {
    for (const { camera } of workers.slice(count >> 1, count)) await camera.call("Start");
    const [ours] = await interleave(ROUNDS, () => ratePerSecond(() => countOf(counter)));
    yield {
      measure: `A durable farm of ${count}, with a recipe of 20 ms`,
      unit: "frames/s",
      ours,
      baseline: one && { name: "one", runs: one },
      target: count === 8 ? { atLeast: 6 } : undefined,
    };
    one ??= ours;
  }
  await Promise.all([counter.stop(), ...[grabber, ...workers].map((server) => server.close())]);
}

async function throughput(url: string): Promise<Row> {
  const side = 512;
  const subject = "fast.frames";
  const megabytes = (framesPerSecond: number): number => (framesPerSecond * frameBytesOf(side)) / 1e6;
  const grabber = await startGrabber(side, FLAT_OUT_HZ, { url, subject });
  const worker = await startWorker(url, side, { subject }, { publishers: [{ name: "out", adapter: "none" }] });
  const [ours, runs] = await interleave(
    ROUNDS,
    async () => {
      for (const { camera } of [worker, grabber]) await camera.call("Start");
      const rate = await ratePerSecond(async () => Number(await worker.camera.get("pipe.main.out.frames")));
      for (const { camera } of [grabber, worker]) await camera.call("Stop");
      return megabytes(rate);
    },
    async () => {
      const counter = await startReceiver([...BARE_CLIENT, "count", url, subject]);
      const sender = new Child([...BARE_CLIENT, "publish", url, subject, frameBytesOf(side)]);
      await counter.waitFor(/^[1-9]\d* frames/m);
      const rate = await ratePerSecond(() => countOf(counter));
      await Promise.all([sender.stop(), counter.stop()]);
      return megabytes(rate);
    },
  );
  await Promise.all([grabber.close(), worker.close()]);
  const baseline = { name: "the bare client", runs };
  return { measure: "Through NATS to one worker, 512 x 512", unit: "MB/s", ours, baseline, target: { atLeast: 0.8 } };
}

export async function* farm(): AsyncGenerator<Row> {
  const server = new Child([findNatsServer() ?? "nats-server", "-js", "-a", LOOPBACK, "-p", -1, "-sd", scratch]);
  const url = `nats://${(await server.waitFor(/client connections on (\S+)/))[1]}`;
  yield await throughput(url);
  yield* scaling(url);
  await server.stop();
}

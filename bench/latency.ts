import { Latencies, type LatencySummary } from "../src/receiver/latencies.js";
import type { ReceptionReport } from "../src/receiver/reception.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { compiled, type Server, starCube, startConfigured, startReceiver, startSimulator } from "./processes.js";
import { interleave, median, type Plan, type Row } from "./rows.js";

const SIDE = 240;
const RATE_HZ = 1000;
const MTU = 9000;
const ROUNDS = 3;
const BUSY_WAIT = ["--busy-wait"];

async function runC(frames: number): Promise<LatencySummary> {
  const port = await freeUdpPort();
  const receiver = await startReceiver([compiled("rtms-receive"), port, "gro", frames]);
  const sender = new Child([compiled("rtms-send"), port, MTU, SIDE, RATE_HZ, "inf", "batched"]);
  const latencies = new Latencies();
  for (const latencyUs of await receiver.json<number[]>()) latencies.add(latencyUs);
  await sender.stop();
  return latencies.summary;
}

async function runOurs({ camera }: Server, port: number, frames: number, args: unknown[]): Promise<LatencySummary> {
  const receiver = await startReceiver(commandOf("fgf-recv", "-p", port, "--frames", frames, "--json", ...args));
  await camera.call("Start");
  const { latencyUs } = await receiver.json<ReceptionReport>();
  await camera.call("Stop");
  return latencyUs;
}

function histogramLines(runsByName: Record<string, LatencySummary[]>): string[] {
  const bins = Object.values(runsByName).map((runs) => runs.flatMap(({ histogram }) => histogram));
  const edges = [...new Set(bins.flat().map(({ belowUs }) => belowUs))].sort((one, other) => one - other);
  const countsBelow = (edge: number): number[] =>
    bins.map((each) => each.reduce((sum, { belowUs, frames }) => sum + (belowUs === edge ? frames : 0), 0));
  const lines = edges.map((edge) => [`${edge / 2} to ${edge}`, ...countsBelow(edge)]);
  return [["Latency, us", ...Object.keys(runsByName)], ...lines].map((cells) =>
    cells.map((cell) => String(cell).padStart(16)).join(""),
  );
}

export async function* latency({ isFull }: Plan): AsyncGenerator<Row> {
  const frames = isFull ? 30_000 : 2000;
  const port = await freeUdpPort();
  const file = starCube(SIDE);
  const stream = ["-s", file, "-p", port, "--mtu", MTU, "--rate", RATE_HZ];
  const plain = await startSimulator(...stream);
  const tuned = await startSimulator(...stream, ...BUSY_WAIT);
  const [recipes, publishers] = [[{ name: "star", adapter: "centroid" }], [{ name: "stream", adapter: "rtms" }]];
  const measuring = await startConfigured({
    server: { tasks: { processing: [{ recipes, publishers }] } },
    dcs: { expo: { frame_rate: RATE_HZ }, sim: { file }, main: { stream: { port, mtu: MTU } } },
  });
  const [c, ours, centroid, busy] = await interleave(
    ROUNDS,
    () => runC(frames),
    () => runOurs(plain, port, frames, []),
    () => runOurs(measuring, port, frames, []),
    () => runOurs(tuned, port, frames, BUSY_WAIT),
  );
  await Promise.all([plain.close(), tuned.close(), measuring.close()]);

  type Rank = Exclude<keyof LatencySummary, "histogram">;
  const at = (rank: Rank, runs: LatencySummary[]): number[] => runs.map((run) => run[rank]);
  const row = (title: string, rank: Rank, runs = ours): Row => ({
    measure: `Latency, ${title}`,
    unit: "us",
    ours: at(rank, runs),
    baseline: { name: "C", runs: at(rank, c), isSubtracted: rank === "p50" },
  });
  yield {
    ...row("median", "p50"),
    target: { atMost: 30 },
    remark: `${frames} frames of ${SIDE} x ${SIDE} at 1 kHz`,
    appendix: histogramLines({ C: c, ours, centroid, "busy-wait": busy }),
  };
  yield { ...row("p99", "p99"), target: { atMost: 2 } };
  yield row("p99.9", "p999");
  yield row("maximum", "max");
  yield {
    ...row("median with centroid", "p50", centroid),
    baseline: { name: "without", runs: at("p50", ours), isSubtracted: true },
    target: { atMost: 100 },
  };
  yield { ...row("median with --busy-wait", "p50", busy), remark: `p99 ${median(at("p99", busy))}` };
}

import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { Latencies, type LatencySummary } from "../src/receiver/latencies.js";
import type { ReceptionReport } from "../src/receiver/reception.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import {
  compiled,
  FLAT_OUT_HZ,
  type Server,
  starCube,
  startConfigured,
  startReceiver,
  startSimulator,
} from "./processes.js";
import { interleave, median, type Plan, type Row } from "./rows.js";

const SIDE = 240;
const RATE_HZ = 1000;
const MTU = 9000;
const ROUNDS = 3;
/** For the rows that compare options. */
const OPTION_FRAMES = 5000;
const FIRST_FRAMES = 2000;
/** Each keeps a core busy. */
const RIVALS = availableParallelism();
const WARM_UP_MS = 1000;

type Contestant = () => Promise<LatencySummary>;

async function runC(frames: number): Promise<LatencySummary> {
  const port = await freeUdpPort();
  const receiver = await startReceiver([compiled("rtms-receive"), port, "gro", frames]);
  const sender = new Child([compiled("rtms-send"), port, MTU, SIDE, RATE_HZ, "inf", "batched"]);
  const latencies = new Latencies();
  for (const latencyUs of await receiver.json<number[]>()) latencies.add(latencyUs);
  await sender.stop();
  return latencies.summary;
}

/** Each run has a new fgfRecv, whose first frames count too. The sender has been at work before. */
async function ourRuns({ camera }: Server, receiverArgs: unknown[]): Promise<Contestant> {
  for (const rateHz of [FLAT_OUT_HZ, RATE_HZ]) {
    await camera.set({ "ctrl.lrFrameRate": rateHz, "ctrl.lrExpoTime": 1 / FLAT_OUT_HZ });
    await camera.call("Start");
    await sleep(WARM_UP_MS / 2);
    await camera.call("Stop");
  }
  return async () => {
    const receiver = await startReceiver(commandOf("fgf-recv", "--json", ...receiverArgs));
    await camera.call("Start");
    const { latencyUs } = await receiver.json<ReceptionReport>();
    await camera.call("Stop");
    return latencyUs;
  };
}

/** Both programs are new, and their very first frames count. */
async function runNewPrograms(file: string): Promise<LatencySummary> {
  const port = await freeUdpPort();
  const { camera, close } = await startSimulator("-s", file, "-p", port, "--mtu", MTU, "--rate", RATE_HZ);
  const receiver = await startReceiver(commandOf("fgf-recv", "--json", "-p", port, "--frames", FIRST_FRAMES));
  await camera.call("Start");
  return (await receiver.json<ReceptionReport>().finally(close)).latencyUs;
}

function besideRivals(contestant: Contestant): Contestant {
  return async () => {
    const rivals = Array.from({ length: RIVALS }, () => new Child(["sh", "-c", "while :; do :; done"]));
    return contestant().finally(() => Promise.all(rivals.map((rival) => rival.stop())));
  };
}

function histogramLines(runsByName: Record<string, LatencySummary[]>): string[] {
  const bins = Object.values(runsByName).map((runs) => runs.flatMap(({ histogram }) => histogram));
  const edges = [...new Set(bins.flat().map(({ belowUs }) => belowUs))].sort((one, other) => one - other);
  const countsBelow = (edge: number): number[] =>
    bins.map((each) => each.reduce((sum, { belowUs, frames }) => sum + (belowUs === edge ? frames : 0), 0));
  const lines = edges.map((edge) => [`${edge / 2} to ${edge}`, ...countsBelow(edge)]);
  return [["Latency, µs", ...Object.keys(runsByName)], ...lines].map((cells) =>
    cells.map((cell) => String(cell).padStart(16)).join(""),
  );
}

export async function* latency({ isFull }: Plan): AsyncGenerator<Row> {
  const frames = isFull ? 30_000 : 2000;
  const port = await freeUdpPort();
  const file = starCube(SIDE);
  const simulator = (...options: unknown[]): Promise<Server> =>
    startSimulator("-s", file, "-p", port, "--mtu", MTU, ...options);
  const stages = { recipes: [{ name: "star", adapter: "centroid" }], publishers: [{ name: "out", adapter: "rtms" }] };
  const measurer = (workers: number): Promise<Server> =>
    startConfigured({
      server: { tasks: { processing: [{ workers, ...stages }] } },
      dcs: { sim: { file }, main: { out: { port, mtu: MTU } } },
    });
  const servers: Server[] = [];
  const contestant = async (starting: Promise<Server>, count: number, ...options: unknown[]): Promise<Contestant> => {
    servers.push(await starting);
    return ourRuns(await starting, ["-p", port, "--frames", count, ...options]);
  };
  const contestants = [
    () => runC(frames),
    await contestant(simulator(), frames),
    await contestant(measurer(0), frames),
  ];
  if (isFull) {
    contestants.push(
      await contestant(measurer(1), OPTION_FRAMES),
      await contestant(simulator("--busy-wait"), OPTION_FRAMES, "--busy-wait"),
      besideRivals(await ourRuns(servers[0], ["-p", port, "--frames", OPTION_FRAMES])),
      besideRivals(await contestant(simulator("--priority", 10), OPTION_FRAMES, "--priority", 10)),
    );
  }
  const [c, ours, centroid, threaded, busy, crowded, urgent] = await interleave(ROUNDS, ...contestants);
  await Promise.all(servers.map((server) => server.close()));

  const [firstInC, first] = await interleave(
    isFull ? 9 : ROUNDS,
    () => runC(FIRST_FRAMES),
    () => runNewPrograms(file),
  );

  type Rank = Exclude<keyof LatencySummary, "histogram">;
  const at = (rank: Rank, runs: LatencySummary[]): number[] => runs.map((run) => run[rank]);
  const row = (title: string, rank: Rank, runs = ours): Row => ({
    measure: `Latency, ${title}`,
    unit: "µs",
    ours: at(rank, runs),
    baseline: { name: "C", runs: at(rank, c), isSubtracted: rank === "p50" },
  });
  yield {
    ...row("median", "p50"),
    target: { atMost: 25 },
    remark: `${frames} frames of ${SIDE} x ${SIDE} at 1 kHz`,
    appendix: histogramLines({ C: c, ours, centroid }),
  };
  yield { ...row("p99", "p99"), target: { atMost: 2 } };
  yield {
    ...row(`p99 of the first ${FIRST_FRAMES} frames of new programs`, "p99", first),
    baseline: { name: "C", runs: at("p99", firstInC) },
    target: { atMost: 2 },
  };
  yield row("p99.9", "p999");
  yield row("maximum", "max");
  const without = { name: "without", runs: at("p50", ours), isSubtracted: true };
  yield { ...row("median with centroid, workers: 0", "p50", centroid), baseline: without, target: { atMost: 100 } };
  if (!isFull) return;
  yield { ...row("median with centroid, workers: 1", "p50", threaded), baseline: without };
  yield { ...row("median with --busy-wait", "p50", busy), remark: `p99 ${median(at("p99", busy))}` };
  yield {
    ...row("p99 with --priority, all cores busy", "p99", urgent),
    baseline: { name: "without", runs: at("p99", crowded) },
  };
}

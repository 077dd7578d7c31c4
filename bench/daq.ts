import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { DaqReply, DaqStatus } from "../src/daq/states.js";
import { CameraClient } from "../src/opcua/client/client.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { type Server, scratch, starCube, startSimulator, writeConfig } from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const SOURCES = 20;
const PRODUCT = join(scratch, "product.fits");
/** Makes a Node program print its largest resident set as it ends. */
const PEAK_REPORTER =
  "data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))";

interface Cost {
  seconds: number;
  peakMb: number;
}

async function timed(command: unknown[]): Promise<Cost> {
  rmSync(PRODUCT, { force: true });
  execFileSync("sync");
  const startMs = performance.now();
  const child = new Child(command);
  if ((await child.ended) !== 0) throw new Error(child.stderr);
  return { seconds: (performance.now() - startMs) / 1000, peakMb: Number(/peak (\d+)/.exec(child.stderr)?.[1]) / 1024 };
}

/** Each round has the program's start in it. */
function merger(paths: string[]): () => Promise<Cost> {
  const sources = paths.map((location) => ({ sourceName: "camera", location }));
  const [node, ...rest] = commandOf("daq-dpm-merge", writeConfig({ target: { fileId: "product" }, sources }));
  return () => timed([node, "--import", PEAK_REPORTER, ...rest]);
}

const secondsOf = (costs: Cost[]): number[] => costs.map(({ seconds }) => seconds);

async function* merging(): AsyncGenerator<Row> {
  const cubes = (count: number): string[] => Array(count).fill(starCube(512, 400));
  const cat = (): Promise<Cost> => timed(["sh", "-c", 'cat "$@" > "$0" && sync "$0"', PRODUCT, ...cubes(10)]);
  const [large, plain, small] = await interleave(ROUNDS, merger(cubes(10)), cat, merger(cubes(1)));
  const rates = (costs: Cost[]): number[] =>
    secondsOf(costs).map((seconds) => (10 * 400 * 512 * 512 * 2) / seconds / 1e6);
  const peaks = (costs: Cost[]): number[] => costs.map(({ peakMb }) => peakMb);
  const baseline = { name: "cat and sync", runs: rates(plain) };
  yield { measure: "Merging 2 GB", unit: "MB/s", ours: rates(large), baseline, target: { atLeast: 0.7 } };
  const tenth = { name: "for 0.2 GB", runs: peaks(small) };
  yield {
    measure: "The merger's memory for 2 GB",
    unit: "MB",
    ours: peaks(large),
    baseline: tenth,
    target: { atMost: 1.1 },
  };

  mkdirSync(join(scratch, "many"));
  const many = Array.from({ length: 10_000 }, (_, index) => join(scratch, "many", `${index}.fits`));
  for (const path of many) linkSync(starCube(32), path);
  const [all, some] = await interleave(ROUNDS, merger(many), merger(many.slice(0, 1000)));
  const fewer = { name: "1000 files", runs: secondsOf(some) };
  yield { measure: "Merging 10,000 files", unit: "s", ours: secondsOf(all), baseline: fewer, target: { atMost: 10 } };
  rmSync(PRODUCT);
}

async function* starting(): AsyncGenerator<Row> {
  const dataroot = join(scratch, "daq");
  const cameras: Server[] = [];
  for (const port = await freeUdpPort(); cameras.length < SOURCES; )
    cameras.push(await startSimulator("-s", starCube(32), "-p", port, "--rate", 20, "--dataroot", dataroot));
  const names = cameras.map((_, index) => `camera${index}`);
  const urls = cameras.map(({ child }) => ({ url: /opc\.tcp:\S+/.exec(child.stdout)?.[0] }));
  const sources = Object.fromEntries(names.map((name, index) => [name, urls[index]]));
  const server = new Child(
    commandOf("daq-ocm-server", "-u", 0, "-c", writeConfig({ cfg: { instrument_id: "BENCH", dataroot, sources } })),
  );
  const ocm = await CameraClient.connect(
    (await server.waitFor(/opc\.tcp:\S+/))[0],
    {},
    { title: "OCM", groups: ["daq"] },
  );
  const call = async <Reply>(method: string, ...inputs: (string | number)[]): Promise<Reply> =>
    JSON.parse(String((await ocm.call(`daq.${method}`, ...inputs))[0]));

  const acquire = (count: number) => async (): Promise<{ startMs: number; spreadMs: number }> => {
    const beforeMs = performance.now();
    const { id } = await call<DaqReply>("StartDaq", "", "", names.slice(0, count).join(" "), "", '{"nbOfFrames": 2}');
    const startMs = performance.now() - beforeMs;
    const { status } = await call<{ status: DaqStatus }>("AwaitDaqState", id, "StateCompleted", "Completed", 60);
    if (status.alerts.length > 0) console.error(status.alerts[0].description);
    if (status.error) throw new Error(status.alerts[0].description);
    const starts = [...readFileSync(status.result, "latin1").matchAll(/MJD-OBS = +([\d.]+)/g)].map(
      ([, mjd]) => 86_400e3 * Number(mjd),
    );
    return { startMs, spreadMs: Math.max(...starts) - Math.min(...starts) };
  };
  // The first has cameras that have never run, and also waits for the server's first connections.
  const cold = await acquire(2)();
  await acquire(SOURCES)();
  const [twenty, one, two] = await interleave(ROUNDS, acquire(SOURCES), acquire(1), acquire(2));
  await ocm.close();
  await Promise.all([server.stop(), ...cameras.map((camera) => camera.close())]);
  yield {
    measure: "StartDaq until twenty cameras expose",
    unit: "ms",
    ours: twenty.map(({ startMs }) => startMs),
    baseline: { name: "one", runs: one.map(({ startMs }) => startMs) },
    target: { atMost: 2 },
    remark: `Both include a lead of 300 ms or more; the twenty began within ${Math.max(...twenty.map(({ spreadMs }) => spreadMs)).toFixed(1)} ms`,
  };
  const ours = [cold, ...two].map(({ spreadMs }) => spreadMs);
  yield { measure: "Between two idle simulators' first exposures", unit: "ms", ours, target: { atMost: 5 } };
}

export async function* daq(): AsyncGenerator<Row> {
  yield* merging();
  yield* starting();
}

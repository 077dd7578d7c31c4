import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../src/base/package.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { residentMbOf } from "../src/testing/usage.js";
import { frameBytesOf, scratch, starCube } from "./processes.js";
import { interleave, type Plan, type Row } from "./rows.js";

const SIDE = 512;
const RATE_HZ = 2000;
const POOLS_IN_LARGE_CUBE = 10;

interface Run {
  startSeconds: number;
  residentMb: number;
  poolMb: number;
}

async function run(command: unknown[], workSeconds: number): Promise<Run> {
  const startMs = performance.now();
  const child = new Child(command);
  await child.waitFor(/ready at/);
  const startSeconds = (performance.now() - startMs) / 1000;
  await sleep(1000 * workSeconds);
  const residentMb = residentMbOf(child.pid);
  await child.stop("SIGKILL");
  return { startSeconds, residentMb, poolMb: Number(/pool takes ([\d.]+) MB/.exec(child.stderr)?.[1]) };
}

/** And the time to start, which the same runs give. */
export async function* memory({ isFull }: Plan): AsyncGenerator<Row> {
  const port = await freeUdpPort();
  const simulator = (...args: unknown[]): unknown[] => commandOf("fgf-sim", "-u", 0, "-p", port, "-l", "INFO", ...args);
  const playing = (planes: number): unknown[] => simulator("-s", starCube(SIDE, planes), "--rate", RATE_HZ, "--start");
  const bareServer = [process.execPath, packagePath("dist", "bench", "bare-server.js"), join(scratch, "pki")];
  // Its first start makes its certificate.
  await run(bareServer, 0);
  const [idle, bare] = await interleave(
    isFull ? 9 : 3,
    () => run(simulator(), 0),
    () => run(bareServer, 0),
  );
  const of = (field: keyof Run, runs: Run[]): number[] => runs.map((each) => each[field]);
  yield {
    measure: "Start of fgfSim to Idle",
    unit: "s",
    ours: of("startSeconds", idle),
    baseline: { name: "bare node-opcua", runs: of("startSeconds", bare) },
    target: { atMost: 1.5 },
  };

  const [{ poolMb }] = idle;
  const planes = Math.ceil((POOLS_IN_LARGE_CUBE * poolMb * 1e6) / frameBytesOf(SIDE));
  const workSeconds = isFull ? 10 : 1;
  const [small, large] = await interleave(
    isFull ? 3 : 1,
    () => run(playing(1), workSeconds),
    () => run(playing(planes), workSeconds),
  );
  for (const [title, runs] of Object.entries({
    "one plane": small,
    [`a cube of ${POOLS_IN_LARGE_CUBE} pools`]: large,
  })) {
    yield {
      measure: `Memory beside the pool, streaming ${title}`,
      unit: "MB",
      ours: runs.map(({ residentMb }) => residentMb - poolMb),
      baseline: { name: "bare node-opcua", runs: of("residentMb", bare), isSubtracted: true },
      target: { atMost: 100 },
      remark: `the pool is ${poolMb} MB`,
    };
  }
}

import type { ReceptionReport } from "../src/app/reception.js";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { compile, startSimulator } from "./processes.js";
import { interleave, type Row } from "./rows.js";

const ROUNDS = 3;
const SECONDS = 2;
const FLAT_OUT_HZ = 1e6;

interface Run {
  gbps: number;
  lostShare: number;
}

async function runPair(program: string, mtu: number): Promise<Run> {
  const port = await freeUdpPort();
  const receiver = new Child([program, "receive", port, SECONDS]);
  await receiver.waitFor(/listening/);
  const sender = new Child([program, "send", port, mtu]);
  const { gbps } = await receiver.json<{ gbps: number }>();
  await sender.stop();
  return { gbps, lostShare: Number.NaN };
}

async function runOurs(mtu: number): Promise<Run> {
  const port = await freeUdpPort();
  const { simulator } = await startSimulator("-p", port, "--mtu", mtu, "--rate", FLAT_OUT_HZ, "--start");
  const receiver = new Child(commandOf("fgf-recv", "-p", port, "--seconds", SECONDS, "--timeout", 10, "--json"));
  const { gbps, frames, incomplete, missed } = await receiver.json<ReceptionReport>();
  await simulator.stop();
  return { gbps, lostShare: (incomplete + missed) / (frames + incomplete + missed) };
}

export async function* throughput(): AsyncGenerator<Row> {
  const pair = compile("udp-pair");
  for (const [mtu, atLeast] of [
    [1500, 0.3],
    [9000, 0.5],
  ]) {
    const [ours, theirs] = await interleave(
      ROUNDS,
      () => runOurs(mtu),
      () => runPair(pair, mtu),
    );
    yield {
      measure: `Whole frames flat out, 512 x 512, MTU ${mtu}`,
      unit: "Gb/s",
      ours: ours.map(({ gbps }) => gbps),
      baseline: { name: "C pair", runs: theirs.map(({ gbps }) => gbps) },
      target: { atLeast },
      remark: `at most ${(100 * Math.max(...ours.map(({ lostShare }) => lostShare))).toFixed(1)} % of frames lost`,
    };
  }
}

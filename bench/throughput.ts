import { setTimeout as sleep } from "node:timers/promises";
import { Child, commandOf, freeUdpPort } from "../src/testing/child.js";
import { compiled, countOf, FLAT_OUT_HZ, frameBytesOf, starCube, startReceiver } from "./processes.js";
import type { Plan, Row } from "./rows.js";

/** The machine's speed changes from one second to the next, so the pairs take turns much faster than that. */
const TURN_MS = 60;
const WARM_UP_TURNS = 4;
/** Time for a receiver to empty its socket. */
const DRAIN_MS = 100;
const FOR_EVER = "inf";
const CUBE_PLANES = 16;
// Unless they are pinned, the two ends often wake on one core, which slows the C pair more than it does ours.
const SENDER_CORE = 0;
const RECEIVER_CORE = 1;

function pinnedC(core: number, name: string, ...args: unknown[]): unknown[] {
  return ["taskset", "-c", core, compiled(name), ...args];
}

/** A sender at full speed and its receiver. Both are suspended outside their turns. */
class Pair {
  /** One for each round. */
  readonly gbps: number[] = [];
  #count = 0;
  #activeMs = 0;

  constructor(
    private readonly sender: Child,
    private readonly receiver: Child,
    private readonly bytesPerCount: number,
  ) {
    this.#signal("SIGSTOP");
  }

  async takeTurn(): Promise<void> {
    const startMs = performance.now();
    this.#signal("SIGCONT");
    await sleep(TURN_MS);
    this.#signal("SIGSTOP");
    this.#activeMs += performance.now() - startMs;
  }

  async endRound(): Promise<void> {
    this.receiver.signal("SIGCONT");
    await sleep(DRAIN_MS);
    const count = await countOf(this.receiver);
    this.gbps.push((8 * (count - this.#count) * this.bytesPerCount) / this.#activeMs / 1e6);
    this.#count = count;
    this.#activeMs = 0;
  }

  async close(): Promise<void> {
    await Promise.all([this.sender.stop("SIGKILL"), this.receiver.stop("SIGKILL")]);
  }

  #signal(name: NodeJS.Signals): void {
    this.receiver.signal(name);
    this.sender.signal(name);
  }
}

async function cPair(mtu: number): Promise<Pair> {
  const port = await freeUdpPort();
  const receiver = await startReceiver(pinnedC(RECEIVER_CORE, "udp-pair", "receive", port));
  return new Pair(new Child(pinnedC(SENDER_CORE, "udp-pair", "send", port, mtu)), receiver, 1);
}

function startPlainReceiver(port: number): Promise<Child> {
  return startReceiver(pinnedC(RECEIVER_CORE, "rtms-receive", port, "plain", FOR_EVER));
}

async function cPlainPair(mtu: number, sending: "batched" | "single"): Promise<Pair> {
  const port = await freeUdpPort();
  const receiver = await startPlainReceiver(port);
  const sender = new Child(pinnedC(SENDER_CORE, "rtms-send", port, mtu, 512, FLAT_OUT_HZ, FOR_EVER, sending));
  return new Pair(sender, receiver, frameBytesOf(512));
}

async function ourPair(
  mtu: number,
  { side = 512, planes = 1, transport = "batched", isPlain = false, isPinned = true },
): Promise<Pair> {
  const port = await freeUdpPort();
  const on = (core: number): unknown[] => ["-p", port, "--transport", transport, ...(isPinned ? ["--cpus", core] : [])];
  const source = ["-s", starCube(side, planes), "--rate", FLAT_OUT_HZ, "--start"];
  const receiver = await (isPlain
    ? startPlainReceiver(port)
    : startReceiver(commandOf("fgf-recv", "--progress", ...on(RECEIVER_CORE))));
  const sender = new Child(commandOf("fgf-sim", "-u", 0, "--mtu", mtu, ...source, ...on(SENDER_CORE)));
  await sender.waitFor(/ready/);
  return new Pair(sender, receiver, frameBytesOf(side));
}

async function race(pairs: Pair[], { isFull }: Plan): Promise<void> {
  const [rounds, turns] = isFull ? [7, 16] : [3, 4];
  for (const turnsOfRound of [WARM_UP_TURNS, ...Array(rounds).fill(turns)]) {
    for (let turn = 0; turn < turnsOfRound; turn++) for (const pair of pairs) await pair.takeTurn();
    await Promise.all(pairs.map((pair) => pair.endRound()));
  }
  for (const pair of pairs) {
    pair.gbps.shift();
    await pair.close();
  }
}

export async function* throughput(plan: Plan): AsyncGenerator<Row> {
  for (const [mtu, pinnedShare, share] of [
    [1500, 0.55, 0.8],
    [9000, 0.85, 0.97],
  ]) {
    const ceiling = await cPair(mtu);
    const single = await cPlainPair(mtu, "single");
    const batched = await cPlainPair(mtu, "batched");
    const cases = [
      { title: "512 x 512", stream: {}, target: { atLeast: pinnedShare } },
      { title: "512 x 512, without --cpus", stream: { isPinned: false }, target: { atLeast: share } },
      { title: `512 x 512 x ${CUBE_PLANES}`, stream: { planes: CUBE_PLANES }, isExtra: true },
      { title: "240 x 240", stream: { side: 240 } },
      { title: "2048 x 2048", stream: { side: 2048 } },
      { title: "512 x 512, dgram", stream: { transport: "dgram" } },
    ].filter(({ isExtra }) => plan.isFull || !isExtra);
    const [toPlain, ...ours] = await Promise.all(
      [{ isPlain: true }, ...cases.map(({ stream }) => stream)].map((stream) => ourPair(mtu, stream)),
    );
    await race([ceiling, ...ours, toPlain, single, batched], plan);
    for (const [index, { title, target }] of cases.entries()) {
      const baseline = { name: "C pair", runs: ceiling.gbps };
      yield { measure: `Flat out, MTU ${mtu}, ${title}`, unit: "Gb/s", ours: ours[index].gbps, baseline, target };
    }
    const row = { measure: `To a receiver without GRO, MTU ${mtu}`, unit: "Gb/s", ours: toPlain.gbps };
    yield { ...row, baseline: { name: "C, a send a packet", runs: single.gbps } };
    yield { ...row, baseline: { name: "C with GSO", runs: batched.gbps }, target: { atLeast: 0.9 } };
  }
}

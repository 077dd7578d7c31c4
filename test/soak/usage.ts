import { median } from "../../bench/rows.js";
import type { Child } from "../../src/testing/child.js";
import { descriptorCountOf, residentMbOf } from "../../src/testing/usage.js";
import type { SoakLog } from "./log.js";
import type { Subject } from "./subject.js";

interface Gauge {
  unit: string;
  read(child: Child): number | Promise<number>;
  limitAfter(earlyValue: number): number;
  leastSamples: number;
}

/** Memory first grows while code is compiled, so only a long run can judge it. */
const LONG_RUN_SAMPLES = 20;

async function usedMbOf(child: Child): Promise<number> {
  child.stdout = "";
  child.signal("SIGWINCH");
  return Number((await child.waitFor(/(\d+) bytes in use/))[1]) / 1e6;
}

const GAUGES: Gauge[] = [
  // An abandoned OPC UA session holds 0.7 MB until it expires.
  { unit: "MB in use", read: usedMbOf, limitAfter: (mb) => mb + 15, leastSamples: LONG_RUN_SAMPLES },
  // The resident set includes the pools, and swings by some 50 MB that V8 and malloc keep in reserve.
  {
    unit: "MB resident",
    read: ({ pid }) => residentMbOf(pid),
    limitAfter: (mb) => mb + 60,
    leastSamples: LONG_RUN_SAMPLES,
  },
  // A visitor's connection may still be closing.
  { unit: "descriptors", read: ({ pid }) => descriptorCountOf(pid), limitAfter: (count) => count + 2, leastSamples: 1 },
];

/** A program's memory and descriptors, each time in the same state. */
export class UsageWatch {
  readonly #series = GAUGES.map((gauge) => ({ gauge, samples: [] as number[] }));

  constructor(private readonly subject: Subject) {}

  async sample(): Promise<void> {
    for (const { gauge, samples } of this.#series) samples.push(await gauge.read(this.subject.child));
  }

  /** Compares the last quarter of the samples with the second. Returns a summary. */
  judge(log: SoakLog): string {
    const { name } = this.subject;
    const changes = this.#series.map(({ gauge, samples }) => {
      const quarter = Math.ceil(samples.length / 4);
      const start = samples.length < 4 ? 0 : quarter;
      const [early, late] = [samples.slice(start, start + quarter), samples.slice(-quarter)].map(median);
      const change = `from ${early.toFixed()} to ${late.toFixed()} ${gauge.unit}`;
      const isFlat = samples.length < gauge.leastSamples || late <= gauge.limitAfter(early);
      log.expect(isFlat, `${name} went ${change}: ${samples.map(Math.round)}`);
      return change;
    });
    return `${name} went ${changes.join(", ")}`;
  }
}

import { median } from "../bench/rows.js";
import { descriptorCountOf, residentMbOf } from "../src/testing/usage.js";
import type { SoakLog } from "./log.js";
import type { Subject } from "./subject.js";

/** A visitor's connection may still be closing. */
const SPARE_DESCRIPTORS = 2;
/** Memory swings with the collector, and first grows while code is compiled, so only a long run can judge it. */
export const LEAST_SAMPLES_FOR_MEMORY = 20;
const MAX_MEMORY_GROWTH = 0.1;

/** A program's memory and descriptors, each time in the same state. */
export class UsageWatch {
  readonly #residentMb: number[] = [];
  readonly #descriptors: number[] = [];

  constructor(private readonly subject: Subject) {}

  sample(): void {
    this.#residentMb.push(residentMbOf(this.subject.child.pid));
    this.#descriptors.push(descriptorCountOf(this.subject.child.pid));
  }

  /** Compares the last quarter of the samples with the second. Returns a summary. */
  judge(log: SoakLog): string {
    const { name } = this.subject;
    const count = this.#descriptors.length;
    const quarter = Math.ceil(count / 4);
    const early = count < 4 ? 0 : quarter;
    const [[firstMb, lastMb], [first, last]] = [this.#residentMb, this.#descriptors].map((samples) =>
      [samples.slice(early, early + quarter), samples.slice(-quarter)].map(median),
    );
    const summary = `${name} went from ${firstMb.toFixed()} to ${lastMb.toFixed()} MB, and from ${first} to ${last} descriptors`;
    const hasGrown = count >= LEAST_SAMPLES_FOR_MEMORY && lastMb > firstMb * (1 + MAX_MEMORY_GROWTH);
    log.expect(!hasGrown && last <= first + SPARE_DESCRIPTORS, `${summary}: ${this.#residentMb.map(Math.round)}`);
    return summary;
  }
}

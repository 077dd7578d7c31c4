import { createHistogram } from "node:perf_hooks";

const MAX_LATENCY_US = 2 ** 30 - 1;
const OCTAVES = 30;

export interface LatencySummary {
  p50: number;
  p99: number;
  p999: number;
  max: number;
  /** The frames from half of `belowUs` up to it, for each power of two that has any. */
  histogram: { belowUs: number; frames: number }[];
}

/** The distribution of frames' latencies, in constant memory. */
export class Latencies {
  readonly #ranked = createHistogram();
  readonly #octaves = new Float64Array(OCTAVES + 1);

  /** A sender's clock may be ahead of ours, or its timestamps no numbers at all: those count as 1. */
  add(latencyUs: number): void {
    const wholeUs = latencyUs >= 1 ? Math.min(latencyUs + 0.5, MAX_LATENCY_US) | 0 : 1;
    this.#ranked.record(wholeUs);
    this.#octaves[32 - Math.clz32(wholeUs)]++;
  }

  clear(): void {
    this.#ranked.reset();
    this.#octaves.fill(0);
  }

  get summary(): LatencySummary {
    const ranked = this.#ranked;
    const [p50, p99, p999, max] = [50, 99, 99.9, 100].map((rank) => (ranked.count > 0 ? ranked.percentile(rank) : 0));
    const octaves = Array.from(this.#octaves, (frames, power) => ({ belowUs: 2 ** power, frames }));
    return { p50, p99, p999, max, histogram: octaves.filter(({ frames }) => frames > 0) };
  }
}

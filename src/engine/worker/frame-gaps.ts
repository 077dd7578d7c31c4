import { isGap } from "../shared/exposure-times.js";

/** The bins are powers of two of this unit. */
const UNITS_PER_SECOND = 1e5;
const BINS = 33;

/** Finds the time in which a recording got no frames. It goes by their usual interval, since no setup tells a stream's. */
export class FrameGaps {
  readonly #counts = new Float64Array(BINS);
  readonly #sumsSeconds = new Float64Array(BINS);
  #lastSeconds = Number.NaN;
  #leastIntervalSeconds = 0;
  #lastNumber = Number.NaN;

  /** `periodSeconds` is the camera's, as it was set up. Behind a selection, the frames that it left out fill a pause. */
  constructor(
    private readonly periodSeconds: number,
    private readonly isBehindSelection: boolean,
  ) {}

  add(frame: { readonly timeSeconds: number; readonly startSeconds: number; readonly cameraNumber: number }): void {
    const isFirst = Number.isNaN(this.#lastSeconds);
    if (isFirst) this.#leastIntervalSeconds = frame.timeSeconds - frame.startSeconds || 0;
    const frames = this.isBehindSelection && !isFirst ? Math.max(1, frame.cameraNumber - this.#lastNumber) : 1;
    const intervalSeconds = isFirst ? this.periodSeconds : (frame.timeSeconds - this.#lastSeconds) / frames;
    const bin = 32 - Math.clz32(Math.min(Math.max(0, intervalSeconds * UNITS_PER_SECOND), 2 ** 31));
    this.#counts[bin] += frames;
    this.#sumsSeconds[bin] += frames * intervalSeconds;
    this.#lastNumber = frame.cameraNumber;
    this.#lastSeconds = frame.timeSeconds;
  }

  /** `tailSeconds` is the time from the last frame to the recording's end. A selection may have passed nothing in it. */
  missingSeconds(tailSeconds: number): number {
    const counts = [...this.#counts];
    const countUpTo = (bin: number): number => counts.slice(0, bin + 1).reduce((sum, count) => sum + count);
    const median = counts.findIndex((count, bin) => count > 0 && 2 * countUpTo(bin) >= countUpTo(BINS));
    if (median < 0) return 0;
    const usualSeconds = Math.max(this.#sumsSeconds[median] / counts[median], this.#leastIntervalSeconds);
    const lackOf = (sumSeconds: number, count: number): number =>
      isGap(sumSeconds / count, usualSeconds) ? sumSeconds - count * usualSeconds : 0;
    return counts.reduce(
      (sum, count, bin) => sum + lackOf(this.#sumsSeconds[bin], count),
      lackOf(this.isBehindSelection ? 0 : tailSeconds, 1),
    );
  }
}

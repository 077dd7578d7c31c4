// Finds a dark's defects by their sharp edges, which a column or a cluster has and a glow has not.
import type { PixelArray } from "../base/pixels.js";
import type { Size } from "./image-file.js";
import { medianOf, SIGMA_PER_MAD, sampleIndices } from "./statistics.js";

/** A pixel is bad if it differs from those around it by this many times what is usual. */
const BAD_SIGMAS = 8;
/** A defect may be of any length, but no wider than this. A wider band is more likely another amplifier's. */
const MAX_WIDTH_PIXELS = 16;
/** So many differences on either side give the slope under a step, and so many the noise around it. */
const SLOPE_REACH = 3;
const NOISE_REACH = 24;

/** One row or column of the dark, in one direction. */
class Line {
  readonly values: Float64Array;
  readonly #maxWidth: number;
  readonly #rises = new Float64Array(2 * SLOPE_REACH + 1);

  constructor(
    length: number,
    private readonly limitAdu: number,
  ) {
    this.values = new Float64Array(length);
    this.#maxWidth = Math.min(MAX_WIDTH_PIXELS, Math.max(1, Math.floor(length / 3)));
  }

  /** Each run of bad pixels, as its first index and the one after its last. */
  *defects(): Generator<[start: number, end: number]> {
    const { values } = this;
    for (let start = 1; start < values.length; start++) {
      if (!(Math.abs(this.#riseAt(start)) > this.limitAdu) || !this.#isSharp(start)) continue;
      const end = this.#endOf(start);
      if (end === undefined) continue;
      yield [start, end];
      start = end;
    }
  }

  #riseAt(index: number): number {
    return this.values[index] - this.values[index - 1];
  }

  /** The first of so many places around the index, moved so that they all lie from `first` to the line's end. */
  #windowAt(index: number, reach: number, first: number): number {
    return Math.max(first, Math.min(index - reach, this.values.length - 2 * reach - 1));
  }

  #slopeAt(index: number): number {
    const rises = this.#rises;
    if (this.values.length <= rises.length) return 0;
    const from = this.#windowAt(index, SLOPE_REACH, 1);
    for (let each = 0; each < rises.length; each++) rises[each] = this.#riseAt(from + each);
    return rises.sort()[SLOPE_REACH];
  }

  /** A glow brings both a slope and noise of its own. */
  #isSharp(index: number): boolean {
    const slope = this.#slopeAt(index);
    const step = Math.abs(this.#riseAt(index) - slope) - Math.abs(slope);
    if (step <= this.limitAdu || this.values.length <= NOISE_REACH) return step > this.limitAdu;
    // The median second difference tells the noise, whatever the slope. Counting spares sorting them.
    const quietBend = (step * Math.sqrt(6)) / (BAD_SIGMAS * SIGMA_PER_MAD);
    const from = this.#windowAt(index, NOISE_REACH, 2);
    const count = Math.min(2 * NOISE_REACH + 1, this.values.length - from);
    let quiet = 0;
    for (let each = from; each < from + count; each++)
      if (Math.abs(this.#riseAt(each) - this.#riseAt(each - 1)) < quietBend) quiet++;
    return 2 * quiet > count;
  }

  /** Undefined unless the values step back within a defect's width, or the line ends there. */
  #endOf(start: number): number | undefined {
    const { values } = this;
    const before = this.#slopeAt(start - SLOPE_REACH - 1);
    const slope = Math.abs(before) > this.limitAdu / 4 ? before : 0;
    const step = this.#riseAt(start) - slope;
    /** 0 for a pixel that goes on as those before the step, and 1 for one like the first behind it. */
    const shareAt = (index: number): number => (values[index] - values[start - 1] - slope * (index - start + 1)) / step;
    let end = start + 1;
    let hasStepBack = false;
    for (; end < values.length && end - start <= this.#maxWidth; end++) {
      hasStepBack ||= this.#riseAt(end) * step < 0 && this.#isSharp(end);
      if (shareAt(end) < 0.5) break;
    }
    if (end - start > this.#maxWidth || (end < values.length && !(hasStepBack && shareAt(end) > -0.5)))
      return undefined;
    // The good pixels between two defects begin and end with a step too, but more like them lie beyond.
    const isFlank = (from: number, until: number): boolean => {
      let lead = 0;
      for (let index = Math.max(0, from); index < Math.min(values.length, until); index++)
        lead += shareAt(index) < 0.5 ? 1 : -1;
      return lead >= 0;
    };
    const flank = end - start + 2;
    return isFlank(start - flank, start) && isFlank(end, end + flank) ? end : undefined;
  }
}

/** A map that is 1 at a dark's hot, cold and NaN pixels. `frameNoiseAdu` is the noise of one of its frames. */
export function findBadPixels(dark: PixelArray, { width, height }: Size, frameNoiseAdu: number): Uint8Array {
  const rises = sampleIndices(dark.length - 1).map((index) => Math.abs(dark[index + 1] - dark[index]));
  const usualAdu = (SIGMA_PER_MAD * medianOf(rises)) / Math.SQRT2 || 0;
  // In a deep dark even a harmless pixel stands out, so it also has to stand out of a single frame.
  const limitAdu = BAD_SIGMAS * Math.max(usualAdu, frameNoiseAdu / 2);
  const map = Uint8Array.from(dark, (value) => Number(Number.isNaN(value)));
  const scan = (line: Line, first: number, stride: number): void => {
    const { values } = line;
    for (let at = 0; at < values.length; at++) {
      const value = dark[first + at * stride];
      values[at] = Number.isNaN(value) && at > 0 ? values[at - 1] : value;
    }
    for (const [start, end] of line.defects()) for (let at = start; at < end; at++) map[first + at * stride] = 1;
  };
  const row = new Line(width, limitAdu);
  const column = new Line(height, limitAdu);
  // Both ways, since a defect at the edge has only one step.
  for (let y = 0; y < height; y++) {
    scan(row, y * width, 1);
    scan(row, (y + 1) * width - 1, -1);
  }
  for (let x = 0; x < width; x++) {
    scan(column, x, width);
    scan(column, x + (height - 1) * width, -width);
  }
  return map;
}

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
      if (!(Math.abs(values[start] - values[start - 1]) > this.limitAdu) || !this.#isSharp(start)) continue;
      const end = this.#endOf(start);
      if (end === undefined) continue;
      yield [start, end];
      start = end;
    }
  }

  #around(index: number, reach: number, of: (index: number) => number, first = 0): number {
    const from = Math.max(first, Math.min(index - reach, this.values.length - 2 * reach - 1));
    const length = Math.min(2 * reach + 1, this.values.length - from);
    return medianOf(Array.from({ length }, (_, each) => of(from + each)));
  }

  readonly #riseAt = (index: number): number => this.values[index] - this.values[index - 1];

  #slopeAt(index: number): number {
    return this.values.length > 2 * SLOPE_REACH ? this.#around(index, SLOPE_REACH, this.#riseAt, 1) : 0;
  }

  /** A glow brings both a slope and noise of its own. */
  #isSharp(index: number): boolean {
    const slope = this.#slopeAt(index);
    const step = Math.abs(this.#riseAt(index) - slope) - Math.abs(slope);
    if (step <= this.limitAdu || this.values.length <= NOISE_REACH) return step > this.limitAdu;
    const bend = (each: number): number => Math.abs(this.#riseAt(each) - this.#riseAt(each - 1));
    return step > (BAD_SIGMAS * SIGMA_PER_MAD * this.#around(index, NOISE_REACH, bend, 2)) / Math.sqrt(6);
  }

  /** Undefined unless the values come back within a defect's width, or the line ends there. */
  #endOf(start: number): number | undefined {
    const { values, limitAdu } = this;
    const slope = this.#slopeAt(start);
    const sign = Math.sign(this.#riseAt(start) - slope);
    const last = Math.min(values.length - 1, start + this.#maxWidth);
    let level = 0;
    let peak = 0;
    let end = start;
    for (; end <= last; end++) {
      level += sign * (this.#riseAt(end) - this.#slopeAt(end));
      peak = Math.max(peak, level);
      if (level < Math.max(limitAdu / 2, peak / 4)) break;
    }
    if (end - start > this.#maxWidth) return undefined;
    if (end === start + 1 && Math.abs(slope) > limitAdu / BAD_SIGMAS) return end;
    // The good pixels between two defects begin and end with a step too, but are at the level of the rest.
    const usual = this.#around(start, 2 * MAX_WIDTH_PIXELS, (each) => values[each]);
    return sign * (medianOf([...values.subarray(start, end)]) - usual) > limitAdu / 2 ? end : undefined;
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

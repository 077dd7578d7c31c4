import { type FrameShape, PIXEL_TYPES, type PixelArray, pixelCountOf } from "../base/pixels.js";
import { medianOf, SIGMA_PER_MAD, sampleIndices } from "./statistics.js";

/** Each value is judged against the median of so many frames, which is sound while at most three of them are hit. */
const BATCH_FRAMES = 7;
const CLIP_SIGMAS = 5;
/** How far the second lowest of a batch lies below its median, on average. */
const LOWER_SPREAD_SIGMAS = 0.76;
/** Whole numbers may all be equal although there is noise. */
const LEAST_INTEGER_NOISE_ADU = 0.5;

/** The mean of frames without their cosmic rays, in memory that does not grow with their number. */
export class Combiner {
  /** The noise of a typical pixel in one frame, once there have been two. */
  noiseAdu = 0;
  #frames = 0;
  /** How many of the frames are in the sums. */
  #summed = 0;
  readonly #batch: (Float32Array | Float64Array)[] = [];
  readonly #sums: Float64Array;
  readonly #counts: Uint32Array;
  readonly #Values: Float32ArrayConstructor | Float64ArrayConstructor;

  constructor(private readonly shape: FrameShape) {
    this.#sums = new Float64Array(pixelCountOf(shape));
    this.#counts = new Uint32Array(pixelCountOf(shape));
    const fitsFloat32 = PIXEL_TYPES[shape.pixelType].bytes < 4 || shape.pixelType === "float32";
    this.#Values = fitsFloat32 ? Float32Array : Float64Array;
  }

  add(pixels: PixelArray): void {
    const place = this.#frames++ % BATCH_FRAMES;
    this.#batch[place] ??= new this.#Values(this.#sums.length);
    this.#batch[place].set(pixels);
    if (place === BATCH_FRAMES - 1) this.#sumBatch();
  }

  /** NaN where a pixel never had a finite value. */
  finish(): Float32Array | Float64Array {
    if (this.#summed < this.#frames) this.#sumBatch();
    const means = new this.#Values(this.#sums.length);
    for (let index = 0; index < means.length; index++) means[index] = this.#sums[index] / this.#counts[index];
    return means;
  }

  #measureNoise(): void {
    const [one, other = one] = this.#batch;
    const differences = sampleIndices(one.length).map((index) => one[index] - other[index]);
    const centre = medianOf(differences);
    const noiseAdu = (SIGMA_PER_MAD * medianOf(differences.map((value) => Math.abs(value - centre)))) / Math.SQRT2;
    this.noiseAdu = Math.max(noiseAdu || 0, this.shape.pixelType.startsWith("float") ? 0 : LEAST_INTEGER_NOISE_ADU);
  }

  /** The new frames come first in the batch. A last batch that is short is filled up by frames that are summed already. */
  #sumBatch(): void {
    this.#measureNoise();
    const batch = this.#batch;
    const newFrames = this.#frames - this.#summed;
    const sorted = new Float64Array(BATCH_FRAMES);
    for (let index = 0; index < this.#sums.length; index++) {
      const count = sortInto(sorted, batch, index);
      // Cosmic rays only add light, so of two middle values the lower one is taken, and the spread is that below it.
      const median = sorted[Math.max(0, count - 1) >> 1];
      const ownNoiseAdu = (median - sorted[count >= 5 ? 1 : 0]) / LOWER_SPREAD_SIGMAS;
      const reach = CLIP_SIGMAS * Math.max(this.noiseAdu, ownNoiseAdu);
      for (let frame = 0; frame < newFrames; frame++) {
        const value = batch[frame][index];
        if (!(Math.abs(value - median) <= reach)) continue;
        this.#sums[index] += value;
        this.#counts[index]++;
      }
    }
    this.#summed = this.#frames;
  }
}

/** Sorts one pixel's finite values by insertion, and returns how many there are. */
function sortInto(sorted: Float64Array, frames: PixelArray[], index: number): number {
  let count = 0;
  for (let frame = 0; frame < frames.length; frame++) {
    const value = frames[frame][index];
    if (!Number.isFinite(value)) continue;
    let place = count++;
    for (; place > 0 && sorted[place - 1] > value; place--) sorted[place] = sorted[place - 1];
    sorted[place] = value;
  }
  return count;
}

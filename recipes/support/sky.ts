import type { Frame, PixelArray } from "envision-fgf";
import type { Region } from "./region.js";

/** Enough to know the noise to about 4 %. */
const MAX_SAMPLES = 400;
/** A star may fill much of a window of up to this side, so only its border counts as sky. */
const SMALL_WINDOW_PIXELS = 64;
/** Steps by powers of the plastic number cover a rectangle evenly, and never fall in with a pattern of columns. */
const STEP_X = 0.754_877_666_2;
const STEP_Y = STEP_X ** 2;
const SHARE_WITHIN_ONE_SIGMA = 0.683;
const CLIP_SIGMAS = 4;
/** What rounding to whole numbers adds. It is there even if all the samples are equal. */
const ROUNDING_NOISE_ADU = Math.sqrt(1 / 12);

/** The value that sorting the first `count` would put at `rank`. It reorders them. */
function select(values: Float64Array, count: number, rank: number): number {
  let start = 0;
  let end = count;
  for (;;) {
    const pivot = values[rank];
    const firstEqual = moveToFront(values, start, end, pivot, false);
    if (rank < firstEqual) {
      end = firstEqual;
      continue;
    }
    start = moveToFront(values, firstEqual, end, pivot, true);
    if (rank < start) return pivot;
  }
}

/** Puts the values below the pivot first, or those equal to it, and returns where they end. */
function moveToFront(values: Float64Array, start: number, end: number, pivot: number, takesEqual: boolean): number {
  let front = start;
  // Noise defeats branch prediction, so every value is swapped and only the count depends on it.
  for (let index = start; index < end; index++) {
    const value = values[index];
    values[index] = values[front];
    values[front] = value;
    front += takesEqual ? +(value === pivot) : +(value < pivot);
  }
  return front;
}

/** The level and noise of the sky, from a sample of a region's pixels with the stars clipped away. */
export class SkyEstimate {
  /** Both are NaN if the region has no finite pixel. */
  levelAdu = Number.NaN;
  noiseAdu = Number.NaN;
  readonly #samples = new Float64Array(MAX_SAMPLES);
  readonly #distances = new Float64Array(MAX_SAMPLES);
  #count = 0;

  measure(frame: Frame, region: Region): void {
    const { pixels } = frame;
    const first = region.top * region.stride + region.left;
    this.#count = 0;
    if (Math.max(region.width, region.height) <= SMALL_WINDOW_PIXELS) this.#sampleBorder(pixels, first, region);
    else this.#sampleEvenly(pixels, first, region);
    if (this.#count === 0) this.#sampleAny(pixels, first, region);
    if (this.#count > 0) this.#estimate(frame.pixelType.startsWith("float"));
    else this.levelAdu = this.noiseAdu = Number.NaN;
  }

  #take(value: number): void {
    if (Number.isFinite(value)) this.#samples[this.#count++] = value;
  }

  #sampleBorder(pixels: PixelArray, first: number, { width, height, stride }: Region): void {
    for (let y = 0; y < height; y++) {
      const step = y === 0 || y === height - 1 ? 1 : Math.max(1, width - 1);
      for (let x = 0; x < width; x += step) this.#take(pixels[first + y * stride + x]);
    }
  }

  #sampleEvenly(pixels: PixelArray, first: number, { width, height, stride }: Region): void {
    for (let index = 0; index < MAX_SAMPLES; index++) {
      const x = index * STEP_X - Math.floor(index * STEP_X);
      const y = index * STEP_Y - Math.floor(index * STEP_Y);
      this.#take(pixels[first + Math.floor(y * height) * stride + Math.floor(x * width)]);
    }
  }

  /** For a region that is NaN wherever the other two look. */
  #sampleAny(pixels: PixelArray, first: number, { width, height, stride }: Region): void {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width && this.#count < MAX_SAMPLES; x++) this.#take(pixels[first + y * stride + x]);
    }
  }

  /** Quantiles find the sky among the stars, but move in whole ADU; the mean of what they keep does not. */
  #estimate(isFloat: boolean): void {
    const leastNoiseAdu = isFloat ? 0 : ROUNDING_NOISE_ADU;
    const samples = this.#samples;
    const count = this.#count;
    const median = select(samples, count, (count - 1) >> 1);
    for (let index = 0; index < count; index++) this.#distances[index] = Math.abs(samples[index] - median);
    const roughNoise = select(this.#distances, count, Math.floor(SHARE_WITHIN_ONE_SIGMA * (count - 1)));
    const reach = CLIP_SIGMAS * Math.max(roughNoise, leastNoiseAdu);
    let kept = 0;
    let sum = 0;
    let squares = 0;
    for (let index = 0; index < count; index++) {
      const offset = samples[index] - median;
      if (Math.abs(offset) > reach) continue;
      kept++;
      sum += offset;
      squares += offset * offset;
    }
    this.levelAdu = median + sum / kept;
    this.noiseAdu = Math.sqrt(Math.max(leastNoiseAdu ** 2, squares / kept - (sum / kept) ** 2));
  }
}

import type { Frame } from "../base/frame.js";
import type { PixelArray } from "../base/pixels.js";
import type { Region } from "../kernels/region.js";
import { ROUNDING_NOISE_ADU } from "./noise.js";
import { Sample } from "./quantiles.js";

/** Enough to know the noise to about 4 %. */
const MAX_SAMPLES = 400;
/** A star may fill much of a window of up to this side, so only its border counts as sky. */
const SMALL_WINDOW_PIXELS = 64;
/** Steps by powers of the plastic number cover a rectangle evenly, and never fall in with a pattern of columns. */
const STEP_X = 0.754_877_666_2;
const STEP_Y = STEP_X ** 2;
const SHARE_WITHIN_ONE_SIGMA = 0.683;
const CLIP_SIGMAS = 4;

/** The level and noise of the sky, from a sample of a region's pixels with the stars clipped away. */
export class SkyEstimate {
  /** Both are NaN if the region has no finite pixel. */
  levelAdu = Number.NaN;
  noiseAdu = Number.NaN;
  readonly #levels = new Sample(MAX_SAMPLES);
  readonly #samples = this.#levels.values;
  readonly #distances = new Sample(MAX_SAMPLES);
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
    const distances = this.#distances;
    this.#levels.count = distances.count = count;
    this.#levels.selectMedian();
    const median = this.#levels.selected;
    for (let index = 0; index < count; index++) distances.values[index] = Math.abs(samples[index] - median);
    distances.select(Math.floor(SHARE_WITHIN_ONE_SIGMA * (count - 1)));
    const reach = CLIP_SIGMAS * Math.max(distances.selected, leastNoiseAdu);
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

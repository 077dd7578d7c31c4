import type { Pixels } from "../base/pixels.js";
import { SIGMA_PER_MAD } from "../calibration/statistics.js";
import type { Region } from "../kernels/region.js";
import { Sample } from "./quantiles.js";

/** Places along each axis. So many give the noise to about 5 %. */
const SAMPLES_PER_AXIS = 17;
const CLIP_SIGMAS = 4;
/** What rounding to whole numbers adds. It is there even if all the samples are equal. */
export const ROUNDING_NOISE_ADU = Math.sqrt(1 / 12);
/** In a float frame without any noise, what is smaller than this share of the level is taken for rounding. */
const FLOAT_RESOLUTION = 1e-6;

/**
 * The noise from pixel to pixel. It comes from the curvature of 3 x 3 pixels along both axes at once, to which a sloping
 * sky and a bad row or column add nothing, and a star little.
 */
export class PixelNoise {
  adu = Number.NaN;
  readonly #sample = new Sample(SAMPLES_PER_AXIS ** 2);

  measure(frame: Pixels, { left, top, width, height, stride }: Region): void {
    const { pixels, pixelType } = frame;
    const sample = this.#sample;
    const { values } = sample;
    const columns = Math.min(SAMPLES_PER_AXIS, width - 2);
    const rows = Math.min(SAMPLES_PER_AXIS, height - 2);
    let count = 0;
    let level = 0;
    for (let row = 0; row < rows; row++) {
      const start = (top + 1 + (((row * (height - 2)) / rows) | 0)) * stride + left + 1;
      for (let column = 0; column < columns; column++) {
        const at = start + (((column * (width - 2)) / columns) | 0);
        const above = pixels[at - stride - 1] - 2 * pixels[at - stride] + pixels[at - stride + 1];
        const middle = pixels[at - 1] - 2 * pixels[at] + pixels[at + 1];
        const below = pixels[at + stride - 1] - 2 * pixels[at + stride] + pixels[at + stride + 1];
        values[count] = Math.abs(above - 2 * middle + below) / 6;
        if (!(values[count] < Number.POSITIVE_INFINITY)) continue;
        level += Math.abs(pixels[at]);
        count++;
      }
    }
    sample.count = count;
    sample.selectMedian();
    const isFloat = pixelType === "float32" || pixelType === "float64";
    const leastAdu = isFloat ? (FLOAT_RESOLUTION * level) / count + 1e-30 : ROUNDING_NOISE_ADU;
    const reach = CLIP_SIGMAS * Math.max(SIGMA_PER_MAD * sample.selected, leastAdu);
    let kept = 0;
    let squares = 0;
    for (let index = 0; index < count; index++) {
      if (values[index] > reach) continue;
      kept++;
      squares += values[index] * values[index];
    }
    this.adu = Math.max(Math.sqrt(squares / kept), leastAdu);
  }
}

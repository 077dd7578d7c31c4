import { FWHM_PER_SIGMA } from "../base/gaussian.js";
import type { Blob } from "./blob.js";
import type { BlobFit } from "./fitting/blob-fit.js";
import { Outline } from "./outline.js";
import type { Patch } from "./patch.js";

/** Anything narrower lies in one row of pixels, as a defect does. */
const MIN_FWHM_PIXELS = 1.1;
const MAX_ELONGATION = 5;
/** Despiking lowers pure noise by this many of its standard deviations, on average. */
const DESPIKING_BIAS = 0.34;
/** What `misfit` may be. */
const MAX_MISFIT = 0.25;
/** Next to its brighter half a star has at least this share of its height. A cluster of hot pixels has nothing. */
const MIN_SKIRT = 0.03;
/** Nor does it have less than this share of what its model predicts there, on any of its four sides. */
const MIN_SKIRT_OF_MODEL = 0.15;
/** A wider blob leaves too little sky to tell it from a swell of that. Up to the second figure, a tight window will do. */
const MAX_FWHM_SHARE_OF_PATCH = 0.6;
const TIGHT_FWHM_PIXELS = 12;

function leavesSky(blob: Blob, { width, height }: Patch): boolean {
  const mostX = Math.max(MAX_FWHM_SHARE_OF_PATCH * width, Math.min(width, TIGHT_FWHM_PIXELS));
  const mostY = Math.max(MAX_FWHM_SHARE_OF_PATCH * height, Math.min(height, TIGHT_FWHM_PIXELS));
  return FWHM_PER_SIGMA * Math.sqrt(blob.xx) <= mostX && FWHM_PER_SIGMA * Math.sqrt(blob.yy) <= mostY;
}

/** Tells a fitted star from noise, defects and parts of larger things. */
export class Likeness {
  /** The fit's SNR against all that the model leaves in the sky around it, which may be more than a pixel's noise. */
  significance = Number.NaN;
  /** How far the light stands out of the noise once all that is only a pixel wide has been taken away. */
  support = Number.NaN;
  /** The share of the light's energy that the model leaves unexplained. */
  misfit = Number.NaN;
  readonly #outline = new Outline();
  /** For each side of the star: the light of its skirt, what the model has there, and its pixels. */
  readonly #skirts = new Float64Array(4 * 3);
  #peak = Number.NaN;

  /** Sets the three figures too. */
  hasStarShape(blob: Blob, patch: Patch, fit: BlobFit): boolean {
    const isInside = blob.x > -0.7 && blob.y > -0.7 && blob.x < patch.width - 0.3 && blob.y < patch.height - 0.3;
    if (!isInside || !(blob.minor * FWHM_PER_SIGMA >= MIN_FWHM_PIXELS) || blob.major > MAX_ELONGATION * blob.minor)
      return false;
    if (!leavesSky(blob, patch)) return false;
    this.#weigh(blob, patch, fit);
    return this.misfit <= MAX_MISFIT && this.#hasSkirt(blob, patch, fit) && this.#outline.isClosed(blob, patch, fit);
  }

  #weigh(blob: Blob, { values, despiked, width, height }: Patch, { weights, noiseAdu, snr }: BlobFit): void {
    const { shape } = blob;
    let energy = 0;
    let support = 0;
    let misfit = 0;
    let skySquares = 0;
    let skyCount = 0;
    let peak = 0;
    for (let row = 0; row < height; row++) {
      for (let column = 0, at = row * width; column < width; column++, at++) {
        if (Number.isNaN(values[at])) continue;
        const g = shape[at];
        const sky = blob.sky + row * blob.slopeY + column * blob.slopeX;
        const residual = values[at] - sky - blob.height * g;
        // A thin defect is no fault of the model's, so an outlier counts only with what despiking leaves of it.
        const fault = weights[at] > 0 ? residual : despiked[at] - sky - blob.height * g;
        energy += g * g;
        support += g * (despiked[at] - sky + DESPIKING_BIAS * noiseAdu);
        if (g > 0.03) misfit += fault * fault - noiseAdu * noiseAdu;
        else if (weights[at] > 0) {
          skySquares += residual * residual;
          skyCount++;
        }
        if (g > 0.3 && weights[at] > 0 && values[at] - sky > peak) peak = values[at] - sky;
      }
    }
    const scatterAdu = Math.max(noiseAdu, Math.sqrt(skySquares / (skyCount + 1)));
    this.significance = (snr * noiseAdu) / scatterAdu;
    this.support = support / Math.sqrt(energy) / scatterAdu;
    this.misfit = misfit / (blob.height * blob.height * energy);
    this.#peak = peak;
  }

  #hasSkirt(blob: Blob, { values, width, height }: Patch, { noiseAdu, hasFlatTop }: BlobFit): boolean {
    const half = this.#peak / 2;
    const skirts = this.#skirts.fill(0);
    for (let row = 0; row < height; row++) {
      for (let column = 0, at = row * width; column < width; column++, at++) {
        const sky = blob.sky + row * blob.slopeY + column * blob.slopeX;
        if (blob.shape[at] < 0.05 || !(values[at] - sky > half)) continue;
        for (let side = 0; side < 4; side++) {
          const x = column + (side === 0 ? -1 : side === 1 ? 1 : 0);
          const y = row + (side === 2 ? -1 : side === 3 ? 1 : 0);
          if (x < 0 || y < 0 || x >= width || y >= height || !(values[y * width + x] - sky <= half)) continue;
          skirts[3 * side] += values[y * width + x] - sky;
          skirts[3 * side + 1] += blob.height * blob.shape[y * width + x];
          skirts[3 * side + 2]++;
        }
      }
    }
    let sum = 0;
    let count = 0;
    for (let at = 0; at < skirts.length; at += 3) {
      const light = skirts[at] + 3 * noiseAdu * Math.sqrt(skirts[at + 2]);
      if (!hasFlatTop && light < MIN_SKIRT_OF_MODEL * skirts[at + 1]) return false;
      sum += skirts[at];
      count += skirts[at + 2];
    }
    return sum / count > Math.max(MIN_SKIRT * this.#peak, (2 * noiseAdu) / Math.sqrt(count));
  }
}

import { MAX_PATCH_PIXELS } from "./patch.js";
import type { StarMeter } from "./star-meter.js";

/** A pixel with less weight than this in the star's fit is a defect, or belongs to another star. */
const LEAST_WEIGHT = 0.1;

/** A measured star's pixels above the sky, for a further fit. What does not belong to it is replaced by its model. */
export class Cutout {
  readonly light = new Float64Array(MAX_PATCH_PIXELS);
  width = 0;
  height = 0;
  /** The highest pixel that was not replaced. */
  peakAdu = Number.NaN;

  take({ patch, blob, fit }: StarMeter): void {
    const { width, height, values } = patch;
    let peakAdu = Number.NEGATIVE_INFINITY;
    for (let row = 0; row < height; row++) {
      for (let column = 0, at = row * width; column < width; column++, at++) {
        const isOwn = fit.weights[at] >= LEAST_WEIGHT;
        this.light[at] = isOwn
          ? values[at] - blob.sky - column * blob.slopeX - row * blob.slopeY
          : blob.height * blob.shape[at];
        if (isOwn && blob.shape[at] > 0.1 && this.light[at] > peakAdu) peakAdu = this.light[at];
      }
    }
    this.width = width;
    this.height = height;
    this.peakAdu = peakAdu;
  }
}

/** What a fit to a cutout gives, in its pixels and above its sky. */
export class FittedStar {
  x = Number.NaN;
  y = Number.NaN;
  fwhmX = Number.NaN;
  fwhmY = Number.NaN;
  flux = Number.NaN;
  level = Number.NaN;
}

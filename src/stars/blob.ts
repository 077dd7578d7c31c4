import { MAX_PATCH_PIXELS, type Patch } from "./patch.js";

/** An elliptical Gaussian on a sloping sky, in the pixels of a patch. */
export class Blob {
  x = Number.NaN;
  y = Number.NaN;
  /** The blob's covariance matrix. */
  xx = Number.NaN;
  xy = Number.NaN;
  yy = Number.NaN;
  height = Number.NaN;
  /** The sky at the patch's first pixel, and its rise for each column and row. */
  sky = Number.NaN;
  slopeX = Number.NaN;
  slopeY = Number.NaN;
  /** The standard deviations along its own axes, as `render` left them. */
  major = Number.NaN;
  minor = Number.NaN;
  /** The Gaussian at each pixel of the patch, for a height of 1. */
  readonly shape = new Float64Array(MAX_PATCH_PIXELS);

  render({ width, height }: Patch): void {
    const { shape, x, y, xx, xy, yy } = this;
    const halfGap = Math.sqrt((xx - yy) ** 2 / 4 + xy * xy);
    this.major = Math.sqrt((xx + yy) / 2 + halfGap);
    this.minor = Math.sqrt((xx + yy) / 2 - halfGap);
    // Along a row it is a Gaussian of this variance. From its top, each value is the last one times a falling ratio.
    const variance = xx - (xy * xy) / yy;
    const fall = Math.exp(-1 / variance);
    for (let row = 0; row < height; row++) {
      const centre = x + ((row - y) * xy) / yy;
      const nearest = centre > 0 ? (centre < width - 1 ? (centre + 0.5) | 0 : width - 1) : 0;
      const offset = nearest - centre;
      const top = Math.exp((-offset * offset) / (2 * variance) - (row - y) ** 2 / (2 * yy));
      const firstRatio = Math.exp(-(offset + 0.5) / variance);
      const start = row * width;
      shape[start + nearest] = top;
      // Values are cut off at a tiny size, since arithmetic on still smaller ones is slow.
      for (let column = nearest + 1, value = top, ratio = firstRatio; column < width; column++, ratio *= fall) {
        value = value > 1e-12 ? value * ratio : 0;
        shape[start + column] = value;
      }
      for (let column = nearest - 1, value = top, ratio = fall / firstRatio; column >= 0; column--, ratio *= fall) {
        value = value > 1e-12 ? value * ratio : 0;
        shape[start + column] = value;
      }
    }
  }
}

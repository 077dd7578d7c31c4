import type { PixelArray, Pixels } from "../base/pixels.js";
import type { Region } from "../kernels/region.js";
import { Sample } from "./quantiles.js";

const MIN_RADIUS = 6;
/** A star that needs more is binned, which bounds the work. */
export const MAX_RADIUS = 24;
export const MAX_PATCH_SIDE = 2 * MAX_RADIUS + 1;
export const MAX_PATCH_PIXELS = MAX_PATCH_SIDE ** 2;

/** The pixels around a star, binned if it is wide. Positions in it are indices from 0. */
export class Patch {
  /** Row by row, with NaN for what is not finite. */
  readonly values = new Float64Array(MAX_PATCH_PIXELS);
  /** The same, with each pixel lowered to the brighter of its neighbours along either axis. That erases thin defects. */
  readonly despiked = new Float64Array(MAX_PATCH_PIXELS);
  width = 0;
  height = 0;
  /** Where it begins in the frame, and how many of the frame's pixels make one of its own along each axis. */
  left = 0;
  top = 0;
  step = 1;
  /** Binning would hide a thin defect in a wide star, so a pixel this far above its neighbours is first replaced by them. */
  spikeAdu = Number.NaN;
  readonly #sample = new Sample(MAX_PATCH_SIDE);

  /** Takes what `bounds` has of the pixels that are up to `reach` from (x, y), binned by `step`. */
  load(frame: Pixels, bounds: Region, x: number, y: number, reach: number, step: number): void {
    const radius = Math.min(MAX_RADIUS, Math.max(MIN_RADIUS, Math.ceil(reach / step)));
    this.step = step;
    this.left = Math.max(bounds.left, x - radius * step);
    this.top = Math.max(bounds.top, y - radius * step);
    this.width = Math.max(0, ((Math.min(bounds.left + bounds.width, x + (radius + 1) * step) - this.left) / step) | 0);
    this.height = Math.max(0, ((Math.min(bounds.top + bounds.height, y + (radius + 1) * step) - this.top) / step) | 0);
    if (step === 1) this.#copy(frame);
    else this.#bin(frame);
    this.#despike();
  }

  /** Gives the blob a sky from the medians of the patch's four edges. */
  guessSky(blob: { sky: number; slopeX: number; slopeY: number }): void {
    const { width, height } = this;
    const sample = this.#sample;
    this.#selectMedian(0, width, height);
    const left = sample.selected;
    this.#selectMedian(width - 1, width, height);
    const right = sample.selected;
    this.#selectMedian(0, 1, width);
    const top = sample.selected;
    this.#selectMedian((height - 1) * width, 1, width);
    const bottom = sample.selected;
    // Other light only raises an edge, so the axis with the lower mean is the more trustworthy.
    const byColumns = (left + right) / 2;
    const byRows = (top + bottom) / 2;
    const trustsRows = byRows < byColumns || Number.isNaN(byColumns);
    const level = trustsRows ? byRows : byColumns;
    const excess = Math.abs(byRows - byColumns);
    const riseX = right - left;
    const riseY = bottom - top;
    // What raises one edge by so much would pass for a slope. It is taken off again.
    const trueX = trustsRows ? Math.sign(riseX) * Math.max(0, Math.abs(riseX) - 2 * excess) : riseX;
    const trueY = trustsRows ? riseY : Math.sign(riseY) * Math.max(0, Math.abs(riseY) - 2 * excess);
    blob.slopeX = trueX / (width - 1) || 0;
    blob.slopeY = trueY / (height - 1) || 0;
    blob.sky = level - (blob.slopeX * (width - 1) + blob.slopeY * (height - 1)) / 2;
  }

  #selectMedian(first: number, step: number, count: number): void {
    const sample = this.#sample;
    sample.count = 0;
    for (let index = 0; index < count; index++) {
      const value = this.despiked[first + index * step];
      if (!Number.isNaN(value)) sample.values[sample.count++] = value;
    }
    sample.selectMedian();
  }

  #copy({ pixels, width: stride }: Pixels): void {
    const { values, width, height } = this;
    for (let row = 0; row < height; row++) {
      const start = (this.top + row) * stride + this.left;
      // A number less itself is 0, but an infinity less itself is NaN.
      for (let column = 0; column < width; column++) {
        const value = pixels[start + column];
        values[row * width + column] = value - (value - value);
      }
    }
  }

  #bin({ pixels, width: stride }: Pixels): void {
    const { values, width, height, step } = this;
    const lastInner = pixels.length - 2 * stride - 1;
    for (let row = 0; row < height; row++) {
      let corner = (this.top + row * step) * stride + this.left;
      for (let column = 0; column < width; column++, corner += step) {
        let sum = 0;
        let count = 0;
        for (let y = 0; y < step; y++) {
          for (let x = 0; x < step; x++) {
            const at = corner + y * stride + x;
            if (pixels[at] - pixels[at] !== 0) continue;
            const across =
              at < 2 * stride || at > lastInner
                ? 0
                : this.#isSpike(pixels, at, 1)
                  ? 1
                  : this.#isSpike(pixels, at, stride)
                    ? stride
                    : 0;
            sum += across === 0 ? pixels[at] : (pixels[at - across] + pixels[at + across]) / 2;
            count++;
          }
        }
        values[row * width + column] = sum / count;
      }
    }
  }

  /** Along one axis. At the top of a wide star the first step down is a third of the second, and never more. */
  #isSpike(pixels: PixelArray, at: number, step: number): boolean {
    const limit = pixels[at] - this.spikeAdu;
    if (!(pixels[at - step] < limit && pixels[at + step] < limit)) return false;
    const near = pixels[at - step] + pixels[at + step];
    return 2 * limit - near > near - pixels[at - 2 * step] - pixels[at + 2 * step];
  }

  #despike(): void {
    const { values, despiked, width, height } = this;
    for (let row = 0; row < height; row++) {
      const up = row > 0 ? -width : width;
      const down = row + 1 < height ? width : -width;
      for (let column = 0, at = row * width; column < width; column++, at++) {
        const across = Math.max(values[column > 0 ? at - 1 : at + 1], values[column + 1 < width ? at + 1 : at - 1]);
        const along = Math.max(values[at + up], values[at + down]);
        // In this form a NaN neighbour lowers nothing.
        let lowered = values[at];
        if (across < lowered) lowered = across;
        if (along < lowered) lowered = along;
        despiked[at] = lowered;
      }
    }
  }
}

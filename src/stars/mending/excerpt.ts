import type { Pixels } from "../../base/pixels.js";
import { Region } from "../../kernels/region.js";
import { Sample } from "../quantiles.js";

const MAX_RADIUS = 63;
const MAX_SIDE = 2 * MAX_RADIUS + 1;

/** A copy of the pixels around a star, which may be changed. */
export class Excerpt implements Pixels {
  readonly pixels = new Float64Array(MAX_SIDE ** 2);
  readonly pixelType = "float64";
  width = 0;
  height = 0;
  /** Where it begins in the image. */
  left = 0;
  top = 0;
  skyAdu = Number.NaN;
  readonly whole = new Region();
  readonly #border = new Sample(4 * MAX_SIDE);

  load(image: Pixels, column: number, row: number, reach: number): void {
    const { pixels } = this;
    const source = image.pixels;
    const radius = Math.min(MAX_RADIUS, reach);
    const border = this.#border;
    this.left = Math.max(0, column - radius);
    this.top = Math.max(0, row - radius);
    const width = Math.max(0, Math.min(image.width, column + radius + 1) - this.left);
    const height = Math.max(0, Math.min(image.height, row + radius + 1) - this.top);
    this.width = this.whole.width = width;
    this.height = this.whole.height = height;
    border.count = 0;
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const value = source[(this.top + y) * image.width + this.left + x];
        const isOnBorder = x === 0 || y === 0 || x === width - 1 || y === height - 1;
        pixels[y * width + x] = value;
        if (isOnBorder && Number.isFinite(value)) border.values[border.count++] = value;
      }
    }
    border.selectMedian();
    this.skyAdu = border.selected;
  }
}

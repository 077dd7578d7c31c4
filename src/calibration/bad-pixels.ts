import type { Frame } from "../base/frame.js";
import type { PixelArray } from "../base/pixels.js";

/** How far from a bad pixel a good one may be, to stand in for it. */
const MAX_REACH_PIXELS = 2;

/** The bad pixels of frames of one geometry. */
export class BadPixels {
  readonly #indices: number[] = [];

  /** `map` has the frames' size, and is 0 where they are good. */
  constructor(private readonly map: PixelArray) {
    for (let index = 0; index < map.length; index++) if (map[index] !== 0) this.#indices.push(index);
  }

  /** Gives each the mean of its nearest good neighbours, or NaN. */
  mend({ pixels, width, height }: Pick<Frame, "pixels" | "width" | "height">): void {
    for (let entry = 0; entry < this.#indices.length; entry++)
      this.#mendOne(pixels, width, height, this.#indices[entry]);
  }

  #mendOne(pixels: PixelArray, width: number, height: number, index: number): void {
    const x = index % width;
    const y = (index - x) / width;
    let sum = 0;
    let count = 0;
    for (let reach = 1; count === 0 && reach <= MAX_REACH_PIXELS; reach++) {
      for (let row = Math.max(0, y - reach); row <= Math.min(height - 1, y + reach); row++) {
        for (let column = Math.max(0, x - reach); column <= Math.min(width - 1, x + reach); column++) {
          const value = pixels[row * width + column];
          if (this.map[row * width + column] !== 0 || Number.isNaN(value)) continue;
          sum += value;
          count++;
        }
      }
    }
    pixels[index] = sum / count;
  }
}

import type { Frame, PixelArray } from "envision-fgf";
import type { LoadedImage } from "./image-file.js";

/** How far from a bad pixel a good one may be, to stand in for it. */
const MAX_REACH_PIXELS = 2;

/** A map whose pixels are 0 where the chip is good. */
export class BadPixels {
  /** In the map. */
  readonly #indices: number[] = [];

  constructor(readonly map: LoadedImage) {
    for (let index = 0; index < map.pixels.length; index++) if (map.pixels[index] !== 0) this.#indices.push(index);
  }

  /** Gives each the mean of its nearest good neighbours, or NaN. The map's pixel `first` lies under the frame's first. */
  mend(frame: Frame, first: number): void {
    const { pixels, width, height } = frame;
    const stride = this.map.width;
    for (let entry = 0; entry < this.#indices.length; entry++) {
      const x = (this.#indices[entry] % stride) - (first % stride);
      const y = Math.floor(this.#indices[entry] / stride) - Math.floor(first / stride);
      if (x < 0 || y < 0 || x >= width || y >= height) continue;
      pixels[y * width + x] = this.#meanAround(pixels, width, height, first, x, y);
    }
  }

  #meanAround(pixels: PixelArray, width: number, height: number, first: number, x: number, y: number): number {
    for (let reach = 1; reach <= MAX_REACH_PIXELS; reach++) {
      let sum = 0;
      let count = 0;
      for (let row = Math.max(0, y - reach); row <= Math.min(height - 1, y + reach); row++) {
        for (let column = Math.max(0, x - reach); column <= Math.min(width - 1, x + reach); column++) {
          const value = pixels[row * width + column];
          if (this.map.pixels[first + row * this.map.width + column] !== 0 || Number.isNaN(value)) continue;
          sum += value;
          count++;
        }
      }
      if (count > 0) return sum / count;
    }
    return Number.NaN;
  }
}

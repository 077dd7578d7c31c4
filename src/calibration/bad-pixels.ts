import type { Frame } from "../base/frame.js";
import type { PixelArray } from "../base/pixels.js";
import type { Size } from "./image-file.js";
import { medianOf, SIGMA_PER_MAD, sampleIndices } from "./statistics.js";

/** How far from a bad pixel a good one may be, to stand in for it. */
const MAX_REACH_PIXELS = 2;
/** A dark's pixel is bad if it differs from those around it by this many times what is usual. */
const BAD_SIGMAS = 8;

/** The bad pixels of frames of one geometry. */
export class BadPixels {
  readonly #indices: number[] = [];

  /** `map` has the frames' size, and is 0 where they are good. */
  constructor(private readonly map: PixelArray) {
    for (let index = 0; index < map.length; index++) if (map[index] !== 0) this.#indices.push(index);
  }

  /** Gives each the mean of its nearest good neighbours, or NaN. */
  mend({ pixels, width, height }: Frame): void {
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

/** How far each pixel lies above the median of the 3 x 3 around it. */
function excessesOf(pixels: PixelArray, { width, height }: Size): Float32Array {
  const around = new Float64Array(9);
  // Mirrored at the edges, so that a bad first column is outnumbered too.
  const mirrored = (at: number, length: number): number =>
    Math.max(0, at < length ? Math.min(Math.abs(at), length - 1) : length - 2);
  return Float32Array.from(pixels, (value, index) => {
    const x = index % width;
    const y = Math.floor(index / width);
    for (let each = 0; each < 9; each++)
      around[each] =
        pixels[mirrored(y - 1 + Math.floor(each / 3), height) * width + mirrored(x - 1 + (each % 3), width)];
    return value - around.sort()[4];
  });
}

/** A map that is 1 at a dark's hot, cold and NaN pixels. `frameNoiseAdu` is the noise of one of its frames. */
export function findBadPixels(dark: PixelArray, size: Size, frameNoiseAdu: number): Uint8Array {
  const excesses = excessesOf(dark, size);
  const usualAdu = SIGMA_PER_MAD * medianOf(sampleIndices(dark.length).map((index) => Math.abs(excesses[index])));
  // In a deep dark even a harmless pixel stands out, so it also has to stand out of a single frame.
  const limitAdu = BAD_SIGMAS * Math.max(usualAdu, frameNoiseAdu / 2);
  return Uint8Array.from(excesses, (excess) => (Math.abs(excess) <= limitAdu ? 0 : 1));
}

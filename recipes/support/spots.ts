import { type FrameShape, type ParamsOf, type PixelArray, z } from "envision-fgf";
import type { Arena } from "../../src/kernels/arena.js";
import type { Size } from "./image-file.js";
import { Marginals } from "./marginals.js";
import { type Image, Region } from "./region.js";

/** A quad cell. */
export const MIN_PITCH_PIXELS = 2;

export const GRID_PARAMS = {
  grid_x: z.int().min(1).default(8).describe("Subapertures along x"),
  grid_y: z.int().min(1).default(8).describe("Subapertures along y"),
  pitch: z.number().min(MIN_PITCH_PIXELS).default(16).describe("Side of a subaperture, pixels"),
  origin_x: z.number().default(0).describe("Pixels from the frame's edge to the first subaperture's, along x"),
  origin_y: z.number().default(0).describe("Pixels from the frame's edge to the first subaperture's, along y"),
  threshold: z.number().default(0).describe("Level that is taken off each pixel, ADU; pixels below it are left out"),
};

export type Grid = ParamsOf<typeof GRID_PARAMS>;

/** The first whole pixel of a subaperture. */
function edgeOf(origin: number, pitch: number, index: number): number {
  return Math.round(origin + index * pitch);
}

export function liesWithin({ grid_x, grid_y, pitch, origin_x, origin_y }: Grid, { width, height }: Size): boolean {
  const startsInside = edgeOf(origin_x, pitch, 0) >= 0 && edgeOf(origin_y, pitch, 0) >= 0;
  return startsInside && edgeOf(origin_x, pitch, grid_x) <= width && edgeOf(origin_y, pitch, grid_y) <= height;
}

/** Measures how far each spot of a Shack-Hartmann image is from the middle of its subaperture. */
export class SpotMeter {
  readonly #cell = new Region();
  readonly #marginals: Marginals;

  constructor(arena: Arena, largestFrame: FrameShape) {
    this.#marginals = new Marginals(arena, largestFrame);
  }

  /**
   * Writes the x grid and then the y grid, in pixels. A subaperture gets NaN if it is dark, if it is not all within
   * `size`, or if `mask` has no number other than 0 for it.
   */
  measure(image: Image, size: Size, grid: Grid, mask: PixelArray | undefined, slopes: PixelArray): void {
    const { grid_x, grid_y, pitch, origin_x, origin_y, threshold } = grid;
    const { width, height } = size;
    const count = grid_x * grid_y;
    for (let row = 0; row < grid_y; row++) {
      const top = edgeOf(origin_y, pitch, row);
      const bottom = edgeOf(origin_y, pitch, row + 1);
      for (let column = 0; column < grid_x; column++) {
        const index = row * grid_x + column;
        const left = edgeOf(origin_x, pitch, column);
        const right = edgeOf(origin_x, pitch, column + 1);
        if ((mask && !mask[index]) || left < 0 || top < 0 || right > width || bottom > height) {
          slopes[index] = slopes[count + index] = Number.NaN;
          continue;
        }
        this.#cell.select(image, left, top, right - left, bottom - top);
        this.#marginals.measure(this.#cell, threshold, threshold);
        const { x, y } = this.#marginals;
        x.takeMoments();
        y.takeMoments();
        // The grid is measured from the edge of the first pixel, which is half a pixel before its centre.
        slopes[index] = left + 0.5 + x.centre - (origin_x + (column + 0.5) * pitch);
        slopes[count + index] = top + 0.5 + y.centre - (origin_y + (row + 0.5) * pitch);
      }
    }
  }
}

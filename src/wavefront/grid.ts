import { z } from "../base/zod.js";
import type { Size } from "../calibration/image-file.js";

/** A quad cell. */
export const MIN_PITCH_PIXELS = 2;

export const GRID_PARAMS = {
  grid_x: z.int().min(1).default(8).describe("Subapertures along x"),
  grid_y: z.int().min(1).default(8).describe("Subapertures along y"),
  pitch: z.number().min(MIN_PITCH_PIXELS).default(16).describe("Side of a subaperture, pixels"),
  origin_x: z.number().default(0).describe("Pixels from the frame's edge to the first subaperture's, along x"),
  origin_y: z.number().default(0).describe("Pixels from the frame's edge to the first subaperture's, along y"),
  angle: z
    .number()
    .min(-180)
    .max(180)
    .default(0)
    .describe("By which the grid is turned about its middle, degrees from x towards y"),
  threshold: z.number().default(0).describe("Level that is taken off each pixel, ADU; pixels below it are left out"),
};

export type Grid = z.output<z.ZodObject<typeof GRID_PARAMS>>;

/** A subaperture along one axis: its first pixel, the one after its last, and its middle from the frame's edge. */
export interface Span {
  first: number;
  end: number;
  middle: number;
}

/** Subapertures that lie side by side on the same rows. `index` is the first one's, row by row. */
export interface Band {
  index: number;
  rows: Span;
  cells: Span[];
}

/**
 * The subapertures that lie wholly within the frame. They stay squares along the frame's axes when the grid is turned,
 * and shrink so that they do not overlap. Each is then a band by itself.
 */
export function bandsOf({ grid_x, grid_y, pitch, origin_x, origin_y, angle }: Grid, { width, height }: Size): Band[] {
  const cos = Math.cos((angle * Math.PI) / 180);
  const sin = Math.sin((angle * Math.PI) / 180);
  const half = Math.max(Math.abs(cos), Math.abs(sin)) / 2;
  const spanOf = (origin: number, pitches: number): Span => ({
    first: Math.round(origin + (pitches - half) * pitch),
    end: Math.round(origin + (pitches + half) * pitch),
    middle: origin + pitches * pitch,
  });
  const bands: Band[] = [];
  for (let row = 0; row < grid_y; row++) {
    let band: Band | undefined;
    for (let column = 0; column < grid_x; column++) {
      const x = column + 0.5 - grid_x / 2;
      const y = row + 0.5 - grid_y / 2;
      const columns = spanOf(origin_x, grid_x / 2 + cos * x - sin * y);
      const rows = spanOf(origin_y, grid_y / 2 + sin * x + cos * y);
      if (columns.first < 0 || rows.first < 0 || columns.end > width || rows.end > height) continue;
      if (band && angle === 0) band.cells.push(columns);
      else {
        band = { index: row * grid_x + column, rows, cells: [columns] };
        bands.push(band);
      }
    }
  }
  return bands;
}

export function liesWithin(grid: Grid, size: Size): boolean {
  return bandsOf(grid, size).reduce((sum, { cells }) => sum + cells.length, 0) === grid.grid_x * grid.grid_y;
}

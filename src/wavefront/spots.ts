import { type FrameShape, PIXEL_TYPES } from "../base/pixels.js";
import { z } from "../base/zod.js";
import type { Size } from "../calibration/image-file.js";
import type { Arena } from "../kernels/arena.js";
import type { Image } from "../kernels/region.js";
import { Scratch } from "../kernels/scratch.js";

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

export type Grid = z.output<z.ZodObject<typeof GRID_PARAMS>>;

/** The places of the kernel's totals over the subapertures that have a slope. */
export const TOTAL = { valid: 0, clipped: 1, tip: 2, tilt: 3, flux: 4 } as const;

const CELL_BYTES = 8;
const COLUMN_BYTES = 16;
/** The kernel sums this many columns at a time. */
const COLUMN_STEP = 8;
const SLOPE_BYTES = Float32Array.BYTES_PER_ELEMENT;

/** The first whole pixel of a subaperture. */
function edgeOf(origin: number, pitch: number, index: number): number {
  return Math.round(origin + index * pitch);
}

export function liesWithin({ grid_x, grid_y, pitch, origin_x, origin_y }: Grid, { width, height }: Size): boolean {
  const startsInside = edgeOf(origin_x, pitch, 0) >= 0 && edgeOf(origin_y, pitch, 0) >= 0;
  return startsInside && edgeOf(origin_x, pitch, grid_x) <= width && edgeOf(origin_y, pitch, grid_y) <= height;
}

/** The subapertures along one axis that lie wholly within the frame, as the kernel reads them. */
class Axis {
  first = 0;
  count = 0;
  /** The pixels from the frame's edge to the first of them, and those that they span. */
  start = 0;
  span = 0;
  address = 0;
  sides: Int32Array = new Int32Array();

  constructor(private readonly scratch: Scratch) {}

  lay(origin: number, pitch: number, cells: number, length: number): void {
    const edge = (index: number): number => edgeOf(origin, pitch, index);
    const inside = Array.from({ length: cells }, (_, index) => index).filter(
      (index) => edge(index) >= 0 && edge(index + 1) <= length,
    );
    this.first = inside[0] ?? 0;
    this.count = inside.length;
    this.start = edge(this.first);
    this.span = edge(this.first + this.count) - this.start;
    this.sides = Int32Array.from(inside, (index) => edge(index + 1) - edge(index));
    this.address = this.scratch.reserve(cells * CELL_BYTES);
    const { view } = this.scratch.arena;
    for (const [place, index] of inside.entries()) {
      view.setInt32(this.address + place * CELL_BYTES, this.sides[place], true);
      // The kernel measures back from the centre of the pixel after the last one.
      view.setFloat32(
        this.address + place * CELL_BYTES + 4,
        edge(index + 1) + 0.5 - (origin + (index + 0.5) * pitch),
        true,
      );
    }
  }
}

/** Measures how far each spot of a Shack-Hartmann image is from the middle of its subaperture. */
export class SpotMeter {
  readonly totals: Float64Array;
  readonly #totalsAddress: number;
  readonly #thresholdsAddress: number;
  readonly #x: Axis;
  readonly #y: Axis;
  readonly #columnsPlace: Scratch;
  #columnsAddress = 0;
  #gridX = 0;
  #gridY = 0;

  constructor(private readonly arena: Arena) {
    this.#thresholdsAddress = arena.allocate(128);
    this.#totalsAddress = this.#thresholdsAddress + 32;
    this.totals = arena.pixelsAt("float64", this.#totalsAddress, Object.keys(TOTAL).length);
    this.#x = new Axis(new Scratch(arena));
    this.#y = new Axis(new Scratch(arena));
    this.#columnsPlace = new Scratch(arena);
  }

  /** Lays the grid over frames of this size. */
  lay(
    { grid_x, grid_y, pitch, origin_x, origin_y, threshold }: Grid,
    { width, height }: Pick<FrameShape, "width" | "height">,
  ): void {
    this.#gridX = grid_x;
    this.#gridY = grid_y;
    this.#x.lay(origin_x, pitch, grid_x, width);
    this.#y.lay(origin_y, pitch, grid_y, height);
    this.#columnsAddress = this.#columnsPlace.reserve((width + COLUMN_STEP) * COLUMN_BYTES);
    this.arena.pixelsAt("float32", this.#thresholdsAddress, 4).fill(threshold);
    this.arena.pixelsAt("float64", this.#thresholdsAddress + 16, 2).fill(threshold);
  }

  /** Whether some subapertures are not wholly within the frame. `measure` leaves their slopes as they were. */
  get leavesFrame(): boolean {
    return this.#x.count < this.#gridX || this.#y.count < this.#gridY;
  }

  /**
   * Writes the x slopes and then the y slopes as float32, less those at `references`, and sets the totals. A
   * subaperture gets NaN if it is dark, or if its reference is NaN.
   */
  measure({ address, width, pixelType }: Image, slopes: number, references: number): void {
    const { kernels } = this.arena;
    const { code, bytes } = PIXEL_TYPES[pixelType];
    const x = this.#x;
    const y = this.#y;
    const columns = this.#columnsAddress;
    const gridBytes = this.#gridX * this.#gridY * SLOPE_BYTES;
    this.totals.fill(0);
    let top = y.start;
    for (let band = 0; x.count > 0 && band < y.count; top += y.sides[band++]) {
      const first = ((y.first + band) * this.#gridX + x.first) * SLOPE_BYTES;
      const source = address + (top * width + x.start) * bytes;
      kernels.sumSpotColumns(code, columns, source, width, x.span, y.sides[band], this.#thresholdsAddress);
      kernels.measureSpotBand(
        slopes + first,
        references + first,
        gridBytes,
        this.#totalsAddress,
        columns,
        x.address,
        x.count,
        y.address + band * CELL_BYTES,
      );
    }
  }
}

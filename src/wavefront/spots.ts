import { type FrameShape, PIXEL_TYPES } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { Image } from "../kernels/region.js";
import { Scratch } from "../kernels/scratch.js";
import { bandsOf, type Grid, type Span } from "./grid.js";

/** The places of the kernel's totals over the subapertures that have a slope. */
export const TOTAL = { valid: 0, clipped: 1, tip: 2, tilt: 3, flux: 4 } as const;

/** What the kernels need of a band. At the address `spans` are its rows, and then the columns of each of its cells. */
const BAND = { firstPixel: 0, columns: 1, rows: 2, slopeOffset: 3, cells: 4, spans: 5, length: 6 } as const;
const SPAN_BYTES = 8;
const COLUMN_BYTES = 16;
/** The kernel sums this many columns at a time. */
const COLUMN_STEP = 8;
const SLOPE_BYTES = Float32Array.BYTES_PER_ELEMENT;

/** Measures how far each spot of a Shack-Hartmann image is from the middle of its subaperture. */
export class SpotMeter {
  readonly totals: Float64Array;
  readonly #totalsAddress: number;
  readonly #thresholdsAddress: number;
  readonly #spansPlace: Scratch;
  readonly #columnsPlace: Scratch;
  #columnsAddress = 0;
  #gridBytes = 0;
  /** For each band, the numbers of `BAND`. */
  #bands = new Uint32Array();
  /** Whether some subapertures are not wholly within the frame. `measure` leaves their slopes as they were. */
  leavesFrame = false;

  constructor(private readonly arena: Arena) {
    this.#thresholdsAddress = arena.allocate(128);
    this.#totalsAddress = this.#thresholdsAddress + 32;
    this.totals = arena.pixelsAt("float64", this.#totalsAddress, Object.keys(TOTAL).length);
    this.#spansPlace = new Scratch(arena);
    this.#columnsPlace = new Scratch(arena);
  }

  /** Lays the grid over frames of this size. */
  lay(grid: Grid, { width, height }: Pick<FrameShape, "width" | "height">): void {
    const bands = bandsOf(grid, { width, height });
    const count = bands.reduce((sum, { cells }) => sum + cells.length, 0);
    let address = this.#spansPlace.reserve((bands.length + count) * SPAN_BYTES);
    const store = ({ first, end, middle }: Span): void => {
      this.arena.view.setInt32(address, end - first, true);
      // The kernel measures back from the centre of the pixel after the last one.
      this.arena.view.setFloat32(address + 4, end + 0.5 - middle, true);
      address += SPAN_BYTES;
    };
    const numbers = bands.flatMap(({ index, rows, cells }) => {
      const spans = address;
      for (const span of [rows, ...cells]) store(span);
      const columns = cells[cells.length - 1].end - cells[0].first;
      return [
        rows.first * width + cells[0].first,
        columns,
        rows.end - rows.first,
        index * SLOPE_BYTES,
        cells.length,
        spans,
      ];
    });
    this.#bands = Uint32Array.from(numbers);
    this.leavesFrame = count < grid.grid_x * grid.grid_y;
    this.#gridBytes = grid.grid_x * grid.grid_y * SLOPE_BYTES;
    this.#columnsAddress = this.#columnsPlace.reserve((width + COLUMN_STEP) * COLUMN_BYTES);
    this.arena.pixelsAt("float32", this.#thresholdsAddress, 4).fill(grid.threshold);
    this.arena.pixelsAt("float64", this.#thresholdsAddress + 16, 2).fill(grid.threshold);
  }

  /**
   * Writes the x slopes and then the y slopes as float32, less those at `references`, and sets the totals. A
   * subaperture gets NaN if it is dark, or if its reference is NaN.
   */
  measure({ address, width, pixelType }: Image, slopes: number, references: number): void {
    const { kernels } = this.arena;
    const { code, bytes } = PIXEL_TYPES[pixelType];
    const bands = this.#bands;
    const columns = this.#columnsAddress;
    this.totals.fill(0);
    for (let at = 0; at < bands.length; at += BAND.length) {
      const source = address + bands[at + BAND.firstPixel] * bytes;
      const offset = bands[at + BAND.slopeOffset];
      const spans = bands[at + BAND.spans];
      kernels.sumSpotColumns(
        code,
        columns,
        source,
        width,
        bands[at + BAND.columns],
        bands[at + BAND.rows],
        this.#thresholdsAddress,
      );
      kernels.measureSpotBand(
        slopes + offset,
        references + offset,
        this.#gridBytes,
        this.#totalsAddress,
        columns,
        spans + SPAN_BYTES,
        bands[at + BAND.cells],
        spans,
      );
    }
  }
}

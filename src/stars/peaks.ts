import type { FrameShape } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { Region } from "../kernels/region.js";
import type { PixelNoise } from "./noise.js";

export const MAX_PEAKS = 48;
/** A region of up to this many pixels gets cells of 2 x 2, and a larger one of 4 x 4. */
const FINE_REGION_PIXELS = 128 * 128;
const MAX_CELL_PIXELS = 32;
/** A level with fewer cells along both axes has no sky around a peak. */
const MIN_CELLS = 4;
/** How far a cell has to stand out. The bar is low, since a fit decides what is a star. */
const PEAK_SIGMAS = 4.5;
/** In a region of more pixels than this it rises, so that noise makes no more than a few peaks there either. */
const LOW_BAR_PIXELS = 2 ** 15;

/** A place that may hold a star. Positions are indices in the frame, from 0. */
export class Peak {
  x = Number.NaN;
  y = Number.NaN;
  /** The side of the cells in which it stands out most. A star's FWHM is about that. */
  side = 0;
  /** Its height above the sky times `side`, which is highest where the cells suit the star's size. */
  strength = Number.NaN;
  /** Roughly its light. */
  weight = Number.NaN;
  /** Peaks are tried from the lowest rank up. */
  rank = Number.NaN;
}

/**
 * Lists the places that stand out of the sky around them, at several scales. Hot pixels, bad columns and thin tracks
 * are taken out first, so they do not crowd the stars out of the list.
 */
export class PeakSearch {
  /** Only the first `count` are of the last search, in the order of their ranks. */
  readonly peaks = Array.from({ length: MAX_PEAKS }, () => new Peak());
  count = 0;
  /** Peaks are ranked by their distance from here. While it is NaN they are ranked by their light. */
  readonly near = { x: Number.NaN, y: Number.NaN };
  #new = new Peak();
  readonly #cells: Float32Array;
  readonly #cellsAddress: number;
  readonly #rowsAddress: number;
  #columns = 0;
  #rows = 0;
  #side = 0;

  constructor(
    private readonly arena: Arena,
    { width, height }: FrameShape,
  ) {
    // An earlier recipe may give a frame of as many pixels in any shape.
    const longestSide = Math.max(Math.min(width * height, 2 ** 16), width, height);
    const cellCount = Math.ceil(Math.max(FINE_REGION_PIXELS / 2, (width * height) / 8) + longestSide);
    this.#cellsAddress = arena.allocate(cellCount * Float32Array.BYTES_PER_ELEMENT);
    this.#cells = arena.pixelsAt("float32", this.#cellsAddress, cellCount);
    this.#rowsAddress = arena.allocate(
      arena.kernels.despikingBytes(Math.max(longestSide, Math.ceil((width * height) / 4))),
    );
  }

  /** The region has at least 4 x 4 pixels. */
  search(region: Region, noise: PixelNoise): void {
    const { typeCode, address, stride, width, height } = region;
    this.count = 0;
    this.#side = width * height <= FINE_REGION_PIXELS ? 2 : 4;
    this.#columns = Math.ceil(width / this.#side);
    this.#rows = Math.ceil(height / this.#side);
    this.arena.kernels.binDespiked(
      typeCode,
      this.#cellsAddress,
      address,
      stride,
      width,
      height,
      this.#side,
      this.#rowsAddress,
    );
    this.#scan(region, noise);
    while (this.#side < MAX_CELL_PIXELS && Math.max(this.#columns, this.#rows) >= 2 * MIN_CELLS) {
      this.#coarsen();
      this.#scan(region, noise);
    }
  }

  /** Each cell becomes the mean of 2 x 2, in place. */
  #coarsen(): void {
    const cells = this.#cells;
    const fineColumns = this.#columns;
    const fineRows = this.#rows;
    this.#columns = (fineColumns + 1) >> 1;
    this.#rows = (fineRows + 1) >> 1;
    this.#side *= 2;
    let target = 0;
    for (let row = 0; row < fineRows; row += 2) {
      const down = row + 1 < fineRows ? fineColumns : 0;
      for (let column = 0; column < fineColumns; column += 2) {
        const at = row * fineColumns + column;
        const right = column + 1 < fineColumns ? 1 : 0;
        cells[target++] = (cells[at] + cells[at + right] + cells[at + down] + cells[at + down + right]) / 4;
      }
    }
  }

  #scan(region: Region, noise: PixelNoise): void {
    const cells = this.#cells;
    const columns = this.#columns;
    const rows = this.#rows;
    const sigmas = Math.sqrt(
      PEAK_SIGMAS ** 2 + 3 * Math.max(0, Math.log((region.width * region.height) / LOW_BAR_PIXELS)),
    );
    const least = (sigmas * noise.adu) / this.#side;
    for (let row = 0; row < rows; row++) {
      // The sky is two cells away on either side. At an edge one side has to do.
      const up = row >= 2 ? -2 * columns : row + 2 < rows ? 2 * columns : 0;
      const down = row + 2 < rows ? 2 * columns : up;
      for (let column = 0, at = row * columns; column < columns; column++, at++) {
        const left = column >= 2 ? -2 : column + 2 < columns ? 2 : 0;
        const right = column + 2 < columns ? 2 : left;
        const overRow = cells[at] - (cells[at + left] + cells[at + right]) / 2;
        const overColumn = cells[at] - (cells[at + up] + cells[at + down]) / 2;
        // The better axis counts, so that a brighter neighbour on one side hides nothing.
        if (!(overRow > least || overColumn > least) || overRow + overColumn < least || !this.#isHighest(column, row))
          continue;
        this.#new.strength = (overRow > overColumn || Number.isNaN(overColumn) ? overRow : overColumn) * this.#side;
        this.#add(region, column, row);
      }
    }
  }

  #isHighest(column: number, row: number): boolean {
    const cells = this.#cells;
    const columns = this.#columns;
    const at = row * columns + column;
    for (let y = Math.max(0, row - 1); y <= Math.min(this.#rows - 1, row + 1); y++) {
      for (let x = Math.max(0, column - 1); x <= Math.min(columns - 1, column + 1); x++) {
        const other = y * columns + x;
        if (cells[other] > cells[at] || (cells[other] === cells[at] && other < at)) return false;
      }
    }
    return true;
  }

  #add({ left, top, width, height }: Region, column: number, row: number): void {
    const { peaks, near } = this;
    const side = this.#side;
    const peak = this.#new;
    peak.x = left + (column * side + Math.min(width, (column + 1) * side) - 1) / 2;
    peak.y = top + (row * side + Math.min(height, (row + 1) * side) - 1) / 2;
    peak.side = side;
    peak.weight = peak.strength * side;
    // A star shows at several scales. It is listed at the one that suits it best.
    for (let index = 0; index < this.count; index++) {
      const finer = peaks[index];
      const isWithin = finer.side < side && Math.abs(finer.x - peak.x) < side && Math.abs(finer.y - peak.y) < side;
      if (isWithin && finer.strength >= 0.8 * peak.strength) return;
    }
    peak.rank = Number.isNaN(near.x) ? -peak.weight : Math.sqrt((peak.x - near.x) ** 2 + (peak.y - near.y) ** 2);
    if (this.count === MAX_PEAKS && peak.rank >= peaks[MAX_PEAKS - 1].rank) return;
    let place = this.count < MAX_PEAKS ? this.count++ : MAX_PEAKS - 1;
    this.#new = peaks[place];
    for (; place > 0 && peaks[place - 1].rank > peak.rank; place--) peaks[place] = peaks[place - 1];
    peaks[place] = peak;
  }
}

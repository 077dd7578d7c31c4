// Calibration gives each pixel its own level of saturation. A frame carries the address of an image of those levels,
// so that a later stage can tell which of its pixels were saturated when they were raw.
import type { Frame } from "../base/frame.js";
import { fromChip, type Geometry, ORIENTATIONS, orientationIndexOf, UPRIGHT } from "../base/geometry.js";
import type { Arena } from "../kernels/arena.js";

/** The image begins with its geometry, as 32-bit integers. */
const [WIDTH, HEIGHT, OFFSET_X, OFFSET_Y, BIN_X, BIN_Y, ORIENTATION] = [0, 1, 2, 3, 4, 5, 6];
export const LEVELS_HEADER_BYTES = 64;
export const NO_LEVELS = 0;
/** A mean of saturated pixels may be rounded to just below their level. */
const ROUNDING = 1 - 1e-6;

/** Writes the header, and returns the levels that follow it. */
export function beginLevels(arena: Arena, address: number, frames: Geometry): Float32Array {
  const { width, height, offsetX, offsetY, binX, binY } = frames;
  const { reversesX, reversesY, swapsAxes } = frames.orientation ?? UPRIGHT;
  const orientation = orientationIndexOf(reversesX, reversesY, swapsAxes);
  arena.pixelsAt("int32", address, ORIENTATION + 1).set([width, height, offsetX, offsetY, binX, binY, orientation]);
  return arena.pixelsAt("float32", address + LEVELS_HEADER_BYTES, width * height);
}

/** Tells saturated pixels from others, and allocates only when the frames' levels are new. */
export class SaturationTest {
  #address = NO_LEVELS;
  #header: Int32Array = new Int32Array();
  #levels: Float32Array = new Float32Array();
  readonly #geometry: Geometry = {
    width: 0,
    height: 0,
    offsetX: 0,
    offsetY: 0,
    binX: 1,
    binY: 1,
    orientation: UPRIGHT,
  };
  readonly #position = { x: 0, y: 0 };

  constructor(private readonly arena: Arena) {}

  /** `column` and `row` count from 0. */
  isSaturated(frame: Frame, column: number, row: number): boolean {
    const value = frame.pixels[row * frame.width + column];
    if (frame.levelsAddress === NO_LEVELS) return value >= frame.saturationAdu;
    this.#follow(frame.levelsAddress);
    const position = this.#position;
    position.x = column + 1;
    position.y = row + 1;
    fromChip(this.#geometry, frame.toChip(position, position), position);
    const index = (Math.round(position.y) - 1) * this.#geometry.width + Math.round(position.x) - 1;
    return value >= this.#levels[index | 0] * ROUNDING;
  }

  #follow(address: number): void {
    if (address !== this.#address) this.#header = this.arena.pixelsAt("int32", address, ORIENTATION + 1);
    const header = this.#header;
    const geometry = this.#geometry;
    if (address !== this.#address || this.#levels.length !== header[WIDTH] * header[HEIGHT])
      this.#levels = this.arena.pixelsAt("float32", address + LEVELS_HEADER_BYTES, header[WIDTH] * header[HEIGHT]);
    this.#address = address;
    geometry.width = header[WIDTH];
    geometry.height = header[HEIGHT];
    geometry.offsetX = header[OFFSET_X];
    geometry.offsetY = header[OFFSET_Y];
    geometry.binX = header[BIN_X];
    geometry.binY = header[BIN_Y];
    geometry.orientation = ORIENTATIONS[header[ORIENTATION]];
  }
}

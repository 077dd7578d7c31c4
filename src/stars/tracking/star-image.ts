import type { Frame } from "../../base/frame.js";
import {
  fromChip,
  type Geometry,
  geometryOf,
  isSameGeometry,
  type Position,
  toChip,
  UPRIGHT,
} from "../../base/geometry.js";
import { PIXEL_TYPES, type PixelArray, type PixelType } from "../../base/pixels.js";
import type { Arena } from "../../kernels/arena.js";
import { Region } from "../../kernels/region.js";
import { Scratch } from "../../kernels/scratch.js";
import type { Star } from "../star-meter.js";

/** The colours' balance is taken from the cells within so many standard deviations of a star. */
const COLOUR_SIGMAS = 3;

/**
 * The pixels in which stars are looked for: a frame's own, or of a colour mosaic the means of its cells of 2 x 2.
 * Positions in it are indices from 0.
 */
export class StarImage {
  pixels: PixelArray = new Uint16Array();
  width = 0;
  height = 0;
  pixelType: PixelType = "uint16";
  address = 0;
  /** The frame's pixels along one of its own. */
  step = 1;
  /** The chip's pixels along one of its own, as a mean of the two axes. */
  scale = Number.NaN;
  /** 1 where the frame does not say. */
  exposureSeconds = Number.NaN;
  readonly whole = new Region();
  #geometry: Geometry = { width: 0, height: 0, offsetX: 0, offsetY: 0, binX: 1, binY: 1, orientation: UPRIGHT };
  readonly #room: Scratch;
  #cells: Float32Array = new Float32Array();

  constructor(private readonly arena: Arena) {
    this.#room = new Scratch(arena);
  }

  /** True if it lies elsewhere on the chip than the frame before, or has pixels of another size. */
  show(frame: Frame): boolean {
    const step = frame.bayerPattern ? 2 : 1;
    const isNew = step !== this.step || !isSameGeometry(frame, this.#geometry);
    if (isNew) this.#adopt(frame, step);
    this.exposureSeconds = frame.exposureSeconds > 0 ? frame.exposureSeconds : 1;
    if (step === 2) this.#takeCells(frame);
    else {
      this.pixels = frame.pixels;
      this.pixelType = frame.pixelType;
      this.address = frame.address;
    }
    this.whole.select(this, 0, 0, 0, 0);
    return isNew;
  }

  /** To the frame's pixels, from 1. In all three, `target` may be `position` itself. */
  toFrame(position: Readonly<Position>, target: Position): Position {
    target.x = this.step * (position.x + 0.5) + 0.5;
    target.y = this.step * (position.y + 0.5) + 0.5;
    return target;
  }

  toChip(position: Readonly<Position>, target: Position): Position {
    return toChip(this.#geometry, this.toFrame(position, target), target);
  }

  fromChip(position: Readonly<Position>, target: Position): Position {
    fromChip(this.#geometry, position, target);
    target.x = (target.x - 0.5) / this.step - 0.5;
    target.y = (target.y - 0.5) / this.step - 0.5;
    return target;
  }

  /** A red star is seen mostly by the red pixel of each cell, which is not at the cell's centre. */
  correctForColour({ pixels, width: stride }: Frame, star: Star): void {
    const reach = COLOUR_SIGMAS * Math.sqrt(Math.max(star.xx, star.yy)) + 1;
    // biome-ignore format: the sums of three regressions on the star's shape
    let count = 0, shapes = 0, lights = 0, acrosses = 0, downs = 0, light = 0, across = 0, down = 0;
    for (let row = Math.max(0, Math.ceil(star.y - reach)) | 0; row < this.height && row <= star.y + reach; row++) {
      for (
        let column = Math.max(0, Math.ceil(star.x - reach)) | 0;
        column < this.width && column <= star.x + reach;
        column++
      ) {
        const at = 2 * (row * stride + column);
        const sum = 4 * this.pixels[row * this.width + column];
        if (!Number.isFinite(sum)) continue;
        const shape = Math.exp(-((column - star.x) ** 2) / (2 * star.xx) - (row - star.y) ** 2 / (2 * star.yy));
        const rightward = 2 * (pixels[at + 1] + pixels[at + stride + 1]) - sum;
        const downward = 2 * (pixels[at + stride] + pixels[at + stride + 1]) - sum;
        count++;
        shapes += shape;
        lights += sum;
        acrosses += rightward;
        downs += downward;
        light += shape * sum;
        across += shape * rightward;
        down += shape * downward;
      }
    }
    const mean = shapes / count;
    const height = light - mean * lights;
    if (!(height > 0)) return;
    star.x += Math.max(-1, Math.min(1, (across - mean * acrosses) / height)) / 4;
    star.y += Math.max(-1, Math.min(1, (down - mean * downs) / height)) / 4;
  }

  #adopt(frame: Frame, step: number): void {
    this.#geometry = geometryOf(frame);
    this.step = step;
    this.scale = step * Math.sqrt(frame.binX * frame.binY);
    this.width = Math.floor(frame.width / step);
    this.height = Math.floor(frame.height / step);
    if (step === 1) return;
    const count = this.width * this.height;
    this.#cells = this.arena.pixelsAt("float32", this.#room.reserve(4 * (count + 4)), count);
  }

  #takeCells(frame: Frame): void {
    this.pixels = this.#cells;
    this.pixelType = "float32";
    this.address = this.#cells.byteOffset;
    const { code } = PIXEL_TYPES[frame.pixelType];
    this.arena.kernels.meanOfCells(code, this.address, frame.address, frame.width, this.width, this.height);
  }
}

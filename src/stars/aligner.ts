import type { Frame } from "../base/frame.js";
import { type FrameShape, PIXEL_TYPES, pixelCountOf } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";

const PLAN_BYTES = 64;
const TAPS = 4;

/** Shifts frames by fractions of a pixel, so that a star stays where it was in the first. */
export class Aligner {
  /** Of the float32 pixels of the last frame that was shifted. */
  readonly address: number;
  /** Where the star is in the frame to shift, and where it is to be. */
  readonly star = { x: Number.NaN, y: Number.NaN };
  readonly target = { x: Number.NaN, y: Number.NaN };
  readonly #wholePixels: Int32Array;
  readonly #weights: Float32Array;

  constructor(
    private readonly arena: Arena,
    largestFrame: FrameShape,
  ) {
    // An earlier recipe may give a frame of as many pixels in one row.
    const bytes = Float32Array.BYTES_PER_ELEMENT * (pixelCountOf(largestFrame) + 16);
    const plan = arena.allocate(PLAN_BYTES + bytes);
    this.address = arena.allocate(bytes);
    this.#wholePixels = arena.pixelsAt("int32", plan, 2);
    this.#weights = arena.pixelsAt("float32", plan + 8, 2 * TAPS);
  }

  /** What comes from beyond the frame's edge is NaN. In a colour mosaic, each pixel is made of its own colour's. */
  shift({ pixelType, address, width, height, bayerPattern }: Frame): void {
    const step = bayerPattern ? 2 : 1;
    const weights = this.#weights;
    for (let axis = 0; axis < 2; axis++) {
      const steps = (axis === 0 ? this.star.x - this.target.x : this.star.y - this.target.y) / step;
      const t = steps - Math.floor(steps);
      this.#wholePixels[axis] = step * Math.floor(steps);
      // Cubic convolution keeps a star's width, where a straight line between two pixels would blur it.
      weights[TAPS * axis] = (t * (t * (2 - t) - 1)) / 2;
      weights[TAPS * axis + 1] = (t * t * (3 * t - 5) + 2) / 2;
      weights[TAPS * axis + 2] = (t * (t * (4 - 3 * t) + 1)) / 2;
      weights[TAPS * axis + 3] = (t * t * (t - 1)) / 2;
    }
    const plan = this.#wholePixels.byteOffset;
    const { code } = PIXEL_TYPES[pixelType];
    this.arena.kernels.shiftPixels(code, this.address, address, width, height, step, plan, plan + PLAN_BYTES);
  }
}

import type { FrameShape } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { Region } from "../kernels/region.js";
import { Scratch } from "../kernels/scratch.js";

/** The light of a region along one axis. Positions are indices, from 0 in the region. */
export class Profile {
  /** Only the first `length` count. */
  values: Float64Array = new Float64Array(0);
  length = 0;
  address = 0;
  total = Number.NaN;
  /** The centre of mass, and the root mean square distance of the light from it. NaN without light. */
  centre = Number.NaN;
  spread = Number.NaN;
  readonly #scratch: Scratch;

  constructor(arena: Arena) {
    this.#scratch = new Scratch(arena);
  }

  resize(length: number): void {
    this.length = length;
    if (length <= this.values.length) return;
    const evenLength = length + (length % 2);
    this.address = this.#scratch.reserve(evenLength * Float64Array.BYTES_PER_ELEMENT);
    this.values = this.#scratch.arena.pixelsAt("float64", this.address, evenLength);
  }

  /** Sets `total`, `centre` and `spread`. */
  takeMoments(): void {
    const { values, length } = this;
    let total = 0;
    let first = 0;
    let second = 0;
    for (let index = 0; index < length; index++) {
      total += values[index];
      first += values[index] * index;
    }
    const centre = first / total;
    for (let index = 0; index < length; index++) second += values[index] * (index - centre) ** 2;
    this.total = total;
    this.centre = centre;
    this.spread = Math.sqrt(second / total);
  }
}

/** A region summed along its columns and along its rows. */
export class Marginals {
  readonly x: Profile;
  readonly y: Profile;

  constructor(
    private readonly arena: Arena,
    largestFrame: FrameShape,
  ) {
    this.x = new Profile(arena);
    this.y = new Profile(arena);
    // An earlier recipe may turn the frame on its side.
    const longestSide = Math.max(largestFrame.width, largestFrame.height);
    this.x.resize(longestSide);
    this.y.resize(longestSide);
  }

  /** Sums (pixel - `sky`) over the finite pixels above `limit`. */
  measure({ typeCode, address, stride, width, height }: Region, sky: number, limit: number): void {
    const { x, y } = this;
    x.resize(width);
    y.resize(height);
    this.arena.kernels.sumMarginals(typeCode, x.address, y.address, address, stride, width, height, sky, limit);
  }
}

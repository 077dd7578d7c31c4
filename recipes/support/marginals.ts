import type { FrameShape } from "envision-fgf";
import type { Arena } from "../../src/kernels/arena.js";
import type { Region } from "./region.js";
import { Scratch } from "./scratch.js";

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

  /** The highest point. A lone spike, as from a hot pixel, wins only where there is nothing else. */
  peak(): number {
    const { values, length } = this;
    let peak = 0;
    let best = Number.NEGATIVE_INFINITY;
    for (let index = 0; index < length; index++) {
      const neighbour = Math.max(index > 0 ? values[index - 1] : 0, index + 1 < length ? values[index + 1] : 0);
      // The two highest points of a star support each other equally, so their own height breaks the tie.
      const score = Math.min(values[index], neighbour) + 1e-6 * values[index];
      if (score <= best) continue;
      best = score;
      peak = index;
    }
    return peak;
  }

  /** How many points in a row around `peak` have more than half its height. */
  widthAt(peak: number): number {
    const half = this.values[peak] / 2;
    let first = peak;
    let last = peak;
    while (first > 0 && this.values[first - 1] > half) first--;
    while (last + 1 < this.length && this.values[last + 1] > half) last++;
    return last - first + 1;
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

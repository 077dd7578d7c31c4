import type { PixelNoise } from "../noise.js";
import type { Star } from "../star-meter.js";
import type { Excerpt } from "./excerpt.js";

const DIRECTIONS = 12;
const COSINES = Float64Array.from({ length: DIRECTIONS }, (_, step) => Math.cos((Math.PI * step) / DIRECTIONS));
const SINES = Float64Array.from({ length: DIRECTIONS }, (_, step) => Math.sin((Math.PI * step) / DIRECTIONS));
const MAX_REACH = 40;
/** The fainter part has at least this share of the brighter one's height, and the gap at most that share of its own. */
const LEAST_SHARE = 0.03;
const MOST_IN_GAP = 0.6;
const LEAST_SIGMAS = 5;
const SPIKE_RATIO = 2;

/** The dark band that a spectrograph's slit cuts through a star, at any angle. */
export class Slit {
  /** The light around the star, summed along one direction. */
  readonly #profile = new Float64Array(2 * MAX_REACH + 3);
  /** The deepest gap so far. It lies between two places along its normal, counted from the pixel of the star. */
  #depth = Number.NaN;
  #direction = 0;
  #from = 0;
  #to = 0;
  #centre = Number.NaN;
  #leastDepthAdu = Number.NaN;

  /** Makes the band's pixels NaN, and moves the star between the two parts. False if it has no such band. */
  mask(excerpt: Excerpt, star: Star, noise: PixelNoise): boolean {
    const { pixels, width, height } = excerpt;
    const column = Math.round(star.x) | 0;
    const row = Math.round(star.y) | 0;
    const reach = Math.min(MAX_REACH, Math.ceil(4 * Math.sqrt(star.xx)) + 3) | 0;
    this.#depth = 0;
    this.#leastDepthAdu = LEAST_SIGMAS * noise.adu * Math.sqrt(2 * reach);
    for (let direction = 0; direction < DIRECTIONS; direction++) {
      this.#project(excerpt, column, row, reach, direction);
      this.#findGap(reach, direction);
    }
    if (this.#depth === 0) return false;
    const cos = COSINES[this.#direction];
    const sin = SINES[this.#direction];
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        const place = (x - column) * cos + (y - row) * sin;
        if (place > this.#from + 0.25 && place < this.#to - 0.25) pixels[y * width + x] = Number.NaN;
      }
    }
    star.x += this.#centre * cos;
    star.y += this.#centre * sin;
    return true;
  }

  #project(
    { pixels, width, height, skyAdu }: Excerpt,
    column: number,
    row: number,
    reach: number,
    direction: number,
  ): void {
    const profile = this.#profile.fill(0);
    const cos = COSINES[direction];
    const sin = SINES[direction];
    for (let y = Math.max(1, row - reach); y <= Math.min(height - 2, row + reach); y++) {
      const half = Math.sqrt(reach * reach - (y - row) ** 2) | 0;
      for (let x = Math.max(1, column - half); x <= Math.min(width - 2, column + half); x++) {
        const at = y * width + x;
        const beside = Math.max(pixels[at - 1], pixels[at + 1], pixels[at - width], pixels[at + width]) - skyAdu;
        // A hot pixel beside a star is no second part of it.
        const light = pixels[at] - skyAdu > SPIKE_RATIO * beside ? beside : pixels[at] - skyAdu;
        if (!Number.isFinite(light)) continue;
        const place = reach + 1 + (x - column) * cos + (y - row) * sin;
        const bin = place | 0;
        profile[bin] += (bin + 1 - place) * light;
        profile[bin + 1] += (place - bin) * light;
      }
    }
  }

  #findGap(reach: number, direction: number): void {
    const profile = this.#profile;
    let top = 0;
    for (let bin = 1; bin <= 2 * reach + 1; bin++) if (profile[bin] > profile[top]) top = bin;
    for (let side = -1; side <= 1; side += 2) {
      let floor = profile[top];
      for (let bin = top + side; bin > 0 && bin <= 2 * reach + 1; bin += side) {
        const height = profile[bin];
        if (height < floor) floor = height;
        const isPart = height > LEAST_SHARE * profile[top] && floor < MOST_IN_GAP * height;
        if (!isPart || height - floor < this.#leastDepthAdu || height - floor <= this.#depth) continue;
        this.#depth = height - floor;
        this.#direction = direction;
        this.#from = Math.min(top, bin) - reach - 1;
        this.#to = Math.max(top, bin) - reach - 1;
        this.#centre = (top * profile[top] + bin * height) / (profile[top] + height) - reach - 1;
      }
    }
  }
}

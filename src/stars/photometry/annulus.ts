import type { Position } from "../../base/geometry.js";
import type { Pixels } from "../../base/pixels.js";
import { SIGMA_PER_MAD } from "../../calibration/statistics.js";
import { ROUNDING_NOISE_ADU } from "../noise.js";
import { Sample } from "../quantiles.js";

const CLIP_SIGMAS = 3;
/** What that clipping leaves of a normal distribution's standard deviation. */
const CLIPPED_SIGMA = 0.985;
const CLIPPINGS = 2;
/** The first guess of the level and the noise is from about so many of the pixels. */
const GUESSING_PIXELS = 48;
/** The ring is cut into four quadrants of two halves each. One is left out if it is so far above the usual one. */
const SECTORS = 8;
const SECTOR_SIGMAS = 3;
/** Of a ring that the frame's edge cuts, this share has to be left. */
const LEAST_SHARE = 0.25;
const LEAST_PIXELS = 8;

/**
 * The sky in a ring around a star, from the pixels whose centres lie in it. Clipping takes out hot pixels and the cores
 * of other stars. Their wings are too faint for that, and show only in the mean of a whole sector.
 */
export class Annulus {
  levelAdu = Number.NaN;
  noiseAdu = Number.NaN;
  /** How many pixels have given those. */
  count = 0;
  readonly #values: Float64Array;
  readonly #sectors: Uint8Array;
  #length = 0;
  #leastNoiseAdu = Number.NaN;
  readonly #sample = new Sample(2 * GUESSING_PIXELS);
  /** For each sector, its pixels' count, and the sums of their distances from the level and of the squares of those. */
  readonly #sums = new Float64Array(3 * SECTORS);

  constructor(
    private readonly inner: number,
    private readonly outer: number,
  ) {
    this.#values = new Float64Array(Math.ceil(Math.PI * (outer + 1) ** 2));
    this.#sectors = new Uint8Array(this.#values.length);
  }

  /** `centre` has indices from 0. False if the frame has too little of the ring. */
  measure(image: Pixels, centre: Readonly<Position>): boolean {
    this.#gather(image, centre);
    if (this.#length < Math.max(LEAST_PIXELS, LEAST_SHARE * Math.PI * (this.outer ** 2 - this.inner ** 2)))
      return false;
    this.#leastNoiseAdu = image.pixelType === "float32" || image.pixelType === "float64" ? 0 : ROUNDING_NOISE_ADU;
    this.#guess();
    for (let round = 0; round < CLIPPINGS; round++) {
      this.#sumSectors();
      this.#combineSectors();
    }
    return this.count >= LEAST_PIXELS;
  }

  #gather({ pixels, width, height }: Pixels, { x, y }: Readonly<Position>): void {
    const { inner, outer } = this;
    const values = this.#values;
    const sectors = this.#sectors;
    let length = 0;
    for (let row = Math.max(0, Math.ceil(y - outer)) | 0; row < height && row <= y + outer; row++) {
      const dy = Math.abs(row - y);
      const far = Math.sqrt(outer * outer - dy * dy);
      const near = dy < inner ? Math.sqrt(inner * inner - dy * dy) : 0;
      for (let side = 0; side < 2; side++) {
        const first = Math.max(0, side === 0 ? Math.ceil(x - far) : Math.floor(x + near) + 1) | 0;
        const last = Math.min(width - 1, Math.floor(side === 0 ? x - near : x + far)) | 0;
        const quadrant = 2 * side + (row < y ? 0 : 4);
        for (let column = first; column <= last; column++) {
          values[length] = pixels[row * width + column];
          sectors[length] = quadrant + +(Math.abs(column - x) < dy);
          // Only a finite number less itself is 0.
          length += +(values[length] - values[length] === 0);
        }
      }
    }
    this.#length = length;
  }

  #guess(): void {
    const sample = this.#sample;
    const step = Math.max(1, (this.#length / GUESSING_PIXELS) | 0);
    sample.count = 0;
    for (let index = 0; index < this.#length; index += step) sample.values[sample.count++] = this.#values[index];
    sample.selectMedian();
    this.levelAdu = sample.selected;
    for (let index = 0; index < sample.count; index++)
      sample.values[index] = Math.abs(sample.values[index] - this.levelAdu);
    sample.selectMedian();
    // In whole numbers, the median distance may be 0 although the noise is half of one.
    this.noiseAdu = Math.max(SIGMA_PER_MAD * sample.selected, 2 * this.#leastNoiseAdu);
  }

  #sumSectors(): void {
    const { levelAdu } = this;
    const values = this.#values;
    const sectors = this.#sectors;
    const sums = this.#sums.fill(0);
    const reach = CLIP_SIGMAS * this.noiseAdu + this.#leastNoiseAdu;
    for (let index = 0; index < this.#length; index++) {
      const distance = values[index] - levelAdu;
      if (Math.abs(distance) > reach) continue;
      const at = 3 * sectors[index];
      sums[at]++;
      sums[at + 1] += distance;
      sums[at + 2] += distance * distance;
    }
  }

  /** A sloping sky lowers one side as much as it raises the other, so a sector may be as high as the lowest is low. */
  #combineSectors(): void {
    const sums = this.#sums;
    const sample = this.#sample;
    let lowest = Number.POSITIVE_INFINITY;
    sample.count = 0;
    for (let at = 0; at < sums.length; at += 3) {
      if (sums[at] === 0) continue;
      sample.values[sample.count++] = sums[at + 1] / sums[at];
      lowest = Math.min(lowest, sums[at + 1] / sums[at]);
    }
    sample.selectMedian();
    // On a slope, the lower of the two middle sectors would make the high side look like a star.
    const lowerMiddle = sample.selected;
    sample.select(sample.count >> 1);
    const usual = (lowerMiddle + sample.selected) / 2;
    let count = 0;
    let sum = 0;
    let squares = 0;
    for (let at = 0; at < sums.length; at += 3) {
      const allowed = usual - lowest + (SECTOR_SIGMAS * this.noiseAdu) / Math.sqrt(sums[at]);
      if (!(sums[at + 1] / sums[at] - usual <= Math.max(allowed, 2 * (usual - lowest)))) continue;
      count += sums[at];
      sum += sums[at + 1];
      squares += sums[at + 2];
    }
    this.count = count;
    this.levelAdu += sum / count;
    const variance = Math.max(0, squares / count - (sum / count) ** 2);
    this.noiseAdu = Math.max(Math.sqrt(variance) / CLIPPED_SIGMA, this.#leastNoiseAdu);
  }
}

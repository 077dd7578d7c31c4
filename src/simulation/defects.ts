import { Random } from "../base/random.js";
import { keysOf } from "../base/types.js";
import { z } from "../base/zod.js";

const count = z.int().min(0).max(1_000_000).default(0);

export const DEFECT_PARAMS = {
  hot_pixels: count.describe("Pixels that are always too bright"),
  dead_pixels: count.describe("Pixels that see nothing"),
  hot_columns: z.int().min(0).max(1000).default(0).describe("Columns that are always too bright"),
  cosmic_rays: z.number().min(0).max(1000).default(0).describe("Mean number of tracks in a frame"),
  sky_gradient: z.number().default(0).describe("Rise of the sky from one column to the next, ADU"),
};

export type DefectParams = z.output<z.ZodObject<typeof DEFECT_PARAMS>>;

type Image = Float32Array | Float64Array;

const LONGEST_TRACK_PIXELS = 10;
/** Defects add from a hundredth of a bright star's peak to twice that peak. */
const FAINTEST_SHARE = 0.01;
const LEVEL_RANGE = 200;

export function hasDefects(params: DefectParams): boolean {
  return keysOf(DEFECT_PARAMS).some((name) => params[name] !== 0);
}

/** What a real detector and a real sky add to the light. The same seed puts them in the same places. */
export class Defects {
  /** Pairs of a pixel's index, or a column's, and the light that it adds. */
  readonly #hotPixels: [number, number][];
  readonly #hotColumns: [number, number][];
  readonly #deadPixels: number[];
  #random: Random;

  constructor(
    private readonly params: DefectParams & { seed: number },
    private readonly size: { width: number; height: number },
    private readonly peak: number,
  ) {
    this.#random = new Random(params.seed + 2);
    const below = (end: number): number => Math.floor(this.#random.uniform(0, end));
    const pixelCount = size.width * size.height;
    this.#hotPixels = Array.from({ length: params.hot_pixels }, () => [below(pixelCount), this.#level()]);
    this.#hotColumns = Array.from({ length: params.hot_columns }, () => [below(size.width), this.#level() / 10]);
    this.#deadPixels = Array.from({ length: params.dead_pixels }, () => below(pixelCount));
    this.restart();
  }

  /** Another `seed` gives other cosmic rays. */
  restart(seed = this.params.seed + 3): void {
    this.#random = new Random(seed);
  }

  addTo(light: Float64Array): void {
    const { width } = this.size;
    const { sky_gradient: gradient } = this.params;
    for (let index = 0; gradient !== 0 && index < light.length; index++) light[index] += gradient * (index % width);
    this.addHotPixelsTo(light);
    this.addTracksTo(light);
    this.clearDeadPixelsOf(light);
  }

  addHotPixelsTo(image: Image): void {
    for (const [index, level] of this.#hotPixels) image[index] += level;
    for (const [column, level] of this.#hotColumns)
      for (let index = column; index < image.length; index += this.size.width) image[index] += level;
  }

  addTracksTo(image: Image): void {
    const { cosmic_rays: meanTracks } = this.params;
    // The waits between the events of a Poisson process are exponential.
    for (let time = 0; meanTracks > 0; this.#addTrack(image)) {
      time -= Math.log(this.#random.uniform());
      if (time > meanTracks) break;
    }
  }

  clearDeadPixelsOf(image: Image): void {
    for (const index of this.#deadPixels) image[index] = 0;
  }

  #level(): number {
    return FAINTEST_SHARE * this.peak * LEVEL_RANGE ** this.#random.uniform();
  }

  #addTrack(light: Image): void {
    const { width, height } = this.size;
    const random = this.#random;
    const x = random.uniform(0, width);
    const y = random.uniform(0, height);
    const angle = random.uniform(0, 2 * Math.PI);
    const level = this.#level();
    for (let step = random.uniform(0, LONGEST_TRACK_PIXELS); step > 0; step--) {
      const column = Math.floor(x + step * Math.cos(angle));
      const row = Math.floor(y + step * Math.sin(angle));
      if (column >= 0 && row >= 0 && column < width && row < height)
        light[row * width + column] += level * random.uniform(0.5, 1);
    }
  }
}

import { Random } from "../base/random.js";
import { keysOf } from "../base/types.js";
import { z } from "../base/zod.js";

const count = z.int().min(0).max(1_000_000).default(0);

export const DEFECT_PARAMS = {
  hot_pixels: count.describe("Pixels that are always too bright"),
  dead_pixels: count.describe("Pixels that always read 0"),
  hot_columns: z.int().min(0).max(1000).default(0).describe("Columns that are always too bright"),
  cosmic_rays: z.number().min(0).max(1000).default(0).describe("Mean number of tracks in a frame"),
  sky_gradient: z.number().default(0).describe("Rise of the sky from one column to the next, ADU"),
};

export type DefectParams = z.output<z.ZodObject<typeof DEFECT_PARAMS>>;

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
    private readonly peakAdu: number,
  ) {
    this.#random = new Random(params.seed + 2);
    const below = (end: number): number => Math.floor(this.#random.uniform(0, end));
    const pixelCount = size.width * size.height;
    this.#hotPixels = Array.from({ length: params.hot_pixels }, () => [below(pixelCount), this.#level()]);
    this.#hotColumns = Array.from({ length: params.hot_columns }, () => [below(size.width), this.#level() / 10]);
    this.#deadPixels = Array.from({ length: params.dead_pixels }, () => below(pixelCount));
    this.restart();
  }

  restart(): void {
    this.#random = new Random(this.params.seed + 3);
  }

  addTo(light: Float64Array): void {
    const { width } = this.size;
    const { sky_gradient: gradient, cosmic_rays: meanTracks } = this.params;
    for (let index = 0; gradient !== 0 && index < light.length; index++) light[index] += gradient * (index % width);
    for (const [index, adu] of this.#hotPixels) light[index] += adu;
    for (const [column, adu] of this.#hotColumns)
      for (let index = column; index < light.length; index += width) light[index] += adu;
    // The waits between the events of a Poisson process are exponential.
    for (let time = 0; meanTracks > 0; this.#addTrack(light)) {
      time -= Math.log(this.#random.uniform());
      if (time > meanTracks) break;
    }
    for (const index of this.#deadPixels) light[index] = 0;
  }

  #level(): number {
    return FAINTEST_SHARE * this.peakAdu * LEVEL_RANGE ** this.#random.uniform();
  }

  #addTrack(light: Float64Array): void {
    const { width, height } = this.size;
    const random = this.#random;
    const x = random.uniform(0, width);
    const y = random.uniform(0, height);
    const angle = random.uniform(0, 2 * Math.PI);
    const adu = this.#level();
    for (let step = random.uniform(0, LONGEST_TRACK_PIXELS); step > 0; step--) {
      const column = Math.floor(x + step * Math.cos(angle));
      const row = Math.floor(y + step * Math.sin(angle));
      if (column >= 0 && row >= 0 && column < width && row < height)
        light[row * width + column] += adu * random.uniform(0.5, 1);
    }
  }
}

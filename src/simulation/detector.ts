import { PIXEL_TYPES, type PixelArray, type PixelType } from "../base/pixels.js";
import { Random } from "../base/random.js";

const NOISE_SAMPLES = 2 ** 16;

/** The lowest and the highest value of a type. */
export function rangeOf(type: PixelType): [number, number] {
  if (type.startsWith("float")) return [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const values = 2 ** (8 * PIXEL_TYPES[type].bytes);
  return type.startsWith("u") ? [0, values - 1] : [-values / 2, values / 2 - 1];
}

/** Turns light into pixels: adds noise, rounds and saturates. */
export class Detector {
  readonly #isInteger: boolean;
  readonly #range: Float64Array;
  /** Drawing from a table is ten times as fast as making each deviate. */
  readonly #noise = new Float32Array(NOISE_SAMPLES);
  #random: Random;

  constructor(
    type: PixelType,
    private readonly noiseAdu: number,
    private readonly seed: number,
  ) {
    this.#isInteger = !type.startsWith("float");
    this.#range = Float64Array.from(rangeOf(type));
    this.#random = new Random(seed + 1);
    for (let index = 0; noiseAdu > 0 && index < NOISE_SAMPLES; index += 2) {
      this.#noise[index] = noiseAdu * this.#random.normal();
      this.#noise[index + 1] = -this.#noise[index];
    }
    this.restart();
  }

  restart(): void {
    this.#random = new Random(this.seed);
  }

  expose(light: Float64Array, pixels: PixelArray): void {
    const lowest = this.#range[0];
    const highest = this.#range[1];
    const isNoisy = this.noiseAdu > 0;
    for (let index = 0; index < light.length; index++) {
      const value = isNoisy ? light[index] + this.#noise[this.#random.bits() >>> 16] : light[index];
      pixels[index] = this.#isInteger ? Math.floor(Math.max(lowest, Math.min(highest, value)) + 0.5) : value;
    }
  }
}

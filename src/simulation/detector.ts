import { type FrameShape, type PixelArray, type PixelType, rangeOf } from "../base/pixels.js";
import { Random } from "../base/random.js";
import { Defects } from "./defects.js";
import type { Disturbances } from "./drift.js";

const NOISE_SAMPLES = 2 ** 16;

/** A star's peak and the sky under it that leave a pixel type some headroom. */
export function levelsFor(type: PixelType): { peakAdu: number; skyAdu: number } {
  const peakAdu = Math.min(20_000, Math.floor(0.8 * rangeOf(type)[1]));
  return { peakAdu, skyAdu: Math.round(peakAdu / 20) };
}

/** Turns light into pixels: adds defects and noise, rounds and saturates. */
export class Detector {
  readonly #isInteger: boolean;
  readonly #range: Float64Array;
  /** Drawing from a table is ten times as fast as making each deviate. */
  readonly #noise = new Float32Array(NOISE_SAMPLES);
  readonly #defects: Defects;
  readonly #noiseAdu: number;
  readonly #seed: number;
  #random: Random;

  constructor(shape: FrameShape, disturbances: Disturbances) {
    const { noise: noiseAdu, seed } = disturbances;
    const type = shape.pixelType;
    this.#noiseAdu = noiseAdu;
    this.#seed = seed;
    this.#defects = new Defects(disturbances, shape, levelsFor(type).peakAdu);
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
    this.#random = new Random(this.#seed);
    this.#defects.restart();
  }

  /** It overwrites `light`. */
  expose(light: Float64Array, pixels: PixelArray): void {
    this.#defects.addTo(light);
    const lowest = this.#range[0];
    const highest = this.#range[1];
    const isNoisy = this.#noiseAdu > 0;
    for (let index = 0; index < light.length; index++) {
      const value = isNoisy ? light[index] + this.#noise[this.#random.bits() >>> 16] : light[index];
      pixels[index] = this.#isInteger ? Math.floor(Math.max(lowest, Math.min(highest, value)) + 0.5) : value;
    }
  }
}

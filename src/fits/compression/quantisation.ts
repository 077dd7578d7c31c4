import type { Header } from "../header.js";

const NOISE_LENGTH = 10_000;
/** With SUBTRACTIVE_DITHER_2, the integer that stands for exactly 0. */
const EXACT_ZERO = -2_147_483_646;
const METHODS = ["NO_DITHER", "SUBTRACTIVE_DITHER_1", "SUBTRACTIVE_DITHER_2"];

/** The dither that FITS prescribes: Park and Miller's generator from the seed 1, in single precision. */
const NOISE = new Float32Array(NOISE_LENGTH);
for (let index = 0, state = 1, modulus = 2 ** 31 - 1; index < NOISE_LENGTH; index++) {
  state = (16_807 * state) % modulus;
  NOISE[index] = state / modulus;
}

/** How one tile's floats were made integers. */
export interface TileLevels {
  /** The tile's row in the table, from 0. */
  index: number;
  scale: number;
  zero: number;
  /** The integer that means "undefined", or NaN. */
  blank: number;
}

/** Turns the integers of a quantised image back into floats. */
export class Dequantiser {
  readonly #isDithered: boolean;
  readonly #exactZero: number;
  readonly #firstSeed: number;

  constructor(header: Header) {
    const method = header.text("ZQUANTIZ") ?? METHODS[0];
    if (!METHODS.includes(method))
      throw new Error(`its ZQUANTIZ is ${JSON.stringify(method)}, which FITS does not have`);
    this.#isDithered = method !== METHODS[0];
    this.#exactZero = method === METHODS[2] ? EXACT_ZERO : Number.NaN;
    this.#firstSeed = (header.count("ZDITHER0", 1) + NOISE_LENGTH - 1) % NOISE_LENGTH;
  }

  /** Writes big-endian floats of `pixelBytes` each. The order of the operations is funpack's, to agree to the bit. */
  restore(values: Int32Array, count: number, tile: TileLevels, target: DataView, pixelBytes: number): void {
    const { scale, zero, blank } = tile;
    let seed = this.#firstSeed + tile.index;
    let noiseIndex = NOISE_LENGTH;
    for (let index = 0; index < count; index++, noiseIndex++) {
      if (noiseIndex === NOISE_LENGTH) noiseIndex = Math.trunc(Math.fround(NOISE[seed++ % NOISE_LENGTH] * 500));
      const level = values[index];
      let value = (this.#isDithered ? level - NOISE[noiseIndex] + 0.5 : level) * scale + zero;
      if (level === blank) value = Number.NaN;
      else if (level === this.#exactZero) value = 0;
      if (pixelBytes === 4) target.setFloat32(4 * index, value);
      else target.setFloat64(8 * index, value);
    }
  }
}

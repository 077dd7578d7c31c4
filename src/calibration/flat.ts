import { UserError } from "../base/errors.js";
import { type FrameShape, type PixelArray, pixelCountOf, rangeOf } from "../base/pixels.js";
import { Combiner } from "./combiner.js";
import { medianOf, sampleIndices } from "./statistics.js";

const MAX_SATURATED_SHARE = 0.05;
/** A flat whose light is less than this many times the noise of a frame would mostly add noise. */
const MIN_LIGHT_SIGMAS = 3;

/** Light and noise thin out towards the highest value, so so many more pixels there than just below are a pile. */
const PILE_RATIO = 4;
const MIN_LEVELS_BELOW_PILE = 8;

/** The value at which pixels pile up, as they do where a camera saturates, or Infinity if they do not. */
function ceilingOf(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values.filter(Number.isFinite)) counts.set(value, (counts.get(value) ?? 0) + 1);
  const levels = [...counts].sort(([one], [other]) => other - one);
  // A few hot pixels may lie above the pile, as where a camera corrects its pixels after the converter.
  const top = levels.findIndex(([, count]) => count > MAX_SATURATED_SHARE * values.length);
  const [[topAdu, topCount] = [0, 0], ...below] = top < 0 ? [] : levels.slice(top);
  const above = levels.slice(0, Math.max(0, top)).reduce((sum, [, count]) => sum + count, 0);
  if (top < 0 || above > topCount / 100) return Number.POSITIVE_INFINITY;
  // Ten or more bits that are all set, perhaps shifted to the top of the word, need no further evidence.
  const isConverterLimit = /^1{10,}0*$/.test(topAdu.toString(2));
  const isPile = below.length >= MIN_LEVELS_BELOW_PILE && topCount > PILE_RATIO * below[0][1];
  return isConverterLimit || isPile ? topAdu : Number.POSITIVE_INFINITY;
}

/** Combines frames of even light into a flat whose median is 1. */
export class FlatMaker {
  readonly #combiner: Combiner;
  readonly #light: Float64Array;
  readonly #samples: number[];
  #firstLevelAdu: number | undefined;

  /** `dark` has the frames' size. */
  constructor(
    private readonly shape: FrameShape & { saturationAdu: number | undefined },
    private readonly dark: PixelArray | undefined,
  ) {
    this.#combiner = new Combiner(shape);
    this.#light = new Float64Array(pixelCountOf(shape));
    this.#samples = sampleIndices(pixelCountOf(shape));
  }

  add(pixels: PixelArray): void {
    const { dark } = this;
    const light = this.#light;
    this.#checkSaturation(this.#samples.map((index) => pixels[index]));
    for (let index = 0; index < light.length; index++) light[index] = pixels[index] - (dark ? dark[index] : 0);
    const levelAdu = this.#levelOf(light);
    if (!(levelAdu > 0)) throw this.#darkness(levelAdu);
    // Twilight fades and lamps flicker, so each frame is brought to the first one's level.
    this.#firstLevelAdu ??= levelAdu;
    const scale = this.#firstLevelAdu / levelAdu;
    for (let index = 0; index < light.length; index++) light[index] *= scale;
    this.#combiner.add(light);
  }

  /** A pixel that saw no light is NaN. */
  finish(): Float32Array {
    const means = this.#combiner.finish();
    const levelAdu = this.#levelOf(means);
    if (!(levelAdu > MIN_LIGHT_SIGMAS * this.#combiner.noiseAdu)) throw this.#darkness(levelAdu);
    return Float32Array.from(means, (value) => (value > 0 ? value / levelAdu : Number.NaN));
  }

  #checkSaturation(values: number[]): void {
    const { saturationAdu = rangeOf(this.shape.pixelType)[1] } = this.shape;
    const limitAdu = Math.min(saturationAdu, ceilingOf(values));
    const share = values.filter((value) => value >= limitAdu).length / values.length;
    if (share <= MAX_SATURATED_SHARE) return;
    const percent = Math.round(100 * share);
    throw new UserError(`${percent} % of the flat's pixels are saturated, at ${limitAdu} ADU; shorten the exposure`);
  }

  #levelOf(pixels: PixelArray): number {
    return medianOf(this.#samples.map((index) => pixels[index]));
  }

  #darkness(levelAdu: number): UserError {
    const level = `${Number(levelAdu.toPrecision(3))} ADU${this.dark ? " above the dark" : ""}`;
    return new UserError(`the flat has too little light: its median is ${level}; is the shutter open?`);
  }
}

import { UserError } from "../base/errors.js";
import { type FrameShape, type PixelArray, pixelCountOf, rangeOf } from "../base/pixels.js";
import { Combiner } from "./combiner.js";
import { medianOf, sampleIndices } from "./statistics.js";

const MAX_SATURATED_SHARE = 0.05;
/** A flat whose light is less than this many times the noise of a frame would mostly add noise. */
const MIN_LIGHT_SIGMAS = 3;

/** Combines frames of even light into a flat whose median is 1. */
export class FlatMaker {
  readonly #combiner: Combiner;
  readonly #light: Float64Array;
  readonly #samples: number[];
  #firstLevelAdu: number | undefined;

  /** `dark` has the frames' size. */
  constructor(
    private readonly shape: FrameShape,
    private readonly dark: PixelArray | undefined,
  ) {
    this.#combiner = new Combiner(shape);
    this.#light = new Float64Array(pixelCountOf(shape));
    this.#samples = sampleIndices(pixelCountOf(shape));
  }

  add(pixels: PixelArray): void {
    const { dark } = this;
    const light = this.#light;
    const [, limit] = rangeOf(this.shape.pixelType);
    const share = this.#samples.filter((index) => pixels[index] >= limit).length / this.#samples.length;
    if (share > MAX_SATURATED_SHARE)
      throw new UserError(`${Math.round(100 * share)} % of the flat's pixels are saturated; shorten the exposure`);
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

  #levelOf(pixels: PixelArray): number {
    return medianOf(this.#samples.map((index) => pixels[index]));
  }

  #darkness(levelAdu: number): UserError {
    const level = `${Number(levelAdu.toPrecision(3))} ADU${this.dark ? " above the dark" : ""}`;
    return new UserError(`the flat has too little light: its median is ${level}; is the shutter open?`);
  }
}

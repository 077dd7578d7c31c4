import type { PixelArray, PixelType } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { required } from "../../src/base/types.js";
import type { Arena } from "../../src/kernels/arena.js";
import { hasDefects } from "../../src/simulation/defects.js";
import { Detector } from "../../src/simulation/detector.js";
import { type Disturbances, Drift } from "../../src/simulation/drift.js";
import type { Cube } from "./playback.js";
import type { Sky } from "./sky.js";

/** A sky as a detector sees it, with noise and drift. Each Start gives the same frames again. */
export class RenderedCube implements Cube {
  readonly width: number;
  readonly height: number;
  readonly pixelType: PixelType;
  readonly planes: number;
  readonly isLive: boolean;
  /** The share of the sky's light that reaches the chip. */
  transmission = 1;
  readonly #light: Float64Array;
  readonly #detector: Detector;
  readonly #views = new Map<number, PixelArray>();
  #drift: Drift;
  /** The address of a first frame that has been rendered ahead, and while it is unused, the light that it had. */
  #first: number | undefined;
  #firstTransmission: number | undefined;

  constructor(
    private readonly arena: Arena,
    private readonly sky: Sky,
    private readonly disturbances: Disturbances,
  ) {
    ({ width: this.width, height: this.height, pixelType: this.pixelType, planes: this.planes } = sky);
    this.#light = new Float64Array(sky.width * sky.height);
    this.#detector = new Detector(sky, disturbances);
    this.#drift = new Drift(disturbances);
    this.isLive = isDisturbed(disturbances);
  }

  /** Renders the first frame of the next Start now. That may take longer than an exposure, and make a timed start late. */
  prepare(): void {
    if (!this.isLive) return;
    this.#first ??= this.arena.allocate(byteLengthOf(this));
    this.#firstTransmission = undefined;
    this.rewind();
    this.readPlane(0, this.#first);
    this.#firstTransmission = this.transmission;
  }

  rewind(): void {
    if (this.#firstTransmission === this.transmission) return;
    this.#firstTransmission = undefined;
    this.#drift = new Drift(this.disturbances);
    this.#detector.restart();
  }

  readPlane(plane: number, address: number): void {
    const isAhead = this.#firstTransmission === this.transmission;
    this.#firstTransmission = undefined;
    if (isAhead) {
      this.arena.kernels.copyBytes(address, required(this.#first, "the first frame"), byteLengthOf(this));
      return;
    }
    const pixels = this.#views.get(address) ?? this.arena.pixelsAt(this.pixelType, address, this.#light.length);
    this.#views.set(address, pixels);
    this.sky.render(plane, this.#drift, this.#light);
    if (this.transmission !== 1) this.#dim();
    this.#detector.expose(this.#light, pixels);
    this.#drift.step();
  }

  #dim(): void {
    const light = this.#light;
    const { darkAdu } = this.sky;
    for (let index = 0; index < light.length; index++)
      light[index] = darkAdu + this.transmission * (light[index] - darkAdu);
  }
}

export function isDisturbed(disturbances: Disturbances): boolean {
  return disturbances.noise > 0 || hasDefects(disturbances) || !new Drift(disturbances).isStill;
}

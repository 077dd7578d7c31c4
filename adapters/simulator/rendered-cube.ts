import type { PixelArray, PixelType } from "envision-fgf";
import type { Arena } from "../../src/kernels/arena.js";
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
  readonly #light: Float64Array;
  readonly #detector: Detector;
  readonly #views = new Map<number, PixelArray>();
  #drift: Drift;

  constructor(
    private readonly arena: Arena,
    private readonly sky: Sky,
    private readonly disturbances: Disturbances,
  ) {
    ({ width: this.width, height: this.height, pixelType: this.pixelType, planes: this.planes } = sky);
    this.#light = new Float64Array(sky.width * sky.height);
    this.#detector = new Detector(sky.pixelType, disturbances.noise, disturbances.seed);
    this.#drift = new Drift(disturbances);
    this.isLive = isDisturbed(disturbances);
  }

  rewind(): void {
    this.#drift = new Drift(this.disturbances);
    this.#detector.restart();
  }

  readPlane(plane: number, address: number): void {
    const pixels = this.#views.get(address) ?? this.arena.pixelsAt(this.pixelType, address, this.#light.length);
    this.#views.set(address, pixels);
    this.sky.render(plane, this.#drift, this.#light);
    this.#detector.expose(this.#light, pixels);
    this.#drift.step();
  }
}

export function isDisturbed(disturbances: Disturbances): boolean {
  return disturbances.noise > 0 || !new Drift(disturbances).isStill;
}

import type { Position } from "../../base/geometry.js";
import type { Pixels } from "../../base/pixels.js";
import type { PixelNoise } from "../noise.js";
import { Sample } from "../quantiles.js";

const SKY_SAMPLES = 16;
const RING_X = Float64Array.from(
  { length: SKY_SAMPLES },
  (_, step) => 2 * Math.cos((2 * Math.PI * step) / SKY_SAMPLES),
);
const RING_Y = Float64Array.from(
  { length: SKY_SAMPLES },
  (_, step) => 2 * Math.sin((2 * Math.PI * step) / SKY_SAMPLES),
);
/** The variance of those samples' median, in that of a pixel. */
const SKY_VARIANCE = Math.PI / 2 / SKY_SAMPLES;
/** A wide star is sampled, at no fewer than so many pixels from its centre to the probe's edge. */
const LEAST_SAMPLES = 4;
/** A pixel of a star has at most this many times the light of its neighbours. Beyond that it is hot. */
const SPIKE_RATIO = 4;
const SPIKE_SIGMAS = 4;
/** The weights pull a centroid towards the probe's own centre, by about this factor. */
const PULL = 1.4;
const MAX_STEPS = 8;
const SETTLED_PIXELS = 0.02;

/**
 * A quick look at a place, in a twentieth of the time of a fit: how much light is there, and how far off it is. All
 * stars of a frame get the same tapered weights, so that their fluxes can be compared.
 */
export class Probe {
  /** In the image's pixels. */
  radius = Number.NaN;
  /** Of the last look. The flux is NaN where there are no pixels. */
  flux = Number.NaN;
  fluxError = Number.NaN;
  readonly offset = { x: Number.NaN, y: Number.NaN };
  #skyAdu = Number.NaN;
  readonly #ring = new Sample(SKY_SAMPLES);

  constructor(private readonly noise: PixelNoise) {}

  look(image: Pixels, place: Readonly<Position>): void {
    this.#measureSky(image, place);
    this.#sum(image, place);
  }

  /** Moves `place` onto the centre of the light. False if there is none within the radius. */
  settle(image: Pixels, place: Position): boolean {
    const { offset, radius } = this;
    const { x, y } = place;
    this.#measureSky(image, place);
    for (let step = 0; step < MAX_STEPS; step++) {
      this.#sum(image, place);
      if (!(this.flux > this.fluxError)) return false;
      place.x += offset.x;
      place.y += offset.y;
      if (!(Math.abs(place.x - x) < radius && Math.abs(place.y - y) < radius)) return false;
      if (Math.abs(offset.x) + Math.abs(offset.y) < SETTLED_PIXELS) break;
    }
    return true;
  }

  #measureSky({ pixels, width, height }: Pixels, { x, y }: Readonly<Position>): void {
    const ring = this.#ring;
    ring.count = 0;
    for (let index = 0; index < SKY_SAMPLES; index++) {
      const column = (x + this.radius * RING_X[index] + 1.5) | 0;
      const row = (y + this.radius * RING_Y[index] + 1.5) | 0;
      if (column < 1 || row < 1 || column > width || row > height) continue;
      const value = pixels[(row - 1) * width + column - 1];
      if (Number.isFinite(value)) ring.values[ring.count++] = value;
    }
    ring.selectMedian();
    this.#skyAdu = ring.selected;
  }

  #sum({ pixels, width, height }: Pixels, { x, y }: Readonly<Position>): void {
    const { radius } = this;
    const skyAdu = this.#skyAdu;
    const spikeAdu = SPIKE_SIGMAS * this.noise.adu;
    const step = Math.max(1, (radius / LEAST_SAMPLES) | 0);
    const taper = 1 / (radius * radius);
    const left = Math.max(1, Math.ceil(x - radius)) | 0;
    const right = Math.min(width - 2, Math.floor(x + radius)) | 0;
    const bottom = Math.min(height - 2, Math.floor(y + radius)) | 0;
    let sum = 0;
    let momentX = 0;
    let momentY = 0;
    for (let row = Math.max(1, Math.ceil(y - radius)) | 0; row <= bottom; row += step) {
      let rowSum = 0;
      let rowMoment = 0;
      for (let column = left, at = row * width + left; column <= right; column += step, at += step) {
        let light = pixels[at] - skyAdu;
        if (!(light < spikeAdu)) {
          const across = Math.max(pixels[at - 1], pixels[at + 1]);
          const down = Math.max(pixels[at - width], pixels[at + width]);
          const most = spikeAdu + SPIKE_RATIO * Math.max(0, Math.min(across, down) - skyAdu);
          if (light > most) light = most / SPIKE_RATIO;
          if (!Number.isFinite(light)) continue;
        }
        const dx = column - x;
        light *= 1 - taper * dx * dx;
        rowSum += light;
        rowMoment += light * dx;
      }
      const weight = 1 - taper * (row - y) ** 2;
      sum += weight * rowSum;
      momentX += weight * rowMoment;
      momentY += weight * rowSum * (row - y);
    }
    // The sums of the weights and of their squares along one axis are 4/3 and 16/15 of the radius.
    const samples = (radius / step) ** 2;
    const variance = (16 / 15) ** 2 * samples + SKY_VARIANCE * ((16 / 9) * samples) ** 2;
    this.flux = Number.isNaN(skyAdu) ? Number.NaN : step * step * sum;
    this.fluxError = step * step * this.noise.adu * Math.sqrt(variance);
    this.offset.x = (PULL * momentX) / sum;
    this.offset.y = (PULL * momentY) / sum;
  }
}

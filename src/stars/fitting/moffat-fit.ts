import type { Cutout, FittedStar } from "../cutout.js";
import { LeastSquares } from "./least-squares.js";

// The profile is smooth in the inverse of beta, which is here called its wings.
const X = 0;
const Y = 1;
const HWHM_X = 2;
const HWHM_Y = 3;
const WINGS = 4;
const HEIGHT = 5;
const LEVEL = 6;
const RESIDUAL = 7;
const ANY = Number.POSITIVE_INFINITY;
/** The flux is infinite at 1, and the profile is as good as Gaussian at the other end. */
const MIN_BETA = 1.2;
const MAX_BETA = 200;
const FIRST_BETA = 8;
const MIN_HWHM_PIXELS = 0.3;
const LIMITS = {
  lowest: [-ANY, -ANY, MIN_HWHM_PIXELS, MIN_HWHM_PIXELS, 1 / MAX_BETA, -ANY, -ANY],
  highest: [ANY, ANY, ANY, ANY, 1 / MIN_BETA, ANY, ANY],
  tolerances: [2e-4, 2e-4, 5e-4, 5e-4, 1e-3, ANY, ANY],
};

/** Fits level + height (1 + (dx / ax)^2 + (dy / ay)^2)^-beta to the pixels around a star. */
export class MoffatFit {
  readonly #solver = new LeastSquares(this, LIMITS);
  /** What the squared distance over a is at half the height. */
  #atHalf = Number.NaN;

  constructor(private readonly cutout: Cutout) {}

  get sampleCount(): number {
    return this.cutout.width * this.cutout.height;
  }

  /** `star` comes with a guess of its position and widths. False if there is no fit. */
  fit(star: FittedStar): boolean {
    const { point } = this.#solver;
    const { width, height, peakAdu } = this.cutout;
    point[X] = star.x;
    point[Y] = star.y;
    point[HWHM_X] = star.fwhmX / 2;
    point[HWHM_Y] = star.fwhmY / 2;
    point[WINGS] = 1 / FIRST_BETA;
    point[HEIGHT] = peakAdu;
    point[LEVEL] = 0;
    if (!this.#solver.descend()) return false;
    this.prepare(point);
    star.x = point[X];
    star.y = point[Y];
    star.fwhmX = 2 * point[HWHM_X];
    star.fwhmY = 2 * point[HWHM_Y];
    star.flux = (point[HEIGHT] * Math.PI * point[HWHM_X] * point[HWHM_Y]) / (this.#atHalf * (1 / point[WINGS] - 1));
    star.level = point[LEVEL];
    const isInside = star.x >= -1 && star.x <= width && star.y >= -1 && star.y <= height;
    const isResolved = Math.min(point[HWHM_X], point[HWHM_Y]) > MIN_HWHM_PIXELS;
    return isInside && isResolved && star.flux > 0 && point[HWHM_X] <= width && point[HWHM_Y] <= height;
  }

  prepare(point: Float64Array): void {
    this.#atHalf = Math.expm1(Math.LN2 * point[WINGS]);
  }

  evaluate(point: Float64Array, sample: number, terms: Float64Array): void {
    const { light, width } = this.cutout;
    const column = sample % width;
    const beta = 1 / point[WINGS];
    const u = (column - point[X]) / point[HWHM_X];
    const v = ((sample - column) / width - point[Y]) / point[HWHM_Y];
    const base = 1 + this.#atHalf * (u * u + v * v);
    const logarithm = Math.log(base);
    const shape = Math.exp(-beta * logarithm);
    const steepness = (point[HEIGHT] * shape * beta) / base;
    terms[X] = (2 * steepness * this.#atHalf * u) / point[HWHM_X];
    terms[Y] = (2 * steepness * this.#atHalf * v) / point[HWHM_Y];
    terms[HWHM_X] = terms[X] * u;
    terms[HWHM_Y] = terms[Y] * v;
    terms[WINGS] = steepness * (base * logarithm * beta - (u * u + v * v) * Math.LN2 * (1 + this.#atHalf));
    terms[HEIGHT] = shape;
    terms[LEVEL] = 1;
    terms[RESIDUAL] = light[sample] - point[LEVEL] - point[HEIGHT] * shape;
  }
}

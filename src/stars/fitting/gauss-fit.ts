import { FWHM_PER_SIGMA } from "../../base/gaussian.js";
import { MAX_PATCH_SIDE } from "../patch.js";
import { LeastSquares } from "./least-squares.js";

const HEIGHT = 0;
const CENTRE = 1;
const SIGMA = 2;
const OFFSET = 3;
const RESIDUAL = 4;
const ANY = Number.POSITIVE_INFINITY;
/** Anything narrower is all in one pixel, and has no position within it. */
const MIN_SIGMA_PIXELS = 0.25;
const LIMITS = {
  lowest: [-ANY, -ANY, MIN_SIGMA_PIXELS, -ANY],
  highest: [ANY, ANY, ANY, ANY],
  tolerances: [ANY, 1e-5, 1e-5, ANY],
};

/** Fits a Gaussian on a constant to a profile. */
export class GaussFit {
  /** The first `sampleCount` are the profile. */
  readonly values = new Float64Array(MAX_PATCH_SIDE);
  sampleCount = 0;
  /** The caller puts a first guess into this field and the next. */
  centre = Number.NaN;
  fwhm = Number.NaN;
  area = Number.NaN;
  offset = Number.NaN;
  readonly #solver = new LeastSquares(this, LIMITS);

  /** False if there is no fit. */
  fit(): boolean {
    const { point } = this.#solver;
    const last = this.sampleCount - 1;
    point[HEIGHT] = this.values[Math.max(0, Math.min(last, Math.round(this.centre))) | 0];
    point[CENTRE] = this.centre;
    point[SIGMA] = this.fwhm / FWHM_PER_SIGMA;
    point[OFFSET] = 0;
    if (!this.#solver.descend()) return false;
    this.centre = point[CENTRE];
    this.fwhm = point[SIGMA] * FWHM_PER_SIGMA;
    this.area = point[HEIGHT] * point[SIGMA] * Math.sqrt(2 * Math.PI);
    this.offset = point[OFFSET];
    return (
      this.centre >= -1 &&
      this.centre <= last + 1 &&
      this.area > 0 &&
      point[SIGMA] > MIN_SIGMA_PIXELS &&
      point[SIGMA] <= last
    );
  }

  evaluate(point: Float64Array, sample: number, terms: Float64Array): void {
    const sigmas = (sample - point[CENTRE]) / point[SIGMA];
    const bell = Math.exp(-0.5 * sigmas * sigmas);
    terms[HEIGHT] = bell;
    terms[CENTRE] = (point[HEIGHT] * bell * sigmas) / point[SIGMA];
    terms[SIGMA] = terms[CENTRE] * sigmas;
    terms[OFFSET] = 1;
    terms[RESIDUAL] = this.values[sample] - point[OFFSET] - point[HEIGHT] * bell;
  }
}

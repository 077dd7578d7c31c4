import { FWHM_PER_SIGMA } from "../../src/base/gaussian.js";
import type { Profile } from "./marginals.js";

const [HEIGHT, CENTRE, SIGMA, OFFSET] = [0, 1, 2, 3];
const UNKNOWNS = 4;
/** A row of the normal equations: its coefficients, then its right side. */
const ROW = UNKNOWNS + 1;

const MIN_POINTS = 5;
const MAX_WINDOWS = 6;
const WINDOW_SIGMAS = 5;
const MAX_STEPS = 50;
const TOLERANCE_PIXELS = 1e-5;
/** Anything narrower is all in one pixel, and has no position within it. */
const MIN_SIGMA_PIXELS = 0.25;
/** From here on the curve is lost in the rounding of its offset. */
const REACH_SIGMAS = 9;

/** Solves the equations in place, by elimination; theirs is a positive definite matrix and needs no pivoting. */
function solve(equations: Float64Array): void {
  for (let pivot = 0; pivot < UNKNOWNS; pivot++) {
    const scale = 1 / equations[pivot * ROW + pivot];
    for (let column = pivot; column < ROW; column++) equations[pivot * ROW + column] *= scale;
    for (let row = 0; row < UNKNOWNS; row++) {
      if (row === pivot) continue;
      const factor = equations[row * ROW + pivot];
      for (let column = pivot; column < ROW; column++) {
        equations[row * ROW + column] -= factor * equations[pivot * ROW + column];
      }
    }
  }
}

/** Fits a Gaussian on a constant to a profile, by Levenberg-Marquardt, in a window that closes in on the peak. */
export class GaussFit {
  readonly #curve = new Float64Array(UNKNOWNS);
  readonly #trial = new Float64Array(UNKNOWNS);
  readonly #equations = new Float64Array(UNKNOWNS * ROW);
  readonly #damped = new Float64Array(UNKNOWNS * ROW);
  readonly #terms = new Float64Array(ROW);
  #first = 0;
  #last = 0;

  get centre(): number {
    return this.#curve[CENTRE];
  }
  get fwhm(): number {
    return this.#curve[SIGMA] * FWHM_PER_SIGMA;
  }
  get area(): number {
    return this.#curve[HEIGHT] * this.#curve[SIGMA] * Math.sqrt(2 * Math.PI);
  }
  get offset(): number {
    return this.#curve[OFFSET];
  }

  /** Starts from a peak at index `peak`, about `roughFwhm` wide. False if no window gave a fit. */
  fit(profile: Profile, peak: number, roughFwhm: number): boolean {
    if (profile.length < MIN_POINTS) return false;
    const roughSigma = roughFwhm / FWHM_PER_SIGMA;
    this.#first = 0;
    this.#last = profile.length - 1;
    let isFitted = false;
    for (let round = 0; round < MAX_WINDOWS; round++) {
      if (!isFitted) this.#guess(profile, peak, roughSigma);
      isFitted = this.#descend(profile) && this.#isPlausible();
      const hasMoved = isFitted
        ? this.#moveWindow(profile, this.centre, WINDOW_SIGMAS * this.#curve[SIGMA])
        : this.#moveWindow(profile, peak, roughSigma);
      if (!hasMoved) break;
    }
    return isFitted;
  }

  #guess({ values }: Profile, peak: number, sigma: number): void {
    const offset = Math.min(values[this.#first], values[this.#last]);
    this.#curve[HEIGHT] = values[peak] - offset;
    this.#curve[CENTRE] = peak;
    this.#curve[SIGMA] = sigma;
    this.#curve[OFFSET] = offset;
  }

  #isPlausible(): boolean {
    const curve = this.#curve;
    const isInside = curve[CENTRE] >= this.#first - 1 && curve[CENTRE] <= this.#last + 1;
    return (
      isInside && curve[HEIGHT] > 0 && curve[SIGMA] >= MIN_SIGMA_PIXELS && curve[SIGMA] <= this.#last - this.#first
    );
  }

  /** False if the window is the same as before. */
  #moveWindow({ length }: Profile, centre: number, reach: number): boolean {
    const halfWidth = Math.max(reach, (MIN_POINTS - 1) / 2);
    const first = Math.max(0, Math.min(Math.floor(centre - halfWidth), length - MIN_POINTS));
    const last = Math.min(length - 1, Math.max(Math.ceil(centre + halfWidth), MIN_POINTS - 1));
    const hasMoved = first !== this.#first || last !== this.#last;
    this.#first = first;
    this.#last = last;
    return hasMoved;
  }

  /** False if it has not converged. */
  #descend(profile: Profile): boolean {
    const curve = this.#curve;
    const trial = this.#trial;
    const damped = this.#damped;
    let damping = 1e-3;
    let misfit = this.#linearise(profile, curve, this.#equations);
    for (let step = 0; step < MAX_STEPS; step++) {
      damped.set(this.#equations);
      for (let row = 0; row < UNKNOWNS; row++) damped[row * ROW + row] *= 1 + damping;
      solve(damped);
      for (let row = 0; row < UNKNOWNS; row++) trial[row] = curve[row] + damped[row * ROW + UNKNOWNS];
      const stepPixels = Math.abs(trial[CENTRE] - curve[CENTRE]) + Math.abs(trial[SIGMA] - curve[SIGMA]);
      const trialMisfit = trial[SIGMA] > 0 ? this.#linearise(profile, trial, damped) : Number.NaN;
      if (trialMisfit <= misfit) {
        misfit = trialMisfit;
        curve.set(trial);
        this.#equations.set(damped);
        damping /= 10;
      } else damping *= 10;
      if (stepPixels < TOLERANCE_PIXELS) return true;
    }
    return false;
  }

  /** Sets up the normal equations for a step from `curve`, and returns its sum of squared residuals. */
  #linearise({ values }: Profile, curve: Float64Array, equations: Float64Array): number {
    const terms = this.#terms;
    let misfit = 0;
    equations.fill(0);
    for (let index = this.#first; index <= this.#last; index++) {
      const sigmas = (index - curve[CENTRE]) / curve[SIGMA];
      const bell = Math.abs(sigmas) < REACH_SIGMAS ? Math.exp(-0.5 * sigmas * sigmas) : 0;
      const residual = values[index] - curve[OFFSET] - curve[HEIGHT] * bell;
      misfit += residual * residual;
      terms[HEIGHT] = bell;
      terms[CENTRE] = (curve[HEIGHT] * bell * sigmas) / curve[SIGMA];
      terms[SIGMA] = terms[CENTRE] * sigmas;
      terms[OFFSET] = 1;
      terms[UNKNOWNS] = residual;
      for (let row = bell > 0 ? 0 : OFFSET; row < UNKNOWNS; row++) {
        for (let column = 0; column < ROW; column++) equations[row * ROW + column] += terms[row] * terms[column];
      }
    }
    return misfit;
  }
}

import { solve } from "./linear.js";

const MAX_STEPS = 60;

/** A model with free parameters, and the samples that it is to match. */
export interface Problem {
  readonly sampleCount: number;
  /** Runs before the samples are evaluated at a point. */
  prepare?(point: Float64Array): void;
  /** Writes the model's derivative by each parameter at a sample, and after them the sample less the model. */
  evaluate(point: Float64Array, sample: number, terms: Float64Array): void;
}

/** What holds for each parameter. */
export interface Limits {
  lowest: readonly number[];
  highest: readonly number[];
  /** The fit has converged when no step is larger than this. */
  tolerances: readonly number[];
}

/** Levenberg-Marquardt within bounds. */
export class LeastSquares {
  /** Set it to a guess before `descend`, which leaves the solution there. */
  readonly point: Float64Array;
  readonly #trial: Float64Array;
  /** The normal equations at `point` and at the trial. Behind their rows is the sum of the squared residuals. */
  #equations: Float64Array;
  #trialEquations: Float64Array;
  readonly #terms: Float64Array;
  readonly #unknowns: number;

  constructor(
    private readonly problem: Problem,
    private readonly limits: Limits,
  ) {
    const unknowns = limits.tolerances.length;
    this.#unknowns = unknowns;
    this.point = new Float64Array(unknowns);
    this.#trial = new Float64Array(unknowns);
    this.#terms = new Float64Array(unknowns + 1);
    this.#equations = new Float64Array((unknowns + 1) ** 2);
    this.#trialEquations = new Float64Array((unknowns + 1) ** 2);
  }

  /** False if it has not converged. */
  descend(): boolean {
    const { point } = this;
    const { lowest, highest, tolerances } = this.limits;
    const unknowns = this.#unknowns;
    const length = unknowns + 1;
    const misfit = length * length - 1;
    const trial = this.#trial;
    this.#linearise(point, this.#equations);
    for (let step = 0, damping = 1e-3; step < MAX_STEPS; step++) {
      const damped = this.#trialEquations;
      damped.set(this.#equations);
      for (let row = 0; row < unknowns; row++) {
        const pull = damped[row * length + unknowns];
        const isAtBound = pull < 0 ? point[row] <= lowest[row] : point[row] >= highest[row];
        damped[row * length + row] *= isAtBound ? 1e30 : 1 + damping;
      }
      solve(damped, unknowns);
      let isSmall = true;
      for (let row = 0; row < unknowns; row++) {
        trial[row] = Math.max(lowest[row], Math.min(highest[row], point[row] + damped[row * length + unknowns]));
        isSmall &&= Math.abs(trial[row] - point[row]) <= tolerances[row];
      }
      if (isSmall) return true;
      this.#linearise(trial, damped);
      const isBetter = damped[misfit] <= this.#equations[misfit];
      damping *= isBetter ? 0.1 : 10;
      if (!isBetter) continue;
      point.set(trial);
      this.#trialEquations = this.#equations;
      this.#equations = damped;
    }
    return false;
  }

  #linearise(point: Float64Array, equations: Float64Array): void {
    const { problem } = this;
    const terms = this.#terms;
    const { length } = terms;
    equations.fill(0);
    problem.prepare?.(point);
    for (let sample = 0; sample < problem.sampleCount; sample++) {
      problem.evaluate(point, sample, terms);
      for (let row = 0; row < length; row++) {
        const term = terms[row];
        for (let column = row; column < length; column++) equations[row * length + column] += term * terms[column];
      }
    }
    for (let row = 1; row < length; row++)
      for (let column = 0; column < row; column++) equations[row * length + column] = equations[column * length + row];
  }
}

import { Random } from "../base/random.js";
import { z } from "../base/zod.js";
import { DEFECT_PARAMS } from "./defects.js";
import type { Shift } from "./scene.js";

/** The disturbances that the simulator and the cube generator share. */
export const DISTURBANCE_PARAMS = {
  noise: z.number().min(0).default(0).describe("Standard deviation of Gaussian noise, ADU"),
  max_shift: z.number().min(0).default(0).describe("Farthest that the image drifts along each axis, pixels"),
  max_shift_pr_frame: z.number().min(0).optional().describe("Longest step of the drift; by default a tenth of that"),
  ...DEFECT_PARAMS,
  seed: z.int32().default(1).describe("The same seed gives the same frames"),
};

export type Disturbances = z.output<z.ZodObject<typeof DISTURBANCE_PARAMS>>;

/** A random walk from (0, 0) that stays within a square. */
export class Drift implements Shift {
  x = 0;
  y = 0;
  readonly #random: Random;
  readonly #limitPx: number;
  readonly #stepPx: number;

  constructor({ max_shift, max_shift_pr_frame = max_shift / 10, seed }: Disturbances) {
    this.#random = new Random(~seed);
    this.#limitPx = max_shift;
    this.#stepPx = max_shift_pr_frame;
  }

  get isStill(): boolean {
    return this.#limitPx === 0 || this.#stepPx === 0;
  }

  step(): void {
    this.x = this.#next(this.x);
    this.y = this.#next(this.y);
  }

  #next(position: number): number {
    const low = Math.max(-this.#limitPx, position - this.#stepPx);
    return this.#random.uniform(low, Math.min(this.#limitPx, position + this.#stepPx));
  }
}

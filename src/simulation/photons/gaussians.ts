import type { Arena } from "../../kernels/arena.js";
import { type Chip, floatsIn } from "./chip.js";

/** The places of a Gaussian's numbers in `values`. x and y are from the chip's corner, so a pixel's centre is at 0.5. */
export const GAUSSIAN = { x: 0, y: 1, sigma: 2, photons: 3, length: 4 } as const;

/** The light of stars or spots in one exposure. */
export class Gaussians {
  readonly values: Float32Array;
  readonly #scratch: Float32Array;

  constructor(
    private readonly arena: Arena,
    private readonly chip: Chip,
    private readonly count: number,
  ) {
    this.values = floatsIn(arena, GAUSSIAN.length * count);
    this.#scratch = floatsIn(arena, chip.shape.width + chip.shape.height);
  }

  shine(): void {
    const { photons, shape, window } = this.chip;
    const { offsetX, offsetY, width, height, binX, binY } = window;
    this.arena.kernels.addGaussians(
      photons.byteOffset,
      shape.width,
      offsetX,
      offsetY,
      width * binX,
      height * binY,
      this.values.byteOffset,
      this.count,
      this.#scratch.byteOffset,
    );
  }
}

import type { Arena } from "../../kernels/arena.js";
import { Scratch } from "../../kernels/scratch.js";
import { type Chip, floatsIn } from "./chip.js";

/** The places of a Gaussian's numbers in `values`. x and y are from the chip's corner, so a pixel's centre is at 0.5. */
export const GAUSSIAN = { x: 0, y: 1, photons: 2, length: 3 } as const;

/** The kernel takes a profile for each of so many steps across a pixel. */
const PHASES = 64;
const REACH_SIGMAS = 4;

/** For each phase, the share of a Gaussian that falls on each pixel within `reach` of the one with its centre. */
function profilesOf(sigmaPx: number, reach: number): Float32Array {
  const side = 2 * reach + 1;
  // The integral, in steps of a phase, from reach + 1 pixels before the centre.
  const sums = new Float64Array((side + 1) * PHASES + 1);
  for (let step = 1; step < sums.length; step++)
    sums[step] = sums[step - 1] + Math.exp(-((((step - 0.5) / PHASES - reach - 1) / sigmaPx) ** 2) / 2);
  return Float32Array.from({ length: (PHASES + 1) * side }, (_, index) => {
    const first = ((index % side) + 1) * PHASES - Math.floor(index / side);
    return (sums[first + PHASES] - sums[first]) / sums[sums.length - 1];
  });
}

/** The light of stars or spots of one width, in one exposure. */
export class Gaussians {
  readonly values: Float32Array;
  sigmaPx = Number.NaN;
  readonly #scratch: Float32Array;
  readonly #room: Scratch;
  readonly #profiles = { sigmaPx: Number.NaN, reach: 0, address: 0 };

  constructor(
    private readonly arena: Arena,
    private readonly chip: Chip,
    private readonly count: number,
  ) {
    this.values = floatsIn(arena, GAUSSIAN.length * count);
    this.#scratch = floatsIn(arena, chip.shape.width + chip.shape.height);
    this.#room = new Scratch(arena);
  }

  shine(): void {
    const { photons, shape, window } = this.chip;
    const { offsetX, offsetY, width, height, binX, binY } = window;
    if (this.#profiles.sigmaPx !== this.sigmaPx) this.#tabulate();
    this.arena.kernels.addSources(
      photons.byteOffset,
      shape.width,
      offsetX,
      offsetY,
      width * binX,
      height * binY,
      this.values.byteOffset,
      this.count,
      this.#profiles.address,
      this.#profiles.reach,
      this.#scratch.byteOffset,
    );
  }

  #tabulate(): void {
    const { sigmaPx } = this;
    const reach = Math.ceil(REACH_SIGMAS * sigmaPx);
    const profiles = profilesOf(sigmaPx, reach);
    const address = this.#room.reserve(profiles.byteLength);
    this.arena.pixelsAt("float32", address, profiles.length).set(profiles);
    Object.assign(this.#profiles, { sigmaPx, reach, address });
  }
}

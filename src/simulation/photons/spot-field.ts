import { FWHM_PER_SIGMA } from "../../base/gaussian.js";
import { Random } from "../../base/random.js";
import type { Arena } from "../../kernels/arena.js";
import type { Chip } from "./chip.js";
import { GAUSSIAN, Gaussians } from "./gaussians.js";
import type { PhotonSettings } from "./params.js";
import { type PhaseScreen, phaseScreenOf, SAMPLES_PER_SUBAPERTURE } from "./phase-screen.js";
import { RADIANS_PER_DEGREE, type Target, type View } from "./view.js";

/**
 * The target of the type Spots: a Shack-Hartmann sensor behind a round pupil. The wavefront and the mirror's actuators
 * are at the corners of the subapertures, which is Fried's geometry.
 */
export class SpotField implements Target {
  readonly mirrorPositions: Float64Array;
  /** For each subaperture whose centre is in the pupil, the index of its first corner. */
  readonly #lit: Int32Array;
  /** At each corner, in the unit in which a rise of 1 across a subaperture moves its spot by a pixel. */
  readonly #wavefront: Float64Array;
  readonly #screen: PhaseScreen;
  readonly #gaussians: Gaussians;

  constructor(
    arena: Arena,
    chip: Chip,
    private readonly settings: Readonly<PhotonSettings>,
  ) {
    const { grid, seed } = settings;
    const side = grid + 1;
    const isLit = (corner: number): boolean =>
      Math.hypot((corner % side) + 0.5 - grid / 2, Math.floor(corner / side) + 0.5 - grid / 2) <= grid / 2;
    this.mirrorPositions = new Float64Array(side * side);
    this.#wavefront = new Float64Array(side * side);
    this.#lit = Int32Array.from(this.#wavefront.keys()).filter(isLit);
    this.#screen = phaseScreenOf(grid, new Random(seed));
    this.#gaussians = new Gaussians(arena, chip, this.#lit.length);
  }

  place(view: View): void {
    const { grid, pitch, fwhm, star_flux: flux, mirror } = this.settings;
    const { values } = this.#gaussians;
    const wavefront = this.#wavefront;
    const side = grid + 1;
    this.#gaussians.sigmaPx = fwhm / FWHM_PER_SIGMA;
    this.#blow(view);
    if (mirror !== "") this.#addMirror();
    for (let index = 0; index < this.#lit.length; index++) {
      const corner = this.#lit[index];
      const rising = wavefront[corner + side + 1] - wavefront[corner];
      const falling = wavefront[corner + 1] - wavefront[corner + side];
      const at = GAUSSIAN.length * index;
      values[at + GAUSSIAN.x] = pitch * ((corner % side) + 0.5) + view.shiftX + (rising + falling) / 2;
      values[at + GAUSSIAN.y] = pitch * (((corner / side) | 0) + 0.5) + view.shiftY + (rising - falling) / 2;
      values[at + GAUSSIAN.photons] = flux * view.litSeconds;
    }
  }

  shine(): void {
    this.#gaussians.shine();
  }

  #blow(view: View): void {
    const { grid, turbulence } = this.settings;
    const { heights, rowLength } = this.#screen;
    const position = -view.blown * SAMPLES_PER_SUBAPERTURE;
    const share = position - Math.floor(position);
    const first = (Math.floor(position) - rowLength * Math.floor(position / rowLength)) | 0;
    for (let column = 0; column <= grid; column++) {
      const before = (first + SAMPLES_PER_SUBAPERTURE * column) % rowLength;
      const after = (before + 1) % rowLength;
      for (let row = 0; row <= grid; row++) {
        const height = heights[row * rowLength + before];
        this.#wavefront[row * (grid + 1) + column] =
          turbulence * (height + share * (heights[row * rowLength + after] - height));
      }
    }
  }

  /** A mirror that is turned has its actuators between the corners, so its surface is interpolated. */
  #addMirror(): void {
    const { grid, mirror_scale: scale, mirror_angle: angle } = this.settings;
    const positions = this.mirrorPositions;
    const cos = Math.cos(RADIANS_PER_DEGREE * angle);
    const sin = Math.sin(RADIANS_PER_DEGREE * angle);
    const half = grid / 2;
    const side = grid + 1;
    for (let row = 0; row <= grid; row++) {
      for (let column = 0; column <= grid; column++) {
        const x = Math.min(grid, Math.max(0, half + cos * (column - half) + sin * (row - half)));
        const y = Math.min(grid, Math.max(0, half - sin * (column - half) + cos * (row - half)));
        const left = Math.min(grid - 1, x | 0);
        const top = Math.min(grid - 1, y | 0);
        const at = top * side + left;
        const near = positions[at] + (x - left) * (positions[at + 1] - positions[at]);
        const far = positions[at + side] + (x - left) * (positions[at + side + 1] - positions[at + side]);
        this.#wavefront[row * side + column] += scale * (near + (y - top) * (far - near));
      }
    }
  }
}

import type { Position } from "../../base/geometry.js";
import { Random } from "../../base/random.js";
import type { Arena } from "../../kernels/arena.js";
import type { Chip } from "./chip.js";
import { GAUSSIAN, Gaussians } from "./gaussians.js";
import type { PhotonSettings } from "./params.js";
import { RADIANS_PER_DEGREE, type Target, type View } from "./view.js";

/** A star is three Gaussians, which together come close to a Moffat profile with a beta of 3. */
const PART_SHARES = Float64Array.of(0.45, 0.45, 0.1);
const PART_SIGMAS_PER_FWHM = Float64Array.of(0.37845, 0.7569, 1.5138);
/** The other stars have from a half to a two-hundredth of the brightest one's light. */
const BRIGHTEST_OTHER = 0.5;
const OTHERS_RANGE = 100;
/** They keep this far from it, where the chip has room for that. */
const CLEARANCE_PX = 16;

/** A star at rest, in pixels from the chip's centre. */
interface Star extends Position {
  /** Of `star_flux`. */
  share: number;
}

function scatter(width: number, height: number, count: number, random: Random): Star[] {
  const clearancePx = Math.min(CLEARANCE_PX, width / 4, height / 4);
  const stars = [{ x: 0, y: 0, share: 1 }].slice(0, count);
  while (stars.length < count) {
    const x = random.uniform(-width / 2, width / 2);
    const y = random.uniform(-height / 2, height / 2);
    if (Math.hypot(x, y) > clearancePx) stars.push({ x, y, share: BRIGHTEST_OTHER / OTHERS_RANGE ** random.uniform() });
  }
  return stars;
}

/** The target of the type Sky. The brightest star rests at the chip's centre. */
export class StarField implements Target {
  readonly mirrorPositions = new Float64Array(2);
  /** The truth: where each star is on the chip, with the centre of the first pixel at (1, 1). The brightest is first. */
  readonly stars: readonly Readonly<Star>[];
  readonly #placed: Star[];
  readonly #atRest: Star[];
  readonly #parts: Gaussians[];

  constructor(
    arena: Arena,
    private readonly chip: Chip,
    private readonly settings: Readonly<PhotonSettings>,
  ) {
    this.#atRest = scatter(chip.shape.width, chip.shape.height, settings.stars, new Random(settings.seed));
    this.#placed = this.#atRest.map(({ share }) => ({ x: Number.NaN, y: Number.NaN, share }));
    this.stars = this.#placed;
    this.#parts = Array.from(PART_SHARES, () => new Gaussians(arena, chip, settings.stars));
  }

  place(view: View): void {
    const { settings, mirrorPositions: mirror } = this;
    const { width, height } = this.chip.shape;
    const mirrorCos = settings.mirror_scale * Math.cos(RADIANS_PER_DEGREE * settings.mirror_angle);
    const mirrorSin = settings.mirror_scale * Math.sin(RADIANS_PER_DEGREE * settings.mirror_angle);
    const centreX = width / 2 + view.shiftX + mirrorCos * mirror[0] - mirrorSin * mirror[1];
    const centreY = height / 2 + view.shiftY + mirrorSin * mirror[0] + mirrorCos * mirror[1];
    const cos = Math.cos(RADIANS_PER_DEGREE * view.angleDegrees);
    const sin = Math.sin(RADIANS_PER_DEGREE * view.angleDegrees);
    for (let index = 0; index < this.#atRest.length; index++) {
      const star = this.#atRest[index];
      const x = centreX + cos * star.x - sin * star.y;
      const y = centreY + sin * star.x + cos * star.y;
      this.#placed[index].x = x + 0.5;
      this.#placed[index].y = y + 0.5;
      for (let part = 0; part < PART_SHARES.length; part++) {
        const { values } = this.#parts[part];
        const at = GAUSSIAN.length * index;
        values[at + GAUSSIAN.x] = x;
        values[at + GAUSSIAN.y] = y;
        values[at + GAUSSIAN.photons] = PART_SHARES[part] * star.share * settings.star_flux * view.litSeconds;
      }
    }
  }

  shine(): void {
    for (let part = 0; part < PART_SHARES.length; part++) {
      this.#parts[part].sigmaPx = PART_SIGMAS_PER_FWHM[part] * this.settings.fwhm;
      this.#parts[part].shine();
    }
  }
}

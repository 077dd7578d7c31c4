import type { Frame } from "envision-fgf";
import type { Region } from "./region.js";
import { Simplex } from "./simplex.js";
import type { RoughStar, Star } from "./star.js";

// The simplex moves the centre, the logarithms of the half widths, and an angle that stands for beta.
const [X, Y, LOG_HWHM_X, LOG_HWHM_Y, WINGS] = [0, 1, 2, 3, 4];
const FIRST_STEPS = Float64Array.of(0.5, 0.5, 0.3, 0.3, 0.5);
const TOLERANCES = Float64Array.of(1e-3, 1e-3, 1e-3, 1e-3, 1e-2);
const MAX_STEPS = 600;

/** The flux is infinite at 1, and the profile is as good as Gaussian at the other end. */
const MIN_BETA = 1.2;
const MAX_BETA = 200;
const MIN_FWHM_PIXELS = 0.6;

const BOX_REACH_FWHMS = 2;
const MIN_BOX_REACH_PIXELS = 5;
/** Samples on each side of the peak. A wider box is thinned out, which bounds the work. */
const MAX_REACH_SAMPLES = 15;
const MAX_SAMPLES = (2 * MAX_REACH_SAMPLES + 1) ** 2;
/** More than the seven unknowns. */
const MIN_SAMPLES = 9;

/** Every angle gives a beta within bounds, so that the simplex meets no wall. The profile is smooth in 1 / beta. */
function betaOf(angle: number): number {
  return 1 / (1 / MAX_BETA + ((1 / MIN_BETA - 1 / MAX_BETA) * (1 + Math.sin(angle))) / 2);
}

function boxReachOf(fwhm: number): number {
  return Math.max(MIN_BOX_REACH_PIXELS, BOX_REACH_FWHMS * fwhm);
}

/** Fits level + height (1 + (dx / ax)^2 + (dy / ay)^2)^-beta to the pixels around a star. */
export class MoffatFit {
  readonly #simplex = new Simplex(FIRST_STEPS.length, (point) => this.#costOf(point));
  readonly #xs = new Float64Array(MAX_SAMPLES);
  readonly #ys = new Float64Array(MAX_SAMPLES);
  readonly #values = new Float64Array(MAX_SAMPLES);
  #count = 0;
  /** These two are linear in the pixels, so each cost solves for them and the simplex is spared two dimensions. */
  #height = 0;
  #level = 0;

  /** Writes into `star` only if there is a fit. */
  fit(frame: Frame, region: Region, rough: RoughStar, sky: number, star: Star): void {
    this.#sample(frame, region, rough, sky);
    if (this.#count < MIN_SAMPLES) return;
    const { point } = this.#simplex;
    point[X] = rough.column;
    point[Y] = rough.row;
    point[LOG_HWHM_X] = Math.log(rough.fwhmX / 2);
    point[LOG_HWHM_Y] = Math.log(rough.fwhmY / 2);
    point[WINGS] = -0.5;
    if (!this.#simplex.minimise(FIRST_STEPS, TOLERANCES, MAX_STEPS) || !Number.isFinite(this.#costOf(point))) return;

    const fwhmX = 2 * Math.exp(point[LOG_HWHM_X]);
    const fwhmY = 2 * Math.exp(point[LOG_HWHM_Y]);
    const isInside = point[X] >= -1 && point[X] <= region.width && point[Y] >= -1 && point[Y] <= region.height;
    const isResolved = Math.min(fwhmX, fwhmY) >= MIN_FWHM_PIXELS;
    if (!isInside || !isResolved || fwhmX > 2 * region.width || fwhmY > 2 * region.height) return;
    const beta = betaOf(point[WINGS]);
    star.x = region.left + point[X] + 1;
    star.y = region.top + point[Y] + 1;
    star.fwhm_x = fwhmX;
    star.fwhm_y = fwhmY;
    star.flux = (this.#height * Math.PI * fwhmX * fwhmY) / (4 * (2 ** (1 / beta) - 1) * (beta - 1));
    star.background = sky + this.#level;
  }

  #sample({ pixels }: Frame, region: Region, rough: RoughStar, sky: number): void {
    const stepX = Math.ceil(boxReachOf(rough.fwhmX) / MAX_REACH_SAMPLES);
    const stepY = Math.ceil(boxReachOf(rough.fwhmY) / MAX_REACH_SAMPLES);
    const reachX = stepX * Math.floor(boxReachOf(rough.fwhmX) / stepX);
    const reachY = stepY * Math.floor(boxReachOf(rough.fwhmY) / stepY);
    this.#count = 0;
    for (let y = rough.row - reachY; y <= rough.row + reachY; y += stepY) {
      for (let x = rough.column - reachX; x <= rough.column + reachX; x += stepX) {
        if (x < 0 || y < 0 || x >= region.width || y >= region.height) continue;
        const value = pixels[(region.top + y) * region.stride + region.left + x];
        if (!Number.isFinite(value)) continue;
        this.#xs[this.#count] = x;
        this.#ys[this.#count] = y;
        this.#values[this.#count++] = value - sky;
      }
    }
  }

  /** The sum of squared residuals, less that of the best constant. */
  #costOf(point: Float64Array): number {
    const count = this.#count;
    const beta = betaOf(point[WINGS]);
    const atHalfMaximum = 2 ** (1 / beta) - 1;
    const scaleX = atHalfMaximum * Math.exp(-2 * point[LOG_HWHM_X]);
    const scaleY = atHalfMaximum * Math.exp(-2 * point[LOG_HWHM_Y]);
    let shapes = 0;
    let squares = 0;
    let values = 0;
    let products = 0;
    for (let index = 0; index < count; index++) {
      const dx = this.#xs[index] - point[X];
      const dy = this.#ys[index] - point[Y];
      const shape = Math.exp(-beta * Math.log(1 + scaleX * dx * dx + scaleY * dy * dy));
      shapes += shape;
      squares += shape * shape;
      values += this.#values[index];
      products += shape * this.#values[index];
    }
    const covariance = products - (shapes * values) / count;
    this.#height = covariance / (squares - (shapes * shapes) / count);
    this.#level = (values - this.#height * shapes) / count;
    const explained = this.#height * covariance;
    return this.#height > 0 && Number.isFinite(explained) ? -explained : Number.POSITIVE_INFINITY;
  }
}

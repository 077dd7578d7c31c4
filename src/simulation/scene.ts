import { FWHM_PER_SIGMA } from "../base/gaussian.js";
import type { Random } from "../base/random.js";

const REACH_SIGMAS = 7;

/** At FITS coordinates: the centre of the first pixel is (1, 1). */
export interface Star {
  x: number;
  y: number;
  peakAdu: number;
}

/** Gaussian stars on a flat sky. */
export interface Scene {
  width: number;
  height: number;
  skyAdu: number;
  fwhmPx: number;
  stars: Star[];
}

export interface Shift {
  x: number;
  y: number;
}

/** The brightest at the centre, and the others anywhere, with a three-hundredth to a sixth of its light. */
export function scatterStars(width: number, height: number, count: number, peakAdu: number, random: Random): Star[] {
  return Array.from({ length: count }, (_, index) =>
    index === 0
      ? { x: (width + 1) / 2, y: (height + 1) / 2, peakAdu }
      : {
          x: random.uniform(1, width),
          y: random.uniform(1, height),
          peakAdu: (peakAdu / 300) * 50 ** random.uniform(),
        },
  );
}

export function fluxOf(star: Star, fwhmPx: number): number {
  return 2 * Math.PI * (fwhmPx / FWHM_PER_SIGMA) ** 2 * star.peakAdu;
}

/** Samples the scene at the pixels' centres. */
export function renderScene({ width, height, skyAdu, fwhmPx, stars }: Scene, shift: Shift, target: Float64Array): void {
  const sigmaPx = fwhmPx / FWHM_PER_SIGMA;
  const reachPx = REACH_SIGMAS * sigmaPx;
  target.fill(skyAdu);
  for (const star of stars) {
    const x = star.x + shift.x - 1;
    const y = star.y + shift.y - 1;
    for (let row = Math.max(0, Math.ceil(y - reachPx)); row <= Math.min(height - 1, y + reachPx); row++) {
      for (let column = Math.max(0, Math.ceil(x - reachPx)); column <= Math.min(width - 1, x + reachPx); column++) {
        const distanceSquared = (column - x) ** 2 + (row - y) ** 2;
        target[row * width + column] += star.peakAdu * Math.exp(-distanceSquared / (2 * sigmaPx ** 2));
      }
    }
  }
}

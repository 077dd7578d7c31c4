import { FWHM_PER_SIGMA } from "../base/gaussian.js";
import type { Pixels } from "../base/pixels.js";
import type { Region } from "../kernels/region.js";
import { Blob } from "./blob.js";
import { BlobFit } from "./fitting/blob-fit.js";
import { Likeness } from "./likeness.js";
import { PixelNoise } from "./noise.js";
import { MAX_RADIUS, Patch } from "./patch.js";
import { settle } from "./settle.js";

/** A patch reaches so many standard deviations from its star, which is two FWHM. */
const REACH_SIGMAS = 4.7;
/** A patch that still reaches this far is good enough, and is not loaded again. */
const LEAST_REACH_SIGMAS = 3.6;
const MAX_PATCHES = 5;
const SPIKE_SIGMAS = 6;
/** A blob that outgrows its first guess by this factor is feeding on the sky, unless it is still small. */
const MAX_GROWTH = 3;
const SMALL_SIGMA_PIXELS = 5;
/** The fit has nine unknowns. */
export const MIN_SIDE_PIXELS = 5;
/** What `Likeness.support` has to reach, as a share of the least SNR. */
const SUPPORT_SHARE = 0.9;
/** The share of the least SNR that the support of a blob has to reach before the blob has settled. */
const EARLY_SHARE = 0.7;
/** A wider patch is binned, which saves time, as long as that leaves the star this FWHM along its short axis. */
const QUICK_RADIUS = 15;
const LEAST_BINNED_FWHM = 3.5;

/** A star, or a guess at one. Positions are indices in the frame, from 0. */
export class Star {
  x = Number.NaN;
  y = Number.NaN;
  /** The covariance matrix of its light. */
  xx = Number.NaN;
  xy = Number.NaN;
  yy = Number.NaN;
  /** The geometric mean of the widths along its own axes. */
  fwhm = Number.NaN;
  flux = Number.NaN;
  background = Number.NaN;
  snr = Number.NaN;

  copy(other: Star): void {
    this.x = other.x;
    this.y = other.y;
    this.xx = other.xx;
    this.xy = other.xy;
    this.yy = other.yy;
    this.fwhm = other.fwhm;
    this.flux = other.flux;
    this.background = other.background;
    this.snr = other.snr;
  }

  clone(): Star {
    return Object.assign(new Star(), this);
  }
}

/** How far the pixels around a star are binned. */
function stepFor({ xx, xy, yy }: Star): number {
  const reach = REACH_SIGMAS * Math.sqrt(Math.max(xx, yy));
  const shortFwhm = FWHM_PER_SIGMA * Math.sqrt((xx + yy) / 2 - Math.sqrt((xx - yy) ** 2 / 4 + xy * xy));
  const quickStep = Math.min(Math.ceil(reach / QUICK_RADIUS), shortFwhm / LEAST_BINNED_FWHM) | 0;
  return Math.max(quickStep, Math.ceil(reach / MAX_RADIUS) | 0);
}

/** Measures the star at a place, or finds that there is none. */
export class StarMeter {
  minSnr = Number.NaN;
  /** Measure it before any star. */
  readonly noise = new PixelNoise();
  /** The patch, the blob and the fit are those of the last measurement. */
  readonly patch = new Patch();
  readonly blob = new Blob();
  readonly fit = new BlobFit();
  /** The least signal that a matched filter has to give for a blob to be followed up. */
  readonly #faintest = { signalAdu: Number.NaN };
  readonly likeness = new Likeness();

  /** `star` comes with a guess of its position and covariance. It is overwritten, also when this returns false. */
  measure(frame: Pixels, bounds: Region, star: Star): boolean {
    const { patch, blob, fit } = this;
    const mostVariance = Math.max(MAX_GROWTH ** 2 * Math.max(star.xx, star.yy), SMALL_SIGMA_PIXELS ** 2);
    let attempts = 0;
    do {
      if (++attempts > MAX_PATCHES || !this.#load(frame, bounds, star) || !settle(blob, patch, this.#faintest))
        return false;
      this.#describe(star);
      if (!(Math.max(star.xx, star.yy) <= mostVariance)) return false;
    } while (!this.#holds(bounds, star) || (attempts < 3 && patch.step > stepFor(star)));
    fit.noiseAdu = this.noise.adu / patch.step;
    const { likeness } = this;
    if (!fit.fit(blob, patch) || !likeness.hasStarShape(blob, patch, fit)) return false;
    this.#describe(star);
    star.snr = fit.snr;
    return likeness.significance >= this.minSnr && likeness.support >= SUPPORT_SHARE * this.minSnr;
  }

  #load(frame: Pixels, bounds: Region, star: Star): boolean {
    const { patch, blob } = this;
    const reach = REACH_SIGMAS * Math.sqrt(Math.max(star.xx, star.yy));
    patch.spikeAdu = SPIKE_SIGMAS * this.noise.adu;
    patch.load(frame, bounds, Math.round(star.x) | 0, Math.round(star.y) | 0, Math.ceil(reach) | 0, stepFor(star));
    if (patch.width < MIN_SIDE_PIXELS || patch.height < MIN_SIDE_PIXELS) return false;
    const { step } = patch;
    blob.x = (star.x - patch.left - (step - 1) / 2) / step;
    blob.y = (star.y - patch.top - (step - 1) / 2) / step;
    blob.xx = star.xx / (step * step);
    blob.xy = star.xy / (step * step);
    blob.yy = star.yy / (step * step);
    patch.guessSky(blob);
    this.#faintest.signalAdu = (EARLY_SHARE * this.minSnr * this.noise.adu) / step;
    return true;
  }

  /** Whether the patch has all that `bounds` has of the star's surroundings. */
  #holds(bounds: Region, { x, y, xx, yy }: Star): boolean {
    const { left, top, width, height, step } = this.patch;
    const reachX = LEAST_REACH_SIGMAS * Math.sqrt(xx);
    const reachY = LEAST_REACH_SIGMAS * Math.sqrt(yy);
    return (
      left <= Math.max(bounds.left, x - reachX) + step &&
      top <= Math.max(bounds.top, y - reachY) + step &&
      left + (width + 1) * step >= Math.min(bounds.left + bounds.width, x + reachX) &&
      top + (height + 1) * step >= Math.min(bounds.top + bounds.height, y + reachY)
    );
  }

  #describe(star: Star): void {
    const { blob } = this;
    const { left, top, step } = this.patch;
    const area = step * step;
    // Binning has widened it by the variance of a bin.
    const widening = (area - 1) / 12;
    star.x = left + blob.x * step + (step - 1) / 2;
    star.y = top + blob.y * step + (step - 1) / 2;
    star.xx = blob.xx * area - widening;
    star.xy = blob.xy * area;
    star.yy = blob.yy * area - widening;
    star.fwhm = FWHM_PER_SIGMA * Math.sqrt(Math.sqrt(star.xx * star.yy - star.xy * star.xy));
    star.flux = 2 * Math.PI * blob.height * area * Math.sqrt(blob.xx * blob.yy - blob.xy * blob.xy);
    star.background = blob.sky + blob.x * blob.slopeX + blob.y * blob.slopeY;
  }
}

import type { FrameShape, Pixels } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import type { Region } from "../kernels/region.js";
import { type Peak, PeakSearch } from "./peaks.js";
import { MIN_SIDE_PIXELS, Star, StarMeter } from "./star-meter.js";

/** A star's flux is at most about this many times the weight of its peak. */
const FLUX_PER_WEIGHT = 12;
/** How many stars are measured in order to choose the brightest. */
const MAX_RIVALS = 8;

/** Finds stars in a region of a frame. */
export class StarFinder {
  readonly search: PeakSearch;
  readonly #candidate = new Star();

  constructor(
    arena: Arena,
    largestFrame: FrameShape,
    readonly meter = new StarMeter(),
  ) {
    this.search = new PeakSearch(arena, largestFrame);
  }

  /** Lists the region's peaks in `search`, and measures its noise. */
  survey(frame: Pixels, region: Region): void {
    this.search.count = 0;
    this.meter.noise.adu = Number.NaN;
    if (region.width < MIN_SIDE_PIXELS || region.height < MIN_SIDE_PIXELS) return;
    this.meter.noise.measure(frame, region);
    this.search.search(region, this.meter.noise);
  }

  /** Measures the star at a peak, from the pixels within `bounds`. */
  measurePeak(frame: Pixels, bounds: Region, { x, y, side }: Peak, star: Star): boolean {
    star.x = x;
    star.y = y;
    star.xx = star.yy = (side * side) / 4;
    star.xy = 0;
    return this.meter.measure(frame, bounds, star);
  }

  /** Afterwards the meter holds that star's patch and fit. */
  findBrightest(frame: Pixels, region: Region, star: Star): boolean {
    const { search } = this;
    const candidate = this.#candidate;
    search.near.x = Number.NaN;
    this.survey(frame, region);
    let best: Peak | undefined;
    let last: Peak | undefined;
    for (let index = 0, rivals = 0; index < search.count && rivals < MAX_RIVALS; index++) {
      const peak = search.peaks[index];
      if (best && peak.weight * FLUX_PER_WEIGHT < star.flux) break;
      if (best && Math.abs(peak.x - star.x) < star.fwhm && Math.abs(peak.y - star.y) < star.fwhm) continue;
      last = peak;
      if (!this.measurePeak(frame, region, peak, candidate)) continue;
      rivals++;
      if (best && candidate.flux <= star.flux) continue;
      best = peak;
      star.copy(candidate);
    }
    return best !== undefined && (best === last || this.measurePeak(frame, region, best, star));
  }
}

import type { Frame } from "../../base/frame.js";
import type { Position } from "../../base/geometry.js";
import { SaturationTest } from "../../calibration/saturation.js";
import type { Arena } from "../../kernels/arena.js";
import { Region } from "../../kernels/region.js";
import type { StarFinder } from "../star-finder.js";
import { Star } from "../star-meter.js";
import type { StarImage } from "./star-image.js";
import type { Sighting, Survey } from "./survey.js";

/** A star is alone if nothing within so many FWHM has this share of its light, and if it is this round. */
const ALONE_FWHMS = 2.8;
const COMPANION_SHARE = 0.15;
const ROUND = 1.35;
/** A star below so many times the least SNR would be lost again and again, which is worse than any other fault. */
const SAFE_SNR_FACTOR = 2;
const FAULTS = { faint: 4, saturated: 1, crowded: 1, nearEdge: 1 };

/** Counts a star's saturated pixels: those within its FWHM and a pixel of its centre. */
export class SaturatedPixels {
  /** While it is NaN, the frame's own level counts. */
  levelAdu = Number.NaN;
  readonly #test: SaturationTest;
  readonly #centre = { x: Number.NaN, y: Number.NaN };

  constructor(arena: Arena) {
    this.#test = new SaturationTest(arena);
  }

  count(frame: Frame, image: StarImage, star: Star): number {
    const { pixels, width, height } = frame;
    const { x, y } = image.toFrame(star, this.#centre);
    const hasOwnLevel = !Number.isNaN(this.levelAdu);
    const reach = image.step * star.fwhm + 1;
    let count = 0;
    for (let row = Math.max(0, Math.ceil(y - 1 - reach)) | 0; row < height && row <= y - 1 + reach; row++) {
      for (let column = Math.max(0, Math.ceil(x - 1 - reach)) | 0; column < width && column <= x - 1 + reach; column++)
        if (hasOwnLevel ? pixels[row * width + column] >= this.levelAdu : this.#test.isSaturated(frame, column, row))
          count++;
    }
    return count;
  }
}

/** Which star to take. It runs only until there is one, and so may allocate. */
export class StarChoice {
  readonly saturation: SaturatedPixels;
  readonly #around = new Region();

  constructor(
    arena: Arena,
    private readonly finder: StarFinder,
  ) {
    this.saturation = new SaturatedPixels(arena);
  }

  /** The survey's stars, those with the fewest faults first, and among equals the brightest. `edge` is in its pixels. */
  rank(frame: Frame, image: StarImage, survey: Survey, edge: number): Sighting[] {
    const stars = survey.sightings.slice(0, survey.count).filter(({ isStar }) => isStar);
    const faults = new Map(stars.map((each) => [each, this.#faultsOf(frame, image, each.star, edge)]));
    return stars.sort(
      (one, other) => Number(faults.get(one)) - Number(faults.get(other)) || other.star.flux - one.star.flux,
    );
  }

  /** The star that is nearest to a place on the chip, if it is within `reachPx` of that. */
  nearest(image: StarImage, onChip: Position, reachPx = Number.POSITIVE_INFINITY): Star | undefined {
    const { finder } = this;
    const { search } = finder;
    const star = new Star();
    image.fromChip(onChip, search.near);
    finder.survey(image, image.whole);
    const isFound = search.peaks
      .slice(0, search.count)
      .some((peak) => finder.measurePeak(image, image.whole, peak, star));
    const { x, y } = image.toChip(star, { x: 0, y: 0 });
    return isFound && Math.hypot(x - onChip.x, y - onChip.y) <= reachPx + star.fwhm * image.scale ? star : undefined;
  }

  #faultsOf(frame: Frame, image: StarImage, star: Star, edge: number): number {
    const { x, y, xx, xy, yy } = star;
    const { meter } = this.finder;
    const looksSaturated = meter.measure(image, image.whole, star.clone()) && meter.fit.hasFlatTop;
    const halfGap = Math.hypot((xx - yy) / 2, xy);
    const isLong = (xx + yy) / 2 + halfGap > ROUND ** 2 * ((xx + yy) / 2 - halfGap);
    const room = Math.min(x, y, image.width - 1 - x, image.height - 1 - y);
    return (
      (star.snr < SAFE_SNR_FACTOR * meter.minSnr ? FAULTS.faint : 0) +
      (looksSaturated || this.saturation.count(frame, image, star) > 0 ? FAULTS.saturated : 0) +
      (isLong || this.#hasCompanion(image, star) ? FAULTS.crowded : 0) +
      (room < Math.min(Math.max(edge, 2 * star.fwhm), image.width / 4, image.height / 4) ? FAULTS.nearEdge : 0)
    );
  }

  /** A search of a small region has finer cells than the survey had. */
  #hasCompanion(image: StarImage, { x, y, fwhm }: Star): boolean {
    const { search, meter } = this.finder;
    const reach = Math.ceil((ALONE_FWHMS + 2) * fwhm) + 4;
    const left = Math.max(0, Math.round(x) - reach);
    const top = Math.max(0, Math.round(y) - reach);
    this.#around.select(image, left, top, Math.round(x) + reach - left, Math.round(y) + reach - top);
    search.search(this.#around, meter.noise);
    const peaks = search.peaks.slice(0, search.count);
    const distanceOf = (place: Position): number => Math.hypot(place.x - x, place.y - y) / fwhm;
    const own = Math.max(0, ...peaks.filter((peak) => distanceOf(peak) <= 1).map(({ strength }) => strength));
    const other = new Star();
    return peaks.some((peak) => {
      if (distanceOf(peak) <= 1 || distanceOf(peak) > ALONE_FWHMS + 1 || peak.strength < COMPANION_SHARE * own)
        return false;
      return distanceOf(this.finder.measurePeak(image, image.whole, peak, other) ? other : peak) < ALONE_FWHMS;
    });
  }
}

import type { Position } from "../../base/geometry.js";
import type { Region } from "../../kernels/region.js";
import { MAX_PEAKS } from "../peaks.js";
import type { StarFinder } from "../star-finder.js";
import { Star } from "../star-meter.js";
import type { Probe } from "./probe.js";
import type { StarImage } from "./star-image.js";

/** A star of so many times the probe's error is sure to be seen, and one of the second figure may be. */
export const PLAIN_SIGMAS = 8;
export const FAINT_SIGMAS = 4;
const PROBE_RADIUS_FWHMS = 1.2;
const LEAST_PROBE_RADIUS = 2.5;
/** The probe keeps its size, and so its fluxes their scale, until the stars' width has changed by this factor. */
const RESIZE_FACTOR = 1.5;

/** Light at a place. `x` and `y` are in chip pixels. */
export class Sighting {
  x = Number.NaN;
  y = Number.NaN;
  /** The probe's, in ADU a second. */
  flux = Number.NaN;
  /** False for what has no star's shape, such as two stars that touch. Of `star`, only the position is then known. */
  isStar = false;
  readonly star = new Star();
  /** What the probe makes of its position, less the true one. A neighbour's light pulls at it. */
  readonly pull = { x: Number.NaN, y: Number.NaN };
}

/** The part of the chip in which a star is whole, in chip pixels. */
export class Bounds {
  readonly low = { x: Number.NaN, y: Number.NaN };
  readonly high = { x: Number.NaN, y: Number.NaN };

  get area(): number {
    return Math.max(1, (this.high.x - this.low.x) * (this.high.y - this.low.y));
  }

  hold({ x, y }: Readonly<Position>): boolean {
    return x >= this.low.x && x <= this.high.x && y >= this.low.y && y <= this.high.y;
  }

  copy({ low, high }: Bounds): void {
    this.low.x = low.x;
    this.low.y = low.y;
    this.high.x = high.x;
    this.high.y = high.y;
  }

  /** Becomes the region, less the probe's radius on each side. */
  fit(image: StarImage, { left, top, width, height }: Region, { radius }: Probe): void {
    const { low, high } = this;
    low.x = left + Math.min(radius, width / 2);
    low.y = top + Math.min(radius, height / 2);
    high.x = 2 * left + width - 1 - low.x;
    high.y = 2 * top + height - 1 - low.y;
    const { x, y } = image.toChip(low, low);
    image.toChip(high, high);
    low.x = Math.min(x, high.x);
    low.y = Math.min(y, high.y);
    high.x = Math.max(x, high.x);
    high.y = Math.max(y, high.y);
  }
}

/** All the stars of a region, or the brightest of them. */
export class Survey {
  /** Only the first `count` are of the last survey. The brightest is first. */
  readonly sightings = Array.from({ length: MAX_PEAKS }, () => new Sighting());
  count = 0;
  readonly bounds = new Bounds();
  /** In ADU a second: the error of a flux, and the flux from which a star cannot have been missed. */
  fluxError = Number.NaN;
  sureFlux = Number.NaN;
  readonly #place = { x: Number.NaN, y: Number.NaN };

  constructor(
    private readonly finder: StarFinder,
    private readonly probe: Probe,
  ) {}

  /** It also sizes the probe for these stars, unless that has about the right size. */
  take(image: StarImage, region: Region): void {
    const { finder, probe, sightings } = this;
    const { search } = finder;
    search.near.x = Number.NaN;
    finder.survey(image, region);
    for (let index = 0; index < search.count; index++) {
      const { star } = sightings[index];
      const peak = search.peaks[index];
      sightings[index].isStar = finder.measurePeak(image, image.whole, peak, star);
      if (sightings[index].isStar) continue;
      star.x = peak.x;
      star.y = peak.y;
    }
    this.#sizeProbe(search.count);
    this.count = 0;
    // The fitted ones first, so that each wins over a rough sighting of the same star.
    for (let index = 0; index < search.count; index++) if (sightings[index].isStar) this.#keep(image, index);
    for (let index = this.count; index < search.count; index++) if (!sightings[index].isStar) this.#keep(image, index);
    this.bounds.fit(image, region, probe);
    this.fluxError = probe.fluxError / image.exposureSeconds;
    const faintest = search.count === MAX_PEAKS && this.count > 0 ? sightings[this.count - 1].flux : 0;
    this.sureFlux = Math.max(2 * PLAIN_SIGMAS * this.fluxError, 2 * faintest);
  }

  /** By the narrowest of the bright stars, since saturated ones are wider. */
  #sizeProbe(count: number): void {
    let fwhm = Number.POSITIVE_INFINITY;
    for (let index = 0; index < count; index++) {
      const { isStar, star } = this.sightings[index];
      const counts = isStar && (fwhm === Number.POSITIVE_INFINITY || star.snr > 30);
      if (counts) fwhm = Math.min(fwhm, star.fwhm);
    }
    const radius = Math.max(LEAST_PROBE_RADIUS, PROBE_RADIUS_FWHMS * fwhm);
    if (!Number.isFinite(radius)) return;
    if (!(Math.abs(Math.log(radius / this.probe.radius)) < Math.log(RESIZE_FACTOR))) this.probe.radius = radius;
  }

  #keep(image: StarImage, index: number): void {
    const { probe, sightings } = this;
    const sighting = sightings[index];
    const { star, isStar } = sighting;
    if (!isStar && !probe.settle(image, star)) return;
    probe.look(image, star);
    if (!(probe.flux > (isStar ? 0 : FAINT_SIGMAS * probe.fluxError))) return;
    for (let other = 0; other < this.count; other++) {
      const known = sightings[other].star;
      const apart = isStar ? probe.radius / 2 : probe.radius;
      if ((known.x - star.x) ** 2 + (known.y - star.y) ** 2 < apart ** 2) return;
    }
    const place = this.#place;
    image.toChip(star, sighting);
    place.x = star.x + probe.offset.x;
    place.y = star.y + probe.offset.y;
    image.toChip(place, place);
    sighting.pull.x = place.x - sighting.x;
    sighting.pull.y = place.y - sighting.y;
    sighting.flux = probe.flux / image.exposureSeconds;
    sightings[index] = sightings[this.count];
    let rank = this.count++;
    for (; rank > 0 && sightings[rank - 1].flux < sighting.flux; rank--) sightings[rank] = sightings[rank - 1];
    sightings[rank] = sighting;
  }
}

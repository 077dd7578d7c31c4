import type { Frame } from "../base/frame.js";
import { type Geometry, geometryOf, isSameGeometry, type Position } from "../base/geometry.js";
import type { FrameShape } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { Region } from "../kernels/region.js";
import { MAX_PEAKS } from "./peaks.js";
import { StarFinder } from "./star-finder.js";
import { Star } from "./star-meter.js";

/** A star that is farther than its own width from where it was has to be as bright as ours, within this factor. */
const FLUX_TOLERANCE = 3;
/** The weight of the newest frame in the star's usual flux. */
const FLUX_SMOOTHING = 0.01;
/** A peak whose weight is less than this share of our star's flux could not be mistaken for it. */
const NEIGHBOUR_WEIGHT_SHARE = 0.01;

export interface TrackingRules {
  box: number;
  min_snr: number;
  search_after: number;
}

/** Places on the chip where other stars were seen, as offsets from ours. */
class Neighbours {
  readonly #offsets = new Float64Array(2 * MAX_PEAKS);
  #count = 0;
  readonly #position = { x: Number.NaN, y: Number.NaN };

  /** `onChip` is the chip position of `star`. */
  note(frame: Frame, { search }: StarFinder, star: Star, onChip: Position): void {
    const position = this.#position;
    this.#count = 0;
    for (let index = 0; index < search.count; index++) {
      const { x, y, weight } = search.peaks[index];
      const isOurs = (x - star.x) ** 2 + (y - star.y) ** 2 < (star.fwhm + 1) ** 2;
      if (isOurs || weight < NEIGHBOUR_WEIGHT_SHARE * star.flux) continue;
      position.x = x + 1;
      position.y = y + 1;
      frame.toChip(position, position);
      this.#offsets[this.#count++] = position.x - onChip.x;
      this.#offsets[this.#count++] = position.y - onChip.y;
    }
  }

  /** Whether `star` is where a neighbour would be, if ours is still at `onChip`. */
  include(frame: Frame, star: Star, onChip: Position): boolean {
    const position = this.#position;
    for (let index = 0; index < this.#count; index += 2) {
      position.x = onChip.x + this.#offsets[index];
      position.y = onChip.y + this.#offsets[index + 1];
      frame.fromChip(position, position);
      if ((position.x - 1 - star.x) ** 2 + (position.y - 1 - star.y) ** 2 < (star.fwhm + 3) ** 2) return true;
    }
    return false;
  }
}

/** Chooses a star and follows it. What it remembers is in chip pixels, so the window and the binning may change. */
export class Tracker {
  /** The star as it was last seen. */
  readonly star = new Star();
  readonly onChip = { x: Number.NaN, y: Number.NaN };
  /** The frames since the star was last seen. */
  missedFrames = 0;
  hasStar = false;
  /** Where to choose the star. While it is NaN, the brightest is chosen. */
  readonly wanted = { x: Number.NaN, y: Number.NaN };
  readonly finder: StarFinder;
  readonly #whole = new Region();
  readonly #box = new Region();
  readonly #candidate = new Star();
  /** Where the star is expected in this frame, as indices from 0. */
  readonly #expected = { x: Number.NaN, y: Number.NaN };
  readonly #inBox = new Neighbours();
  readonly #inFrame = new Neighbours();
  #usualFlux = Number.NaN;
  #geometry: Geometry | undefined;

  constructor(arena: Arena, largestFrame: FrameShape) {
    this.finder = new StarFinder(arena, largestFrame);
  }

  chooseAnew(): void {
    this.hasStar = false;
    this.missedFrames = 0;
  }

  /** False if the star is not in this frame. */
  follow(frame: Frame, rules: TrackingRules): boolean {
    this.finder.meter.minSnr = rules.min_snr;
    this.#whole.select(frame, 0, 0, 0, 0);
    if (!this.#geometry || !isSameGeometry(frame, this.#geometry)) this.#adopt(frame);
    const searchesAll = rules.search_after > 0 && this.missedFrames >= rules.search_after;
    const isFound = this.hasStar
      ? this.#findInBox(frame, rules.box) || (searchesAll && this.#findInFrame(frame))
      : this.#choose(frame);
    this.missedFrames = isFound ? 0 : this.missedFrames + 1;
    return isFound;
  }

  /** The star's size in pixels changes with the binning. */
  #adopt(frame: Frame): void {
    const { star } = this;
    const former = this.#geometry ?? frame;
    star.fwhm *= Math.sqrt((former.binX * former.binY) / (frame.binX * frame.binY));
    star.xx = star.yy = Math.max(0.5, star.fwhm ** 2 / 5);
    star.xy = 0;
    this.#geometry = geometryOf(frame);
  }

  #choose(frame: Frame): boolean {
    const { finder, wanted } = this;
    const candidate = this.#candidate;
    let isFound = false;
    if (Number.isNaN(wanted.x)) isFound = finder.findBrightest(frame, this.#whole, candidate);
    else {
      this.#expect(frame, wanted);
      finder.survey(frame, this.#whole);
      const { peaks, count } = finder.search;
      for (let index = 0; !isFound && index < count; index++)
        isFound = finder.measurePeak(frame, this.#whole, peaks[index], candidate);
    }
    if (!isFound) return false;
    this.hasStar = true;
    this.#usualFlux = candidate.flux;
    return this.#accept(frame, true);
  }

  #findInBox(frame: Frame, side: number): boolean {
    const { finder } = this;
    const box = this.#box;
    const expected = this.#expected;
    const candidate = this.#candidate;
    this.#expect(frame, this.onChip);
    const left = Math.round(expected.x - (side - 1) / 2) | 0;
    const top = Math.round(expected.y - (side - 1) / 2) | 0;
    const width = side + Math.min(0, left);
    const height = side + Math.min(0, top);
    if (width <= 0 || height <= 0 || !box.select(frame, Math.max(0, left), Math.max(0, top), width, height))
      return false;
    finder.survey(frame, box);
    candidate.copy(this.star);
    candidate.x = expected.x;
    candidate.y = expected.y;
    const isAtOldPlace = finder.meter.measure(frame, this.#whole, candidate) && this.#isOurs(frame, box);
    return (isAtOldPlace || this.#findAmongPeaks(frame, box)) && this.#accept(frame, false);
  }

  #findInFrame(frame: Frame): boolean {
    this.finder.survey(frame, this.#whole);
    return this.#findAmongPeaks(frame, this.#whole) && this.#accept(frame, true);
  }

  #findAmongPeaks(frame: Frame, region: Region): boolean {
    const { finder } = this;
    const { peaks, count } = finder.search;
    for (let index = 0; index < count; index++)
      if (finder.measurePeak(frame, this.#whole, peaks[index], this.#candidate) && this.#isOurs(frame, region))
        return true;
    return false;
  }

  #expect(frame: Frame, onChip: Position): void {
    const expected = frame.fromChip(onChip, this.#expected);
    const { near } = this.finder.search;
    near.x = --expected.x;
    near.y = --expected.y;
  }

  /** Another star must never pass for ours, since a guider would then move the telescope to it. */
  #isOurs(frame: Frame, { left, top, width, height }: Region): boolean {
    const candidate = this.#candidate;
    const { x, y, flux } = candidate;
    if (x < left - 1 || y < top - 1 || x > left + width || y > top + height) return false;
    if ((x - this.#expected.x) ** 2 + (y - this.#expected.y) ** 2 <= (this.star.fwhm + 1) ** 2) return true;
    const isAsBright = flux < FLUX_TOLERANCE * this.#usualFlux && FLUX_TOLERANCE * flux > this.#usualFlux;
    return (
      isAsBright &&
      !this.#inBox.include(frame, candidate, this.onChip) &&
      !this.#inFrame.include(frame, candidate, this.onChip)
    );
  }

  #accept(frame: Frame, hasSeenAll: boolean): true {
    const { star, onChip } = this;
    star.copy(this.#candidate);
    onChip.x = star.x + 1;
    onChip.y = star.y + 1;
    frame.toChip(onChip, onChip);
    this.#usualFlux += FLUX_SMOOTHING * (star.flux - this.#usualFlux);
    this.#inBox.note(frame, this.finder, star, onChip);
    if (hasSeenAll) this.#inFrame.note(frame, this.finder, star, onChip);
    return true;
  }
}

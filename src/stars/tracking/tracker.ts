import type { Frame } from "../../base/frame.js";
import type { Position } from "../../base/geometry.js";
import type { FrameShape } from "../../base/pixels.js";
import type { Arena } from "../../kernels/arena.js";
import { Region } from "../../kernels/region.js";
import { MendingMeter } from "../mending/mending-meter.js";
import { StarFinder } from "../star-finder.js";
import { MIN_SIDE_PIXELS, Star } from "../star-meter.js";
import { StarChoice } from "./choice.js";
import { Confirmation, MAX_WITNESSES } from "./confirmation.js";
import { Matcher } from "./matcher.js";
import { Probe } from "./probe.js";
import { StarImage } from "./star-image.js";
import { StarMap, UNPAIRED } from "./star-map.js";
import { Survey } from "./survey.js";

/** A star is where it should be if it is within this share of the probe's radius, or within so many pixels. */
const PAIR_RADII = 0.35;
const LEAST_PAIR_PIXELS = 1.5;
/** So many peaks of the box get the quick test, before the whole frame is matched. */
const BOX_TRIES = 3;
/** After so many frames its flux is known well enough to find it by that alone, without a wait. */
const FAMILIAR_FRAMES = 10;
/** After a gap, a far star is taken by its flux only if that holds so long. A clearing sky passes through any flux. */
const PROVING_FRAMES = 3;
/** A star that has been so many times as bright as ours under a clear sky is another, however a cloud dims it. */
const OUTSHINING_FACTOR = 2;
/** The map is brought up to date when the field has moved by this share of the frame, or the sky has cleared so much. */
const STALE_SHARE = 1 / 8;
const STALE_BRIGHTENING = 1.5;

export interface TrackingRules {
  box: number;
  min_snr: number;
  search_after: number;
}

/**
 * Follows one star, which it knows by its neighbours and its brightness. What it remembers is in chip pixels, so the
 * window and the binning may change.
 */
export class Tracker {
  readonly image: StarImage;
  /** Our star as it was last seen, in `image` and on the chip. */
  readonly star = new Star();
  readonly onChip = { x: Number.NaN, y: Number.NaN };
  readonly map = new StarMap();
  /** Whether the map's pose is that of the latest frame. It may be although our star is out of sight. */
  hasField = false;
  /** Where the stars are that have confirmed ours in the latest frame, in chip pixels. */
  readonly witnesses = Array.from({ length: MAX_WITNESSES }, () => ({ x: Number.NaN, y: Number.NaN }));
  witnessCount = 0;
  readonly choice: StarChoice;
  readonly probe: Probe;
  readonly #finder: StarFinder;
  readonly #survey: Survey;
  readonly #matcher: Matcher;
  readonly #confirmation: Confirmation;
  readonly #tolerances = { pairPx: Number.NaN, nearPx: Number.NaN, boxPx: Number.NaN };
  readonly #box = new Region();
  readonly #candidate = new Star();
  /** The frames in which our star has been seen, up to `FAMILIAR_FRAMES`, and those since the last of them. */
  #seenFrames = 0;
  #missedFrames = 0;
  /** The frames in a row, up to the latest, in which only its flux has spoken for a far star. */
  #provenFrames = 0;
  /** Where such another star is while ours is lost, in chip pixels. */
  readonly #brighter = { x: Number.NaN, y: Number.NaN };
  #isMapStale = false;
  #wasAtEdge = false;

  constructor(arena: Arena, largestFrame: FrameShape) {
    this.image = new StarImage(arena);
    this.#finder = new StarFinder(arena, largestFrame, new MendingMeter());
    this.choice = new StarChoice(arena, this.#finder);
    this.probe = new Probe(this.#finder.meter.noise);
    this.#survey = new Survey(this.#finder, this.probe);
    this.#matcher = new Matcher(this.map, this.#survey, this.#tolerances);
    this.#confirmation = new Confirmation(this.map, this.probe, this.#tolerances);
  }

  get hasStar(): boolean {
    return this.map.count > 0;
  }

  forget(): void {
    this.map.count = 0;
    this.hasField = false;
  }

  /** The stars of the frame, the best for guiding first. `edge` is the room that a good one has, in the frame's pixels. */
  rank(frame: Frame, rules: TrackingRules, edge: number): Star[] {
    this.#show(frame, rules);
    this.#survey.take(this.image, this.image.whole);
    return this.choice.rank(frame, this.image, this.#survey, edge / this.image.step).map(({ star }) => star.clone());
  }

  findNear(frame: Frame, rules: TrackingRules, onChip: Position, reachPx?: number): Star | undefined {
    this.#show(frame, rules);
    return this.choice.nearest(this.image, onChip, reachPx);
  }

  /** Makes a star ours that `rank` or `findNear` has just found in this frame. */
  adopt(frame: Frame, star: Star): void {
    const { image, probe } = this;
    probe.radius = Number.NaN;
    this.#survey.take(image, image.whole);
    // The survey has sized the probe, unless it has missed this star and found no other.
    probe.radius ||= star.fwhm + 1;
    probe.look(image, star);
    const flux = Math.max(probe.flux || 0, probe.fluxError) / image.exposureSeconds;
    this.map.begin({ ...image.toChip(star, { x: 0, y: 0 }), flux });
    this.#candidate.copy(star);
    this.#accept(frame);
    this.#seenFrames = 0;
    this.#learn(true);
    this.#confirmation.holds(image, star);
    this.#noteWitnesses();
  }

  /** False if our star is not in this frame, or if that is in doubt. */
  follow(frame: Frame, rules: TrackingRules): boolean {
    this.#show(frame, rules);
    this.hasField = false;
    this.witnessCount = 0;
    const hasBox = this.#selectBox(rules);
    const isFound = (hasBox && this.#findInBox(frame, rules)) || this.#findByMatching(frame, rules, hasBox);
    if (!isFound) this.#missedFrames++;
    if (!this.hasField) this.#noteLoss();
    return isFound;
  }

  /** Only under a cloud is our star to be expected at its old place: not if it left over the edge, or others show. */
  #noteLoss(): void {
    const { map } = this;
    const { count, sightings, sureFlux } = this.#survey;
    const showsStar = count > 0 && sightings[0].isStar && sightings[0].flux > sureFlux;
    const isElsewhere =
      showsStar &&
      (sightings[0].x - map.pose.x) ** 2 + (sightings[0].y - map.pose.y) ** 2 > this.#tolerances.boxPx ** 2;
    const isBrighter = showsStar && sightings[0].flux > OUTSHINING_FACTOR * map.stars[0].flux * map.clearTransparency;
    if (isBrighter || (count > 0 && this.#isAtBrighter(sightings[0]))) {
      this.#brighter.x = sightings[0].x;
      this.#brighter.y = sightings[0].y;
    }
    map.memory =
      map.memory === "outdated" || isElsewhere || (map.memory === "fresh" && this.#wasAtEdge) ? "outdated" : "old";
  }

  #isAtBrighter({ x, y }: Position): boolean {
    return (x - this.#brighter.x) ** 2 + (y - this.#brighter.y) ** 2 < (2 * this.#tolerances.nearPx) ** 2;
  }

  #show(frame: Frame, rules: TrackingRules): void {
    const { image, star } = this;
    const formerScale = image.scale;
    this.#finder.meter.minSnr = rules.min_snr;
    if (image.show(frame)) {
      this.#isMapStale = true;
      this.probe.radius = Math.max(2, (this.probe.radius * formerScale) / image.scale);
      star.fwhm *= formerScale / image.scale;
      star.xx = star.yy = Math.max(0.5, star.fwhm ** 2 / 5);
      star.xy = 0;
    }
    this.#tolerances.boxPx = (rules.box / 2 / image.step) * image.scale;
    this.#setTolerances();
  }

  #setTolerances(): void {
    const { scale } = this.image;
    this.#tolerances.pairPx = scale * Math.max(LEAST_PAIR_PIXELS, PAIR_RADII * this.probe.radius);
    this.#tolerances.nearPx = scale * (this.probe.radius + 0.5);
  }

  /** Also puts the candidate where our star is expected. False if the frame has too little of the box. */
  #selectBox(rules: TrackingRules): boolean {
    const { image } = this;
    const box = this.#box;
    const candidate = this.#candidate;
    candidate.copy(this.star);
    image.fromChip(this.map.pose, candidate);
    const side = Math.max(2 * MIN_SIDE_PIXELS - 2, (rules.box / image.step) | 0);
    const left = Math.round(candidate.x - (side - 1) / 2) | 0;
    const top = Math.round(candidate.y - (side - 1) / 2) | 0;
    const width = side + Math.min(0, left);
    const height = side + Math.min(0, top);
    if (width <= 0 || height <= 0 || !box.select(image, Math.max(0, left), Math.max(0, top), width, height))
      return false;
    return box.width >= MIN_SIDE_PIXELS && box.height >= MIN_SIDE_PIXELS;
  }

  #findInBox(frame: Frame, rules: TrackingRules): boolean {
    const { image, map } = this;
    const finder = this.#finder;
    const { search, meter } = finder;
    const candidate = this.#candidate;
    search.near.x = candidate.x;
    search.near.y = candidate.y;
    meter.noise.measure(image, this.#box);
    let isFound = meter.measure(image, image.whole, candidate) && this.#isConfirmed();
    if (!isFound) search.search(this.#box, meter.noise);
    for (let index = 0; !isFound && index < Math.min(BOX_TRIES, search.count); index++)
      isFound = finder.measurePeak(image, image.whole, search.peaks[index], candidate) && this.#isConfirmed();
    if (!isFound) return false;
    map.moveTo(this.#confirmation.pose);
    this.#noteWitnesses();
    this.#accept(frame);
    if (this.#needsSurvey()) this.#renewMap(rules);
    return true;
  }

  /** After a gap, a star with few neighbours has to win against all that the whole frame offers. */
  #isConfirmed(): boolean {
    const confirmation = this.#confirmation;
    const { left, top, width, height } = this.#box;
    const { x, y } = this.#candidate;
    if (x < left - 1 || y < top - 1 || x > left + width || y > top + height) return false;
    return confirmation.holds(this.image, this.#candidate) && (confirmation.isSure || this.#missedFrames === 0);
  }

  #findByMatching(frame: Frame, rules: TrackingRules, hasBox: boolean): boolean {
    const { image, map } = this;
    const { evidence } = this.#matcher;
    const candidate = this.#candidate;
    if (rules.search_after === 0 && !hasBox) return false;
    this.#survey.take(image, rules.search_after === 0 ? this.#box : image.whole);
    this.#setTolerances();
    const provenFrames = this.#provenFrames + 1;
    this.#provenFrames = 0;
    if (!this.#matcher.match()) return false;
    const ours = evidence.pairs[0];
    const isBacked = evidence.pairCount > 1;
    if (!isBacked && ours !== UNPAIRED) this.#provenFrames = provenFrames;
    const hasWaited = this.#seenFrames === FAMILIAR_FRAMES || this.#missedFrames >= rules.search_after;
    const mayBeFar = hasWaited && (evidence.isSteady || provenFrames >= PROVING_FRAMES);
    // One star alone says where the field is only if it is ours.
    if (!isBacked && (ours === UNPAIRED || !(evidence.isInBox || mayBeFar))) return false;
    if (!isBacked && !evidence.isInBox && this.#isAtBrighter(evidence.pose)) return false;
    map.moveTo(evidence.pose);
    this.hasField = true;
    const sighting = ours === UNPAIRED ? undefined : this.#survey.sightings[ours];
    if (sighting?.isStar) candidate.copy(sighting.star);
    const isFound = sighting?.isStar === true || this.#measureWhereExpected();
    if (isFound) this.#accept(frame);
    for (let index = 1; isFound && index < map.count && this.witnessCount < MAX_WITNESSES; index++)
      if (evidence.pairs[index] !== UNPAIRED) map.pose.toChip(map.stars[index], this.witnesses[this.witnessCount++]);
    if (this.#matcher.isRigid) this.#learn(isFound);
    else map.keepOnly(evidence.pairs);
    return isFound;
  }

  /** The survey has only the brightest stars. */
  #measureWhereExpected(): boolean {
    const { image, map } = this;
    const candidate = this.#candidate;
    candidate.copy(this.star);
    const { x, y } = image.fromChip(map.pose, candidate);
    if (!(x > -1 && y > -1 && x < image.width && y < image.height)) return false;
    if (!this.#finder.meter.measure(image, image.whole, candidate)) return false;
    return (candidate.x - x) ** 2 + (candidate.y - y) ** 2 <= (this.#tolerances.pairPx / image.scale) ** 2;
  }

  #accept(frame: Frame): void {
    const { image, star, map } = this;
    star.copy(this.#candidate);
    image.toChip(star, map.pose);
    if (image.step > 1) image.correctForColour(frame, star);
    image.toChip(star, this.onChip);
    this.hasField = true;
    this.#wasAtEdge = Math.min(star.x, star.y, image.width - 1 - star.x, image.height - 1 - star.y) < this.probe.radius;
    this.#missedFrames = this.#provenFrames = 0;
    this.#brighter.x = Number.NaN;
    if (this.#seenFrames < FAMILIAR_FRAMES) this.#seenFrames++;
  }

  #noteWitnesses(): void {
    const { map } = this;
    const { witnesses, witnessCount } = this.#confirmation;
    this.witnessCount = witnessCount;
    for (let index = 0; index < witnessCount; index++)
      map.pose.toChip(map.stars[witnesses[index]], this.witnesses[index]);
  }

  #needsSurvey(): boolean {
    const { image } = this;
    const { pose, charted } = this.map;
    const farPx = Math.max(this.#tolerances.boxPx, STALE_SHARE * image.scale * Math.min(image.width, image.height));
    const hasMoved = (pose.x - charted.pose.x) ** 2 + (pose.y - charted.pose.y) ** 2 > farPx ** 2;
    return this.#isMapStale || hasMoved || pose.transparency > STALE_BRIGHTENING * charted.pose.transparency;
  }

  #renewMap(rules: TrackingRules): void {
    this.#survey.take(this.image, rules.search_after === 0 ? this.#box : this.image.whole);
    this.#learn(true);
  }

  #learn(hasOurs: boolean): void {
    const { evidence } = this.#matcher;
    this.#setTolerances();
    evidence.pose.copy(this.map.pose);
    evidence.weigh();
    this.map.learn(this.#survey, evidence.pairs, this.#tolerances.nearPx, hasOurs);
    this.#isMapStale = false;
  }
}

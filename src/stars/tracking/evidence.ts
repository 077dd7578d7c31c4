import { MAX_PEAKS } from "../peaks.js";
import { Pose, PoseFit } from "./pose.js";
import { MAX_KNOWN, type StarMap, UNPAIRED } from "./star-map.js";
import type { Survey } from "./survey.js";

/** How far a star may be from where it should be, and from where it was, in chip pixels. */
export interface Tolerances {
  readonly pairPx: number;
  readonly nearPx: number;
  readonly boxPx: number;
}

/** Each is roughly the natural logarithm of how much likelier it makes a pose. */
const SCORES = {
  // The field has hardly moved, has moved by a star's width, within the box, or by more than the frame.
  still: 6,
  near: 4,
  inBox: 2,
  fromOutside: -2,
  // A star in the old place that is far fainter may be another, which a jump has put there.
  stillButFaint: 3,
  // It has turned by more than its slack, and by much more: out of sight, or from one frame to the next.
  turned: -2,
  spunUnseen: -5,
  spun: -10,
  // The stars are as bright as just before, as under a clear sky, roughly as before, or brighter than ever.
  steady: 3,
  clear: 2.5,
  similar: 0.5,
  tooBright: -1.5,
  // A star has the flux that the others let expect, has another, or has a far different one.
  rightFlux: 1,
  otherFlux: -1.5,
  wrongFlux: -4,
  // A star is in its place, or some light without a star's shape, which may be a cosmic ray.
  mostForPlace: 6,
  mostForBlob: 1.5,
  // A star is not where it should be plain to see, or where it may be seen, or stands where the map has none.
  missing: -6,
  unseen: -0.7,
  strange: -3,
  // One has come from beyond the map that far outshines all on it.
  outshining: -1,
};
/** As logarithms of a ratio, beside three times the noise. */
const STEADY = 0.12;
const CLEAR = 0.2;
const RIGHT_FLUX = 0.25;
const MOST_ERROR = 0.4;
const SIMILAR = Math.log(3);
/** The sine of an angle by which the field may turn unseen. It widens the tolerance for distant stars. */
const SLACK = 0.01;
const SPIN = 0.15;
const VOTERS = 8;

/** Weighs what a survey says for and against one pose of the field. */
export class Evidence {
  /** Set its place and angle, and then call `weigh`. That finds its transparency. */
  readonly pose = new Pose();
  /** For each star of the map, the index of its sighting. */
  readonly pairs = new Int32Array(MAX_KNOWN);
  pairCount = 0;
  score = Number.NaN;
  /** Whether the field is where it was, within a star's width or within the box, and as bright as it was. */
  isNear = false;
  isInBox = false;
  isSteady = false;
  /** For each sighting, the index of its star. */
  readonly #owners = new Int32Array(MAX_PEAKS);
  /** For each pair, the logarithm of its transparency, and the error of that. */
  readonly #levels = new Float64Array(MAX_KNOWN);
  readonly #errors = new Float64Array(MAX_KNOWN);
  /** For each star, the area in which a sighting is taken for it. */
  readonly #areas = new Float64Array(MAX_KNOWN);
  #anchor = 0;
  readonly #place = { x: Number.NaN, y: Number.NaN };
  readonly #fit = new PoseFit();

  constructor(
    private readonly map: StarMap,
    private readonly survey: Survey,
    private readonly tolerances: Tolerances,
  ) {}

  weigh(): void {
    this.score = Number.NEGATIVE_INFINITY;
    this.#pair();
    if (this.pairCount === 0) return;
    this.score = 0;
    this.#findTransparency();
    this.#weighMotion();
    this.#weighTransparency();
    this.#weighStars();
    this.#weighStrangers();
  }

  /** Moves the pose to where its pairs fit best, and weighs that. */
  refine(): void {
    const fit = this.#fit;
    fit.clear();
    for (let index = 0; index < this.map.count; index++)
      if (this.pairs[index] !== UNPAIRED) fit.add(this.map.stars[index], this.survey.sightings[this.pairs[index]]);
    fit.move(this.pose);
    this.weigh();
  }

  #pair(): void {
    const { map, survey, pairs } = this;
    const owners = this.#owners.fill(UNPAIRED);
    this.pairCount = 0;
    for (let index = 0; index < map.count; index++) {
      const star = map.stars[index];
      const { x, y } = this.pose.toChip(star, this.#place);
      let least = (this.tolerances.pairPx + SLACK * Math.sqrt(star.x ** 2 + star.y ** 2)) ** 2;
      this.#areas[index] = Math.PI * least;
      let nearest = UNPAIRED;
      for (let other = 0; other < survey.count; other++) {
        const squared = (survey.sightings[other].x - x) ** 2 + (survey.sightings[other].y - y) ** 2;
        if (!(squared < least) || owners[other] !== UNPAIRED) continue;
        least = squared;
        nearest = other;
      }
      pairs[index] = nearest;
      if (nearest === UNPAIRED) continue;
      owners[nearest] = index;
      this.pairCount++;
      this.#levels[index] = Math.log(survey.sightings[nearest].flux / star.flux);
      this.#errors[index] = Math.min(MOST_ERROR, (3 * survey.fluxError) / survey.sightings[nearest].flux);
    }
  }

  /** That of the star with which most others agree. Among equals it is the one nearest to the last transparency. */
  #findTransparency(): void {
    const { map, pairs } = this;
    const levels = this.#levels;
    const lastLevel = Math.log(map.pose.transparency);
    let most = Number.NEGATIVE_INFINITY;
    this.#anchor = UNPAIRED;
    for (let index = 0, voters = 0; index < map.count && voters < VOTERS; index++) {
      if (pairs[index] === UNPAIRED) continue;
      voters++;
      let votes = -this.#errors[index] - Math.min(0.5, Math.abs(levels[index] - lastLevel) / 10);
      for (let other = 0; other < map.count; other++)
        if (pairs[other] !== UNPAIRED && Math.abs(levels[other] - levels[index]) < RIGHT_FLUX + this.#errors[other])
          votes++;
      if (this.#anchor !== UNPAIRED && !(votes > most)) continue;
      most = votes;
      this.#anchor = index;
    }
    this.pose.transparency = Math.exp(levels[this.#anchor]);
  }

  #weighMotion(): void {
    const { pose, tolerances, survey } = this;
    const last = this.map.pose;
    const dx = Math.abs(pose.x - last.x);
    const dy = Math.abs(pose.y - last.y);
    const distance = Math.sqrt(dx * dx + dy * dy);
    this.isNear = distance <= tolerances.nearPx;
    this.isInBox = this.isNear || Math.max(dx, dy) <= tolerances.boxPx;
    const isFresh = this.map.memory === "fresh";
    const isSimilar = Math.abs(Math.log(pose.transparency / last.transparency)) < SIMILAR;
    if (this.map.memory === "outdated") this.isNear = this.isInBox = false;
    else if (distance <= tolerances.pairPx)
      this.score += isSimilar || pose.transparency > last.transparency ? SCORES.still : SCORES.stillButFaint;
    else if (this.isInBox) this.score += this.isNear && isFresh && isSimilar ? SCORES.near : SCORES.inBox;
    const turn = Math.abs(pose.sin * last.cos - pose.cos * last.sin);
    if (turn > SPIN) this.score += isFresh ? SCORES.spun : SCORES.spunUnseen;
    else if (turn > 3 * SLACK) this.score += SCORES.turned;
    // Each star outside a small window could have jumped into it, but that is not why the one in it changes.
    const wasInside = survey.bounds.hold(last.toChip(this.map.stars[this.#anchor], this.#place));
    if (this.pairCount === 1 && this.#anchor !== 0 && !wasInside && this.map.memory !== "outdated")
      this.score += SCORES.fromOutside - (this.isInBox ? SCORES.inBox : 0);
  }

  #weighTransparency(): void {
    const level = this.#levels[this.#anchor];
    const error = this.#errors[this.#anchor];
    const change = Math.abs(level - Math.log(this.map.pose.transparency));
    const overClear = level - Math.log(this.map.clearTransparency);
    this.isSteady = this.map.memory === "fresh" && change < STEADY + error;
    if (this.isSteady) this.score += SCORES.steady;
    else if (Math.abs(overClear) < CLEAR + error) this.score += SCORES.clear;
    else if (overClear > 0) this.score += SCORES.tooBright;
    else if (change < SIMILAR && this.map.memory === "fresh") this.score += SCORES.similar;
  }

  #weighStars(): void {
    const { map, survey, pairs, pose } = this;
    const { sightings } = survey;
    const faintest = sightings[survey.count - 1].flux;
    for (let index = 0; index < map.count; index++) {
      const star = map.stars[index];
      if (pairs[index] === UNPAIRED) {
        const flux = star.flux * pose.transparency;
        const penalty = flux > survey.sureFlux ? SCORES.missing : flux > 1.5 * faintest ? SCORES.unseen : 0;
        if (penalty < 0 && survey.bounds.hold(pose.toChip(star, this.#place))) this.score += penalty;
      } else if (index !== this.#anchor) {
        // The more stars there are of its brightness, the likelier one is there by chance.
        const chance = ((2 * pairs[index] + 2) * this.#areas[index]) / survey.bounds.area;
        const areStars =
          sightings[pairs[index]].isStar && (this.pairCount > 2 || sightings[pairs[this.#anchor]].isStar);
        const most = areStars ? SCORES.mostForPlace : SCORES.mostForBlob;
        this.score += Math.max(0, Math.min(most, -Math.log(chance)));
        const excess = Math.abs(this.#levels[index] - this.#levels[this.#anchor]) - this.#errors[index];
        this.score += excess < RIGHT_FLUX ? SCORES.rightFlux : excess < SIMILAR ? SCORES.otherFlux : SCORES.wrongFlux;
      }
    }
  }

  #weighStrangers(): void {
    const { survey, pose } = this;
    const { charted, stars, count } = this.map;
    const brightest = pose.transparency * Math.max(stars[0].flux, count > 1 ? stars[1].flux : 0);
    const place = this.#place;
    for (let index = 0; index < survey.count; index++) {
      const sighting = survey.sightings[index];
      if (this.#owners[index] !== UNPAIRED || !sighting.isStar || sighting.flux < charted.flux * pose.transparency)
        continue;
      if (charted.bounds.hold(charted.pose.toChip(pose.toField(sighting, place), place))) this.score += SCORES.strange;
      else if (Math.log(sighting.flux / brightest) > SIMILAR) this.score += SCORES.outshining;
    }
  }
}

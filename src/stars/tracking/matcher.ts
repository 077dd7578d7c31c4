import { Evidence, type Tolerances } from "./evidence.js";
import { Pose } from "./pose.js";
import type { StarMap } from "./star-map.js";
import type { Survey } from "./survey.js";

/** A pose has to score this much, and this much more than any that puts our star elsewhere. */
const LEAST_SCORE = 2.5;
const LEAST_MARGIN = 3.5;
/** A star that has neither moved nor changed since the frame before stays ours, even if two others have gone. */
const LEAST_SCORE_IF_UNCHANGED = -10;
/** Each known star is tried on so many of the brightest sightings. */
const ANCHORS = 8;
/** With fewer pairs than this, turns of the field are tried too, on the pairs among so many stars. */
const SURE_PAIRS = 4;
const TURNING_STARS = 12;
const LEAST_TURN_COSINE = Math.cos(Math.PI / 6);

/** Finds how the map lies on a survey's stars. Where two answers are nearly as good, it gives none. */
export class Matcher {
  /** After a match, that of the pose which was found. */
  readonly evidence: Evidence;
  /** False after a match that stands on our star alone, against the others. */
  isRigid = false;
  readonly #best = { pose: new Pose(), score: Number.NaN, pairCount: 0 };
  #rivalScore = Number.NaN;
  /** The best of the poses in which our star has hardly moved or changed. */
  readonly #unchanged = { pose: new Pose(), score: Number.NaN };

  constructor(
    private readonly map: StarMap,
    private readonly survey: Survey,
    private readonly tolerances: Tolerances,
  ) {
    this.evidence = new Evidence(map, survey, tolerances);
  }

  match(): boolean {
    const { evidence, map, survey } = this;
    const best = this.#best;
    best.score = this.#rivalScore = this.#unchanged.score = Number.NEGATIVE_INFINITY;
    best.pairCount = 0;
    for (let sighting = 0; sighting < survey.count; sighting++) {
      for (let star = 0; star < (sighting < ANCHORS ? map.count : 1); star++) {
        evidence.pose.copy(map.pose);
        this.#try(star, sighting);
      }
    }
    if (best.pairCount < SURE_PAIRS || best.score < LEAST_SCORE) this.#tryTurns();
    const isClear = best.score >= LEAST_SCORE && best.score - this.#rivalScore >= LEAST_MARGIN;
    // Where no pose explains the frame, the other stars do not move as one field with ours.
    const goesOn = best.score < 0 && this.#unchanged.score >= LEAST_SCORE_IF_UNCHANGED;
    if (!isClear && !goesOn) return false;
    this.isRigid = isClear;
    evidence.pose.copy(isClear ? best.pose : this.#unchanged.pose);
    evidence.weigh();
    return true;
  }

  /** Tries the pose of the present angle that puts this star on that sighting. */
  #try(star: number, sighting: number): void {
    const { evidence } = this;
    const { pose } = evidence;
    const best = this.#best;
    const known = this.map.stars[star];
    pose.x = this.survey.sightings[sighting].x - pose.cos * known.x + pose.sin * known.y;
    pose.y = this.survey.sightings[sighting].y - pose.sin * known.x - pose.cos * known.y;
    evidence.weigh();
    if (evidence.pairCount > 1) evidence.refine();
    if (star === 0 && evidence.isNear && evidence.isSteady && evidence.score > this.#unchanged.score) {
      this.#unchanged.pose.copy(pose);
      this.#unchanged.score = evidence.score;
    }
    const isRival = (pose.x - best.pose.x) ** 2 + (pose.y - best.pose.y) ** 2 > this.tolerances.nearPx ** 2;
    if (isRival) this.#rivalScore = Math.max(this.#rivalScore, Math.min(best.score, evidence.score));
    if (!(evidence.score > best.score)) return;
    best.pose.copy(pose);
    best.score = evidence.score;
    best.pairCount = evidence.pairCount;
  }

  /** Two stars and two sightings that are equally far apart give an angle. */
  #tryTurns(): void {
    const stars = Math.min(TURNING_STARS, this.map.count);
    const sightings = Math.min(TURNING_STARS, this.survey.count);
    for (let star = 0; star < stars; star++)
      for (let second = star + 1; second < stars; second++)
        for (let sighting = 0; sighting < sightings; sighting++)
          for (let other = 0; other < sightings; other++) this.#tryTurn(star, second, sighting, other);
  }

  #tryTurn(star: number, second: number, sighting: number, other: number): void {
    const { stars, pose: last } = this.map;
    const { sightings } = this.survey;
    const { pose } = this.evidence;
    const fieldX = stars[second].x - stars[star].x;
    const fieldY = stars[second].y - stars[star].y;
    const chipX = sightings[other].x - sightings[sighting].x;
    const chipY = sightings[other].y - sightings[sighting].y;
    const inField = Math.sqrt(fieldX * fieldX + fieldY * fieldY);
    const onChip = Math.sqrt(chipX * chipX + chipY * chipY);
    if (Math.abs(inField - onChip) > this.tolerances.pairPx) return;
    pose.cos = (fieldX * chipX + fieldY * chipY) / (inField * onChip);
    pose.sin = (fieldX * chipY - fieldY * chipX) / (inField * onChip);
    if (pose.cos * last.cos + pose.sin * last.sin > LEAST_TURN_COSINE) this.#try(star, sighting);
  }
}

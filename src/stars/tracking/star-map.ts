import { MAX_PEAKS } from "../peaks.js";
import { Pose } from "./pose.js";
import { Bounds, type Sighting, type Survey } from "./survey.js";

export const MAX_KNOWN = 64;
export const UNPAIRED = -1;
/** The weight of a frame in which the sky is not as clear as it has been. */
const CLEAR_FADING = 0.002;

/** A star of the field. `x` and `y` are chip pixels from our star, along the field's axes. */
export class KnownStar {
  x = Number.NaN;
  y = Number.NaN;
  /** In ADU a second, at a transparency of 1. */
  flux = Number.NaN;
  readonly pull = { x: Number.NaN, y: Number.NaN };
}

/** The stars around ours. It also keeps those that have left the frame, since they may come back. */
export class StarMap {
  /** Only the first `count` are in use. Ours is first, and the others follow from the brightest down. */
  readonly stars = Array.from({ length: MAX_KNOWN }, () => new KnownStar());
  count = 0;
  /** As the field was last seen. */
  readonly pose = new Pose();
  /** Whether that was in the frame before, or earlier, or whether the field is known to have moved on since. */
  memory: "fresh" | "old" | "outdated" = "fresh";
  clearTransparency = Number.NaN;
  /** Within these bounds, as the field lay then, the map has every star of at least that flux. */
  readonly charted = { pose: new Pose(), bounds: new Bounds(), flux: Number.NaN };
  readonly #isPaired = new Uint8Array(MAX_PEAKS);
  #new = new KnownStar();
  readonly #place = { x: Number.NaN, y: Number.NaN };

  /** A map of our star alone. Its flux is in ADU a second. */
  begin(ours: Pick<Sighting, "x" | "y" | "flux">): void {
    Object.assign(this.pose, { x: ours.x, y: ours.y, cos: 1, sin: 0, transparency: 1 });
    Object.assign(this.stars[0], { x: 0, y: 0, flux: ours.flux });
    this.count = 1;
    this.memory = "fresh";
    this.clearTransparency = 1;
    this.charted.flux = Number.POSITIVE_INFINITY;
  }

  moveTo(pose: Pose): void {
    this.pose.copy(pose);
    this.memory = "fresh";
    const change = pose.transparency - this.clearTransparency;
    this.clearTransparency += change > 0 ? change : CLEAR_FADING * change;
  }

  /**
   * `pairs` has each star's sighting under the present pose. Stars that are plainly gone are forgotten.
   * Without our star the others keep their places, or the map would creep away from it.
   */
  learn(survey: Survey, pairs: Int32Array, clearancePx: number, hasOurs: boolean): void {
    const { stars, pose, charted } = this;
    const { sightings } = survey;
    const former = this.count;
    charted.pose.copy(pose);
    charted.bounds.copy(survey.bounds);
    charted.flux = survey.sureFlux / pose.transparency;
    this.#isPaired.fill(0);
    for (let index = 0; index < former; index++) if (pairs[index] !== UNPAIRED) this.#isPaired[pairs[index]] = 1;
    if (pairs[0] !== UNPAIRED) stars[0].flux = sightings[pairs[0]].flux / pose.transparency;
    this.count = 1;
    for (let index = 1; index < former; index++) {
      const star = stars[index];
      const isGone = star.flux > charted.flux && survey.bounds.hold(pose.toChip(star, this.#place));
      // One that has been fitted again comes anew below.
      if (pairs[index] === UNPAIRED ? isGone : hasOurs && sightings[pairs[index]].isStar) continue;
      this.#keep(index);
    }
    for (let index = 0; index < survey.count; index++) {
      const sighting = sightings[index];
      const isOurs = index === pairs[0] || (sighting.x - pose.x) ** 2 + (sighting.y - pose.y) ** 2 < clearancePx ** 2;
      if (sighting.isStar && !isOurs && (hasOurs || !this.#isPaired[index])) this.#add(sighting);
    }
  }

  /** Forgets the stars without a sighting. What has moved on its own is no landmark, so none is added. */
  keepOnly(pairs: Int32Array): void {
    const former = this.count;
    this.charted.flux = Number.POSITIVE_INFINITY;
    this.count = 1;
    for (let index = 1; index < former; index++) if (pairs[index] !== UNPAIRED) this.#keep(index);
  }

  /** Moves a star behind those kept so far. It is a swap, so that the forgotten ones' objects can be used again. */
  #keep(index: number): void {
    const { stars } = this;
    const star = stars[index];
    stars[index] = stars[this.count];
    stars[this.count++] = star;
  }

  #add(sighting: Sighting): void {
    const { stars, pose, charted } = this;
    const star = this.#new;
    pose.toField(sighting, star);
    star.flux = sighting.flux / pose.transparency;
    star.pull.x = sighting.pull.x;
    star.pull.y = sighting.pull.y;
    if (this.count === MAX_KNOWN) {
      const faintest = stars[MAX_KNOWN - 1].flux;
      charted.flux = Math.max(charted.flux, 2 * Math.min(faintest, star.flux));
      if (star.flux <= faintest) return;
    }
    let rank = this.count < MAX_KNOWN ? this.count++ : MAX_KNOWN - 1;
    this.#new = stars[rank];
    for (; rank > 1 && stars[rank - 1].flux < star.flux; rank--) stars[rank] = stars[rank - 1];
    stars[rank] = star;
  }
}

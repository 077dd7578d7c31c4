import type { Frame } from "../../base/frame.js";
import type { Position } from "../../base/geometry.js";
import type { FrameShape } from "../../base/pixels.js";
import { SaturationTest } from "../../calibration/saturation.js";
import type { Arena } from "../../kernels/arena.js";
import { FAINT_SIGMAS } from "../tracking/survey.js";
import { Tracker } from "../tracking/tracker.js";
import { Annulus } from "./annulus.js";
import { Aperture } from "./aperture.js";

const TRACKING = { box: 32, min_snr: 6, search_after: 10 };
/** How well the field's pose places a star, in pixels. Its own centre counts as far as that is better known. */
const POSE_ERROR_PIXELS = 0.1;
/** A centre that is further off than this share of the probe's radius is another star's. */
const FARTHEST_SHARE = 0.7;
/** The weight of the newest frame in a star's place in the field. */
const PLACE_SMOOTHING = 0.1;
/** Equal pixels that are less than so many times the noise above the sky are equal by chance. */
const PLATEAU_SIGMAS = 50;

export interface Apertures {
  radius: number;
  sky_inner: number;
  sky_outer: number;
  /** Electrons for each ADU. */
  gain: number;
}

/** One star in the latest frame. What is not known is NaN. */
export class MeasuredStar {
  readonly inField = { x: Number.NaN, y: Number.NaN };
  /** In the frame, as indices from 0, and on the chip. */
  readonly inFrame = { x: Number.NaN, y: Number.NaN };
  readonly onChip = { x: Number.NaN, y: Number.NaN };
  fluxAdu = Number.NaN;
  errorAdu = Number.NaN;
  skyAdu = Number.NaN;
}

/** Measures stars in apertures that follow the field, which it knows as a guider does. */
export class Photometer {
  readonly stars: MeasuredStar[];
  /** How many of them have a place in the field. */
  placedCount = 0;
  readonly #tracker: Tracker;
  readonly #saturation: SaturationTest;
  #tools: { aperture: Aperture; annulus: Annulus; apertures: Apertures } | undefined;
  #wanted: readonly Position[] = [];
  readonly #centre = { x: Number.NaN, y: Number.NaN };

  constructor(arena: Arena, largestFrame: FrameShape, count: number) {
    this.stars = Array.from({ length: count }, () => new MeasuredStar());
    this.#tracker = new Tracker(arena, largestFrame);
    this.#saturation = new SaturationTest(arena);
  }

  get hasStars(): boolean {
    return this.#tracker.hasStar;
  }

  resize(apertures: Apertures): void {
    const aperture = new Aperture(apertures.radius, this.#saturation);
    this.#tools = { aperture, annulus: new Annulus(apertures.sky_inner, apertures.sky_outer), apertures };
  }

  /** In the next frame that has any star, it takes those at these places on the chip, or without any the best ones. */
  chooseAnew(wanted: readonly Position[]): void {
    this.#wanted = wanted;
    this.#tracker.forget();
  }

  measure(frame: Frame): void {
    const tracker = this.#tracker;
    if (tracker.hasStar) tracker.follow(frame, TRACKING);
    else this.#choose(frame);
    for (let index = 0; index < this.stars.length; index++) {
      const star = this.stars[index];
      star.fluxAdu = star.errorAdu = star.skyAdu = Number.NaN;
      if (tracker.hasField && index < this.placedCount && this.#locate(star)) this.#sum(frame, star);
      else star.inFrame.x = star.inFrame.y = star.onChip.x = star.onChip.y = Number.NaN;
    }
  }

  #choose(frame: Frame): void {
    const tracker = this.#tracker;
    const { image } = tracker;
    const ranked = tracker.rank(frame, TRACKING, this.#tools?.apertures.sky_outer ?? 0);
    if (ranked.length === 0) return;
    const best = ranked.slice(0, this.stars.length).sort((one, other) => other.flux - one.flux);
    // Where no star can be fitted, the place stands as it was given, and a star may still show there later.
    const given = this.#wanted.map((place) => {
      const star = tracker.findNear(frame, TRACKING, place, image.scale);
      return star ? image.toChip(star, star) : place;
    });
    const places = given.length > 0 ? given : best.map((star) => image.toChip(star, { x: 0, y: 0 }));
    tracker.adopt(frame, ranked[0]);
    for (const [index, place] of places.entries()) tracker.map.pose.toField(place, this.stars[index].inField);
    this.placedCount = places.length;
  }

  /** False if the star is not where the field puts it. */
  #locate({ inField, inFrame, onChip }: MeasuredStar): boolean {
    const { image, probe, map } = this.#tracker;
    const centre = this.#centre;
    image.fromChip(map.pose.toChip(inField, onChip), inFrame);
    centre.x = inFrame.x;
    centre.y = inFrame.y;
    if (!probe.settle(image, centre) || !(probe.flux > FAINT_SIGMAS * probe.fluxError)) return false;
    if ((centre.x - inFrame.x) ** 2 + (centre.y - inFrame.y) ** 2 > (FARTHEST_SHARE * probe.radius) ** 2) return false;
    const trust = 1 / (1 + ((probe.radius * probe.fluxError) / probe.flux / 2 / POSE_ERROR_PIXELS) ** 2);
    inFrame.x += trust * (centre.x - inFrame.x);
    inFrame.y += trust * (centre.y - inFrame.y);
    map.pose.toField(image.toChip(inFrame, onChip), centre);
    inField.x += PLACE_SMOOTHING * (centre.x - inField.x);
    inField.y += PLACE_SMOOTHING * (centre.y - inField.y);
    return true;
  }

  #sum(frame: Frame, star: MeasuredStar): void {
    if (!this.#tools) return;
    const { aperture, annulus, apertures } = this.#tools;
    if (!aperture.measure(frame, star.inFrame) || !annulus.measure(this.#tracker.image, star.inFrame)) return;
    if (aperture.hasPlateau && aperture.peakAdu - annulus.levelAdu > PLATEAU_SIGMAS * annulus.noiseAdu) return;
    star.skyAdu = annulus.levelAdu;
    star.fluxAdu = aperture.sumAdu - aperture.areaPixels * annulus.levelAdu;
    const skyVariance = annulus.noiseAdu ** 2 * (aperture.squaredShares + aperture.areaPixels ** 2 / annulus.count);
    star.errorAdu = Math.sqrt(Math.max(0, star.fluxAdu) / apertures.gain + skyVariance);
  }
}

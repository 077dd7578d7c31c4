import { Sample } from "../quantiles.js";
import type { Star } from "../star-meter.js";
import type { Tolerances } from "./evidence.js";
import { Pose, PoseFit } from "./pose.js";
import type { Probe } from "./probe.js";
import type { StarImage } from "./star-image.js";
import type { StarMap } from "./star-map.js";
import { Bounds, FAINT_SIGMAS, PLAIN_SIGMAS } from "./survey.js";

/** So many of the brightest neighbours are looked at in every frame. */
export const MAX_WITNESSES = 8;
const SURE_WITNESSES = 3;
/** A neighbour's flux has to be the expected one within this factor. */
const FLUX_FACTOR = 2;
/** Without a neighbour, the star's own may change by less, the farther it has moved. */
const LONE_FACTOR = 3;
const LONE_SHIFTED_FACTOR = 1.5;
const LONE_MOVED_FACTOR = 1.25;

/** The quick test of every frame: whether a star has our star's neighbours around it. In doubt it says no. */
export class Confirmation {
  /** Of the field, if the star is ours. */
  readonly pose = new Pose();
  /** The neighbours that have confirmed it, by their indices in the map. */
  readonly witnesses = new Int32Array(MAX_WITNESSES);
  witnessCount = 0;
  readonly #bounds = new Bounds();
  readonly #fit = new PoseFit();
  readonly #transparencies = new Sample(MAX_WITNESSES + 1);
  readonly #expected = { x: Number.NaN, y: Number.NaN };
  readonly #place = { x: Number.NaN, y: Number.NaN };

  constructor(
    private readonly map: StarMap,
    private readonly probe: Probe,
    private readonly tolerances: Tolerances,
  ) {}

  /** Whether so many neighbours have confirmed it that chance is ruled out. */
  get isSure(): boolean {
    return this.witnessCount >= SURE_WITNESSES;
  }

  holds(image: StarImage, star: Star): boolean {
    const { map, probe, pose } = this;
    const transparencies = this.#transparencies;
    pose.copy(map.pose);
    image.toChip(star, pose);
    probe.look(image, star);
    pose.transparency = probe.flux / image.exposureSeconds / map.stars[0].flux;
    if (!(pose.transparency > 0)) return false;
    const leastFlux =
      (PLAIN_SIGMAS * probe.fluxError) / image.exposureSeconds / Math.min(pose.transparency, map.pose.transparency);
    this.#bounds.fit(image, image.whole, probe);
    this.#fit.clear();
    this.#fit.add(map.stars[0], pose);
    this.witnessCount = 0;
    transparencies.values[0] = pose.transparency;
    for (
      let index = 1;
      index < map.count && this.witnessCount < MAX_WITNESSES && map.stars[index].flux >= leastFlux;
      index++
    )
      if (this.#bounds.hold(pose.toChip(map.stars[index], this.#expected)) && !this.#ask(image, index)) return false;
    if (this.witnessCount === 0) return this.#isOursByFlux();
    // Around a much fainter star few neighbours are asked, and one of them may be there by chance.
    if (
      !this.isSure &&
      this.#hasMoved(this.tolerances.nearPx) &&
      FLUX_FACTOR * pose.transparency < map.pose.transparency
    )
      return false;
    transparencies.count = this.witnessCount + 1;
    transparencies.select(transparencies.count >> 1);
    pose.transparency = transparencies.selected;
    this.#fit.turn(pose);
    return true;
  }

  #ask(image: StarImage, index: number): boolean {
    const { map, probe, pose } = this;
    const known = map.stars[index];
    const expected = this.#expected;
    const place = image.fromChip(expected, this.#place);
    probe.look(image, place);
    place.x += probe.offset.x;
    place.y += probe.offset.y;
    image.toChip(place, place);
    place.x -= known.pull.x;
    place.y -= known.pull.y;
    const isThere = (place.x - expected.x) ** 2 + (place.y - expected.y) ** 2 < this.tolerances.pairPx ** 2;
    const transparency = probe.flux / image.exposureSeconds / known.flux;
    // A slit dims our star alone, and a cloud all of them.
    const isAsBright =
      FLUX_FACTOR * transparency > Math.min(pose.transparency, map.pose.transparency) &&
      transparency < FLUX_FACTOR * Math.max(pose.transparency, map.pose.transparency);
    if (!isThere || !isAsBright || !(probe.flux > FAINT_SIGMAS * probe.fluxError)) return false;
    this.witnesses[this.witnessCount++] = index;
    this.#transparencies.values[this.witnessCount] = transparency;
    this.#fit.add(known, place);
    return true;
  }

  #hasMoved(byPx: number): boolean {
    const { map, pose } = this;
    return (pose.x - map.pose.x) ** 2 + (pose.y - map.pose.y) ** 2 > byPx ** 2;
  }

  /** Its flux must not be more like that of another star which has been in the frame. */
  #isOursByFlux(): boolean {
    const { map, pose } = this;
    const ratio = pose.transparency / map.pose.transparency;
    const change = Math.abs(Math.log(ratio));
    if (this.#hasMoved(this.tolerances.nearPx)) return map.count === 1 && change < Math.log(LONE_MOVED_FACTOR);
    const hasShifted = this.#hasMoved(this.tolerances.pairPx);
    for (let index = 1; index < map.count; index++) {
      const difference = Math.abs(Math.log((ratio * map.stars[0].flux) / map.stars[index].flux));
      if (hasShifted && difference < Math.log(LONE_SHIFTED_FACTOR)) return false;
      if (difference < change + 0.1 && this.#bounds.hold(map.pose.toChip(map.stars[index], this.#place))) return false;
    }
    return change < Math.log(hasShifted ? LONE_SHIFTED_FACTOR : LONE_FACTOR);
  }
}

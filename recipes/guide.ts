import { defineRecipe, type Frame, type ParamsOf, z } from "envision-fgf";
import { ArgumentError, StateError } from "../src/base/errors.js";
import type { Position } from "../src/base/geometry.js";
import { MAX_WITNESSES } from "../src/stars/tracking/confirmation.js";
import { GuideLock, RMS_FRAMES } from "../src/stars/tracking/guide-lock.js";
import { Tracker } from "../src/stars/tracking/tracker.js";
import { checkShowsChip } from "./support/chip-frames.js";

const chipPixels = (description: string): z.ZodOptional<z.ZodNumber> =>
  z.number().min(-1e6).max(1e6).optional().describe(`${description}, chip pixels`);

const PARAMS = {
  star_x: chipPixels("Take the star nearest to this column"),
  star_y: chipPixels("Take the star nearest to this row"),
  box: z.int32().min(8).max(1024).default(32).describe("Side of the box that follows the star, the frame's pixels"),
  min_snr: z.number().min(3).default(6).describe("Below this there is no star"),
  search_after: z
    .int32()
    .min(0)
    .default(10)
    .describe("Frames until a star far away is taken by its flux alone; 0 never looks beyond the box"),
  lock_x: chipPixels("The column where the star should be"),
  lock_y: chipPixels("The row where the star should be"),
  saturation: z.number().optional().describe("Level from which a pixel is saturated, ADU; unset, the camera's"),
  settle_pixels: z.number().min(0).default(1).describe("How near the lock position a settled star is, chip pixels"),
  settle_seconds: z.number().min(0).default(5).describe("For how long it has to stay so near"),
};

type Params = ParamsOf<typeof PARAMS>;

class Guider {
  isFound = false;
  readonly lock = new GuideLock();
  /** Where to choose the star. While it is NaN, the best one is chosen. */
  #wanted = { x: Number.NaN, y: Number.NaN };
  /** Whether `Choose` has named the star. */
  #isChosen = false;
  readonly place = { x: Number.NaN, y: Number.NaN };

  constructor(readonly tracker: Tracker) {}

  configure(params: Params): void {
    const { star_x: x = Number.NaN, star_y: y = Number.NaN } = params;
    // The two come in separate writes, and one alone names no place.
    const wanted = Number.isNaN(x + y) ? { x: Number.NaN, y: Number.NaN } : { x, y };
    if (!Object.is(wanted.x, this.#wanted.x) || !Object.is(wanted.y, this.#wanted.y)) {
      this.#isChosen = this.lock.isOfStar = false;
      this.restart();
    }
    this.#wanted = wanted;
    this.lock.moveTo(params.lock_x ?? Number.NaN, params.lock_y ?? Number.NaN);
    this.tracker.choice.saturation.levelAdu = params.saturation ?? Number.NaN;
  }

  /** A star that the user has locked on or clicked stays the one. */
  restart(): void {
    this.isFound = false;
    this.lock.restart();
    if (!this.#isChosen && !this.lock.isOfStar) this.tracker.forget();
  }

  follow(frame: Frame, params: Params): void {
    const { tracker } = this;
    this.isFound = tracker.hasStar ? tracker.follow(frame, params) : this.#chooseFirst(frame, params);
    this.lock.addFrame(this.isFound ? tracker.onChip : undefined, frame, params);
  }

  /** Returns the parameters that have to follow. A lock that belongs to another star goes. */
  choose(frame: Frame, params: Params, place: Position, reachPx: number): Partial<Params> {
    const { tracker } = this;
    const star = tracker.findNear(frame, params, place, reachPx);
    if (!star) throw new ArgumentError(`there is no star at (${place.x.toFixed(1)}, ${place.y.toFixed(1)})`);
    const isSame = this.isFound && Math.hypot(star.x - tracker.star.x, star.y - tracker.star.y) < star.fwhm;
    const dropsLock = this.lock.isOfStar && !isSame;
    if (!isSame) tracker.adopt(frame, star);
    this.isFound = this.#isChosen = true;
    this.#wanted = { ...tracker.onChip };
    const { x, y } = this.#wanted;
    return { star_x: x, star_y: y, ...(dropsLock && { lock_x: undefined, lock_y: undefined }) };
  }

  #chooseFirst(frame: Frame, params: Params): boolean {
    const { tracker } = this;
    const star = Number.isNaN(this.#wanted.x)
      ? tracker.rank(frame, params, params.box / 2).at(0)
      : tracker.findNear(frame, params, this.#wanted);
    if (star) tracker.adopt(frame, star);
    return star !== undefined;
  }
}

const textOf = ({ x, y }: Position): string => `${x.toFixed(3)} ${y.toFixed(3)}`;

export default defineRecipe({
  synchronous: true,
  stateful: true,
  keepsFrame: true,
  markCount: () => MAX_WITNESSES,
  params: PARAMS,
  results: {
    found: "1 if the star is in the frame, else 0",
    x: "Column of the star; the frame's first pixel is at 1",
    y: "Row of the star; the frame's first pixel is at 1",
    chip_x: "Column of the star on the chip, unbinned and from 1",
    chip_y: "Row of the star on the chip",
    dx: "chip_x less lock_x",
    dy: "chip_y less lock_y",
    rms: `Root mean square distance from the lock position, over the last ${RMS_FRAMES} frames`,
    fwhm: "Full width at half maximum, in the frame's pixels",
    flux: "Light of the star above the sky",
    background: "Level of the sky under the star",
    snr: "The flux over its error from the sky's noise; 0 without the star",
    saturated: "Saturated pixels of the star",
    matched: `Other stars that confirm this one, up to ${MAX_WITNESSES}`,
    settled: "1 once the star has stayed within settle_pixels of the lock position for settle_seconds, else 0",
  },
  units: {
    flux: "adu",
    background: "adu",
    x: "pixel",
    y: "pixel",
    chip_x: "pixel",
    chip_y: "pixel",
    dx: "pixel",
    dy: "pixel",
    rms: "pixel",
    fwhm: "pixel",
  },

  view: {
    star: {
      position: ["x", "y"],
      box: "box",
      choice: ["star_x", "star_y"],
      choose: "Choose",
      lock: ["lock_x", "lock_y"],
      offset: ["dx", "dy"],
      saturation: "saturation",
    },
  },

  initialise: ({ arena, largestFrame }) => new Guider(new Tracker(arena, largestFrame)),
  configure: ({ params, state }) => state.configure(params),
  checkFrames: checkShowsChip,
  enable: ({ state }) => state.restart(),
  disable: ({ state }) => state.restart(),
  activate: ({ state }) => state.restart(),

  actions: {
    Lock: {
      description: "Set lock_x and lock_y to where the star is in the latest frame, and keep to that star",
      inputs: {},
      run(_inputs, { state, results }) {
        if (!state.isFound) throw new StateError("there is no star to lock on");
        const { x, y } = state.lock.lockOn(state.tracker.onChip);
        results.settled = 0;
        return { text: textOf({ x, y }), params: { lock_x: x, lock_y: y } };
      },
    },
    Dither: {
      description: "Move the lock position at random, by at most so much from where Lock put it",
      inputs: { pixels: z.number().min(0).max(1e4).default(3).describe("Chip pixels") },
      run({ pixels }, { state: { lock }, results }) {
        if (Number.isNaN(lock.position.x + lock.position.y))
          throw new StateError("there is no lock position; call Lock first");
        const { x, y } = lock.dither(pixels);
        // A script that waits for it must not see that of the former position, until the next frame comes.
        results.settled = 0;
        return { text: textOf({ x, y }), params: { lock_x: x, lock_y: y } };
      },
    },
    Choose: {
      description: "Follow the star at this place in the latest frame, and keep to it",
      inputs: {
        x: z.number().min(-1e6).max(1e6).describe("Chip pixels"),
        y: z.number().min(-1e6).max(1e6).describe("Chip pixels"),
        reach: z.number().min(0).default(5).describe("How far from there its edge may be, chip pixels"),
      },
      run({ x, y, reach }, { state, params, latestFrame }) {
        const frame = latestFrame();
        if (!frame) throw new StateError("there is no frame to choose a star in");
        const changes = state.choose(frame, params, { x, y }, reach);
        return { text: textOf(state.tracker.onChip), params: changes };
      },
    },
  },

  process(frame, { params, results, marks, state }) {
    checkShowsChip(frame);
    const { tracker, lock, place } = state;
    const { star, onChip, image } = tracker;
    state.follow(frame, params);
    results.found = state.isFound ? 1 : 0;
    results.rms = lock.rms;
    results.snr = state.isFound ? star.snr : 0;
    results.matched = state.isFound ? tracker.witnessCount : 0;
    results.settled = lock.isSettled ? 1 : 0;
    if (!state.isFound) return;
    image.toFrame(star, place);
    results.x = place.x;
    results.y = place.y;
    results.chip_x = onChip.x;
    results.chip_y = onChip.y;
    results.dx = onChip.x - lock.position.x;
    results.dy = onChip.y - lock.position.y;
    results.fwhm = image.step * star.fwhm;
    results.flux = image.step ** 2 * star.flux;
    results.background = star.background;
    results.saturated = tracker.choice.saturation.count(frame, image, star);
    for (let index = 0; index < tracker.witnessCount; index++) {
      frame.fromChip(tracker.witnesses[index], place);
      marks[2 * index] = place.x;
      marks[2 * index + 1] = place.y;
    }
  },
});

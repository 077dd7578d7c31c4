import { defineRecipe, type Frame, type FrameLayout, type ParamsOf, UserError, z } from "envision-fgf";
import { SaturationTest } from "../src/calibration/saturation.js";
import type { Star } from "../src/stars/star-meter.js";
import { Tracker } from "../src/stars/tracker.js";

const RMS_FRAMES = 100;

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
    .describe("Frames without the star until all the frame is searched; 0 is never"),
  lock_x: chipPixels("The column where the star should be"),
  lock_y: chipPixels("The row where the star should be"),
  saturation: z.number().optional().describe("Level from which a pixel is saturated, ADU; unset, the camera's"),
};

class Guider {
  isFound = false;
  /** The positions are NaN while they are unset. */
  readonly lock = { x: Number.NaN, y: Number.NaN };
  saturationAdu = Number.NaN;
  /** The squared distances from the lock position in the latest frames, with NaN for those without the star. */
  readonly #squares = new Float64Array(RMS_FRAMES).fill(Number.NaN);
  #next = 0;
  rms = Number.NaN;

  constructor(
    readonly tracker: Tracker,
    private readonly saturation: SaturationTest,
  ) {}

  configure(params: ParamsOf<typeof PARAMS>): void {
    const { tracker, lock } = this;
    const {
      star_x: starX = Number.NaN,
      star_y: starY = Number.NaN,
      lock_x: lockX = Number.NaN,
      lock_y: lockY = Number.NaN,
    } = params;
    // The two come in separate writes, and one alone names no place.
    const wanted = Number.isNaN(starX + starY) ? { x: Number.NaN, y: Number.NaN } : { x: starX, y: starY };
    const isOtherStar = !Object.is(wanted.x, tracker.wanted.x) || !Object.is(wanted.y, tracker.wanted.y);
    Object.assign(tracker.wanted, wanted);
    if (isOtherStar) this.restart();
    if (!Object.is(lockX, lock.x) || !Object.is(lockY, lock.y)) this.#squares.fill(Number.NaN);
    Object.assign(lock, { x: lockX, y: lockY });
    this.saturationAdu = params.saturation ?? Number.NaN;
  }

  restart(): void {
    this.isFound = false;
    this.tracker.chooseAnew();
    this.#squares.fill(Number.NaN);
  }

  updateRms(): void {
    const { onChip } = this.tracker;
    const squares = this.#squares;
    squares[this.#next] = this.isFound ? (onChip.x - this.lock.x) ** 2 + (onChip.y - this.lock.y) ** 2 : Number.NaN;
    this.#next = (this.#next + 1) % RMS_FRAMES;
    let sum = 0;
    let count = 0;
    for (let index = 0; index < RMS_FRAMES; index++) {
      if (Number.isNaN(squares[index])) continue;
      sum += squares[index];
      count++;
    }
    this.rms = Math.sqrt(sum / count);
  }

  /** Among the pixels within the star's FWHM of its centre. */
  countSaturated(frame: Frame, { x, y, fwhm }: Star): number {
    const { pixels, width, height } = frame;
    const hasOwnLevel = !Number.isNaN(this.saturationAdu);
    const reach = fwhm + 1;
    let count = 0;
    for (let row = Math.max(0, Math.ceil(y - reach)) | 0; row < height && row <= y + reach; row++) {
      for (let column = Math.max(0, Math.ceil(x - reach)) | 0; column < width && column <= x + reach; column++)
        if (
          hasOwnLevel
            ? pixels[row * width + column] >= this.saturationAdu
            : this.saturation.isSaturated(frame, column, row)
        )
          count++;
    }
    return count;
  }
}

function checkShowsChip({ orientation }: FrameLayout): void {
  if (!orientation)
    throw new UserError("its frames are no images of the chip; put it before the recipe that makes them");
}

export default defineRecipe({
  synchronous: true,
  stateful: true,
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
      lock: ["lock_x", "lock_y"],
      offset: ["dx", "dy"],
      saturation: "saturation",
    },
  },

  initialise: ({ arena, largestFrame }) => new Guider(new Tracker(arena, largestFrame), new SaturationTest(arena)),
  configure: ({ params, state }) => state.configure(params),
  checkFrames: checkShowsChip,
  enable: ({ state }) => state.restart(),
  disable: ({ state }) => state.restart(),
  activate: ({ state }) => state.restart(),

  actions: {
    Lock: {
      description: "Set lock_x and lock_y to where the star is in the latest frame",
      run(_inputs, { state }) {
        if (!state.isFound) throw new UserError("there is no star to lock on");
        const { x, y } = state.tracker.onChip;
        return { text: `${x.toFixed(3)} ${y.toFixed(3)}`, params: { lock_x: x, lock_y: y } };
      },
    },
  },

  process(frame, { params, results, state }) {
    checkShowsChip(frame);
    const { tracker, lock } = state;
    const { star, onChip } = tracker;
    state.isFound = tracker.follow(frame, params);
    state.updateRms();
    results.found = state.isFound ? 1 : 0;
    results.rms = state.rms;
    results.snr = state.isFound ? star.snr : 0;
    if (!state.isFound) return;
    results.x = star.x + 1;
    results.y = star.y + 1;
    results.chip_x = onChip.x;
    results.chip_y = onChip.y;
    results.dx = onChip.x - lock.x;
    results.dy = onChip.y - lock.y;
    results.fwhm = star.fwhm;
    results.flux = star.flux;
    results.background = star.background;
    results.saturated = state.countSaturated(frame, star);
  },
});

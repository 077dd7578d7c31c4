import { defineRecipe, type FrameShape, fileParam, ParamError, UserError } from "envision-fgf";
import { Combiner } from "../src/calibration/combiner.js";
import { describeSize, type ImageRules, isSameSize, sizeRules } from "../src/calibration/image-file.js";
import { overlayRules } from "../src/calibration/overlay.js";
import { GRID_PARAMS, liesWithin, MIN_PITCH_PIXELS } from "../src/wavefront/grid.js";
import { TOTAL } from "../src/wavefront/spots.js";
import { slopesShape, WavefrontSensor } from "../src/wavefront/wavefront-sensor.js";
import { collect, FRAMES_INPUT, save } from "./support/taking.js";

/** A grid of this side has room whatever the frame, so that the defaults are never refused. */
const SMALL_GRID = 16;

function largestSlopesShape({ width, height }: FrameShape): FrameShape {
  const [grid_x, grid_y] = [width, height].map((side) => Math.max(SMALL_GRID, Math.floor(side / MIN_PITCH_PIXELS)));
  return slopesShape({ grid_x, grid_y });
}

export default defineRecipe({
  synchronous: true,
  params: {
    ...GRID_PARAMS,
    mask: fileParam("FITS image with a pixel for each subaperture, 0 for those to leave out"),
    reference: fileParam("FITS image of the slopes to subtract, or of the spots of a flat wavefront"),
  },
  results: {
    tip: "Mean slope along x",
    tilt: "Mean slope along y",
    valid: "Subapertures that have a slope",
    clipped: "Those among them whose spot is cut by the subaperture's edge, so that its slope is wrong",
    flux: "Their light above the threshold",
  },
  units: { tip: "pixel", tilt: "pixel", flux: "adu" },
  view: { grid: { cells: ["grid_x", "grid_y"], pitch: "pitch", origin: ["origin_x", "origin_y"], angle: "angle" } },

  outputShape: (_input, params) => slopesShape(params),
  outputPlace: (input) => ({ ...input, orientation: undefined }),
  outputUnit: "pixel",
  largestOutput: largestSlopesShape,

  initialise: ({ arena, largestFrame }) => new WavefrontSensor(arena, largestFrame),

  configure({ params, comingFrames, largestFrame, log, state }) {
    const grid = { width: params.grid_x, height: params.grid_y };
    const slopes = slopesShape(params);
    const room = largestSlopesShape(largestFrame);
    if (slopes.width * slopes.height > room.width * room.height) {
      const message = `a frame of ${describeSize(largestFrame)} cannot hold a grid of ${describeSize(grid)}`;
      throw new ParamError(slopes.width > room.width ? "grid_x" : "grid_y", message);
    }
    const asSpots = overlayRules(comingFrames, { chip: largestFrame });
    const referenceRules: ImageRules = {
      wanted: sizeRules([slopes, ...comingFrames, largestFrame]).wanted,
      problemOf: (image) => (isSameSize(image, slopes) ? undefined : asSpots.problemOf(image)),
    };
    state.load(params, sizeRules([grid]), referenceRules);
    // No refusal: the grid's parameters are written one at a time, and may not fit in between.
    if (!comingFrames.some((frames) => liesWithin(params, frames)))
      log.warn(`the grid leaves a frame of ${describeSize(comingFrames[0])}; slopes outside it are NaN`);
  },

  checkFrames: (frames, { params, state }) => state.fitTo(frames, params),

  actions: {
    TakeReference: {
      description: "Combine frames of a flat wavefront into the reference, and put it in force",
      inputs: { frames: FRAMES_INPUT },
      take({ frames }, context) {
        const [series, combiner] = collect(context, frames, (first) => new Combiner(first));
        const spots = combiner.finish();
        const { threshold } = context.params;
        if (!spots.some((value) => value > threshold))
          throw new UserError(`no pixel is above the threshold of ${threshold} ADU; is the light on?`);
        const reference = save(context, "reference", series, spots);
        return { text: reference, params: { reference } };
      },
    },
  },

  process(frame, { params, results, createOutput, state }) {
    state.fitTo(frame, params);
    const slopes = createOutput(params.grid_x, 2 * params.grid_y, "float32");
    slopes.orientation = undefined;
    state.measure(frame, slopes);
    const { totals } = state.meter;
    results.tip = totals[TOTAL.tip] / totals[TOTAL.valid];
    results.tilt = totals[TOTAL.tilt] / totals[TOTAL.valid];
    results.valid = totals[TOTAL.valid];
    results.clipped = totals[TOTAL.clipped];
    results.flux = totals[TOTAL.flux];
  },
});

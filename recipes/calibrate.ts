import { defineRecipe, fileParam, z } from "envision-fgf";
import { Calibration, darkRules, darkUnder, warnOfExposure } from "../src/calibration/calibration.js";
import { Combiner } from "../src/calibration/combiner.js";
import { findBadPixels } from "../src/calibration/defects.js";
import { FlatMaker } from "../src/calibration/flat.js";
import { loadImage } from "../src/calibration/image-file.js";
import { Arena } from "../src/kernels/arena.js";
import { Scratch } from "../src/kernels/scratch.js";
import { collect, FRAMES_INPUT, save } from "./support/taking.js";

/** The unit of a ratio. An empty one would say that the unit is unknown. */
const NO_DIMENSION = "1";

export default defineRecipe({
  synchronous: true,
  params: {
    dark: fileParam("FITS image to subtract, ADU, or a cube of dark frames"),
    flat: fileParam("FITS image to divide by, as it is, or a cube of raw flat frames"),
    bad_pixels: fileParam("FITS image that is not 0 where a pixel is to be replaced from its neighbours"),
  },

  outputShape: ({ width, height }) => ({ width, height, pixelType: "float32" }),
  outputPlace: (input) => input,
  outputUnit: "input",

  initialise: (context) => new Calibration(context),
  configure: ({ params, comingFrames, state }) => state.load(params, comingFrames),
  checkFrames: (frames, { state }) => state.fitTo(frames),

  actions: {
    TakeDark: {
      description: "Combine frames into a dark, and put it in force. Close the shutter first",
      inputs: {
        frames: FRAMES_INPUT,
        bad_pixels: z.boolean().default(false).describe("Also make a map of its hot and cold pixels"),
      },
      take({ frames, bad_pixels }, context) {
        const [series, combiner] = collect(context, frames, (first) => new Combiner(first));
        const pixels = combiner.finish();
        const dark = save(context, "dark", series, pixels);
        if (!bad_pixels) return { text: dark, params: { dark } };
        const map = save(context, "bad_pixels", series, findBadPixels(pixels, series, combiner.noiseAdu), NO_DIMENSION);
        return { text: `${dark}\n${map}`, params: { dark, bad_pixels: map } };
      },
    },

    TakeFlat: {
      description: "Combine frames of even light, less the dark, into a flat whose median is 1, and put it in force",
      inputs: { frames: FRAMES_INPUT },
      take({ frames }, context) {
        const { params, largestFrame, log } = context;
        const [series, maker] = collect(context, frames, (first) => {
          if (!params.dark) {
            log.notice("no dark is in force, so none is taken off the flat");
            return new FlatMaker(first, undefined);
          }
          // In an arena of its own, which unlike the engine's is freed when the action ends.
          const dark = loadImage(
            "dark",
            params.dark,
            darkRules([{ ...first, isCertain: true }], context),
            new Scratch(new Arena()),
          );
          warnOfExposure(dark, first.exposureSeconds, log);
          return new FlatMaker(first, darkUnder(dark, first, largestFrame));
        });
        const flat = save(context, "flat", series, maker.finish(), NO_DIMENSION);
        return { text: flat, params: { flat } };
      },
    },
  },

  process(frame, { createOutput, state }) {
    state.fitTo(frame);
    state.watchExposure(frame);
    const output = createOutput(frame.width, frame.height, "float32");
    output.bayerPattern = frame.bayerPattern;
    state.apply(frame, output);
  },
});

import { basename } from "node:path";
import { defineAdapter, z } from "envision-fgf";
import { VERSION } from "../../src/base/package.js";
import { describeShape, shapeOf } from "../../src/base/pixels.js";
import { FitsImage } from "../../src/fits/image-reader.js";
import { Playback } from "./playback.js";
import { StarField } from "./star-field.js";

export default defineAdapter({
  params: {
    file: z.string().optional().describe("FITS image or cube to play; without one, a built-in star field"),
    hdu: z.string().optional().describe("Number or name of the HDU; by default the first that holds an image"),
  },

  initialise({ params: { file, hdu }, arena, log }) {
    const cube = file === undefined ? new StarField(arena) : FitsImage.open(file, arena, hdu);
    log.info(`playing ${cube.planes} planes of ${describeShape(cube)} from ${file ?? "the built-in star field"}`);
    return new Playback(arena, cube);
  },

  connect: ({ state, params }) => ({
    ...shapeOf(state.cube),
    model: `Simulator (${params.file === undefined ? "star field" : basename(params.file)})`,
    serialNumber: "SIM-0001",
    interface: `Simulation/None/envision-fgf ${VERSION}`,
  }),

  start: ({ state }) => state.rewind(),

  receive(frame, { state, awaitExposure }) {
    // During the exposure, so that a plane that comes from disk is ready when it ends.
    state.load(frame);
    if (!awaitExposure()) return false;
    state.advance();
    return true;
  },

  dismantle: ({ state }) => state.cube.close(),
});

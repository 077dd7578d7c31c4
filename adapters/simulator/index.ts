import { basename } from "node:path";
import { type AdapterContext, defineAdapter, fileParam, ParamError, z } from "envision-fgf";
import { VERSION } from "../../src/base/package.js";
import { describeShape, shapeOf } from "../../src/base/pixels.js";
import { FitsImage } from "../../src/fits/image-reader.js";
import { DISTURBANCE_PARAMS } from "../../src/simulation/drift.js";
import { type Cube, Playback } from "./playback.js";
import { isDisturbed, RenderedCube } from "./rendered-cube.js";
import { fieldSky, fileSky, patternSky } from "./sky.js";

const DEFAULT_SIDE_PX = 512;

const params = {
  type: z
    .enum(["File", "Pattern", "Field", "Blank"])
    .optional()
    .describe("What to play; by default File if there is one, else Pattern"),
  file: fileParam("FITS image or cube to play"),
  hdu: z.string().optional().describe("Number or name of the HDU; by default the first that holds an image"),
  ...DISTURBANCE_PARAMS,
};

function openCube({ params: settings, device, arena }: AdapterContext<typeof params>): {
  cube: Cube;
  title: string;
  image?: FitsImage;
} {
  const { file, hdu, type = file ? "File" : "Pattern" } = settings;
  if (type === "File") {
    if (!file) throw new ParamError("type", "the type File needs a file");
    const image = FitsImage.open(file, arena, hdu);
    const cube = isDisturbed(settings) ? new RenderedCube(arena, fileSky(arena, image), settings) : image;
    return { cube, image, title: basename(file) };
  }
  const { width = DEFAULT_SIDE_PX, height = DEFAULT_SIDE_PX, pixelType = "uint16" } = device;
  const shape = { width, height, pixelType };
  if (type === "Blank") return { cube: { ...shape, planes: 1, readPlane() {} }, title: "blank" };
  const sky = type === "Field" ? fieldSky(shape, settings.seed) : patternSky(shape);
  return { cube: new RenderedCube(arena, sky, settings), title: type === "Field" ? "star field" : "star" };
}

export default defineAdapter({
  params,

  initialise(context) {
    const { cube, title, image } = openCube(context);
    context.log.info(`playing ${cube.planes} planes of ${describeShape(cube)} (${title})`);
    return { playback: new Playback(context.arena, cube), title, image };
  },

  connect: ({ state }) => ({
    ...shapeOf(state.playback.cube),
    model: `Simulator (${state.title})`,
    serialNumber: "SIM-0001",
    interface: `Simulation/None/envision-fgf ${VERSION}`,
  }),

  start: ({ state }) => state.playback.rewind(),

  receive(frame, { state, awaitExposure }) {
    // During the exposure, so that a plane that comes from disk is ready when it ends.
    state.playback.load(frame);
    if (!awaitExposure()) return false;
    state.playback.advance();
    return true;
  },

  dismantle: ({ state }) => state.image?.close(),
});

import { basename } from "node:path";
import { type AdapterContext, defineAdapter, fileParam, ParamError, z } from "envision-fgf";
import { VERSION } from "../../src/base/package.js";
import { describeShape, shapeOf } from "../../src/base/pixels.js";
import { FitsImage } from "../../src/fits/image-reader.js";
import { DISTURBANCE_PARAMS } from "../../src/simulation/drift.js";
import { FAULT_PARAMS, Faults } from "./faults.js";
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
  ...FAULT_PARAMS,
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
  synchronous: true,

  initialise(context) {
    const { cube, title, image } = openCube(context);
    context.log.info(`playing ${cube.planes} planes of ${describeShape(cube)} (${title})`);
    const faults = new Faults(context.params, cube instanceof RenderedCube && cube.isLive ? cube : undefined);
    return { playback: new Playback(context.arena, cube), faults, title, image };
  },

  connect({ state }) {
    state.faults.checkConnection();
    if (state.playback.failure) throw state.playback.failure;
    return {
      ...shapeOf(state.playback.cube),
      model: `Simulator (${state.title})`,
      serialNumber: "SIM-0001",
      interface: `Simulation/None/envision-fgf ${VERSION}`,
    };
  },

  checkStatus: ({ state }) => state.faults.checkConnection(),
  read: (name, { state }) => state.faults.read(name),
  write: (name, value, { state }) => state.faults.write(name, value),
  // Its parameters are faults, and a reconnect is often the end of one.
  repeatable: () => false,
  scan: ({ state }) => state.faults.scan(),

  start({ state }) {
    state.faults.checkConnection();
    state.faults.restart();
    state.playback.rewind();
  },

  receive(frame, { state: { playback, faults }, awaitExposure, reportLost }) {
    faults.checkConnection();
    // During the exposure, so that a plane that comes from disk is ready when it ends.
    playback.load(frame);
    if (!awaitExposure() || faults.isStalled) return false;
    playback.advance();
    if (faults.letsThrough()) return true;
    reportLost(1);
    return false;
  },

  dismantle: ({ state }) => state.image?.close(),
});

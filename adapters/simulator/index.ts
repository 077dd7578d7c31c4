import { basename } from "node:path";
import { type AdapterContext, defineAdapter, fileListParam, ParamError, z } from "envision-fgf";
import { VERSION } from "../../src/base/package.js";
import { describeShape, shapeOf } from "../../src/base/pixels.js";
import { listFiles } from "../../src/fits/input/file-lists.js";
import { DISTURBANCE_PARAMS } from "../../src/simulation/drift.js";
import { FAULT_PARAMS, Faults } from "./faults.js";
import { FileSequence } from "./file-sequence.js";
import { type Cube, Playback } from "./playback.js";
import { isDisturbed, RenderedCube } from "./rendered-cube.js";
import { fieldSky, fileSky, patternSky } from "./sky.js";

const DEFAULT_SIDE_PX = 512;

const params = {
  type: z
    .enum(["File", "Pattern", "Field", "Blank"])
    .optional()
    .describe("What to play; by default File if there is one, else Pattern"),
  file: fileListParam("FITS images or cubes to play: a file, a folder or a pattern, or a list of those"),
  hdu: z.string().optional().describe("Number or name of the HDU; by default the first that holds an image"),
  ...DISTURBANCE_PARAMS,
  ...FAULT_PARAMS,
};

async function openCube({ params: settings, device, arena, log }: AdapterContext<typeof params>): Promise<{
  cube: Cube;
  title: string;
  image?: FileSequence;
}> {
  const entries = [settings.file].flat().filter(Boolean);
  const { hdu, type = entries.length > 0 ? "File" : "Pattern" } = settings;
  if (type === "File") {
    if (entries.length === 0) throw new ParamError("type", "the type File needs a file");
    const paths = await listFiles(entries);
    const image = new FileSequence(paths, hdu, arena, log);
    const cube = isDisturbed(settings) ? new RenderedCube(arena, fileSky(arena, image), settings) : image;
    return { cube, image, title: paths.length === 1 ? basename(paths[0]) : `${paths.length} files` };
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

  async initialise(context) {
    const { cube, title, image } = await openCube(context);
    context.log.info(
      `playing ${Number.isFinite(cube.planes) ? cube.planes : "the"} planes of ${describeShape(cube)} (${title})`,
    );
    const faults = new Faults(context.params, cube instanceof RenderedCube && cube.isLive ? cube : undefined);
    return { playback: new Playback(context.arena, cube), faults, title, image };
  },

  connect({ state }) {
    state.faults.checkConnection();
    if (state.playback.failure) throw state.playback.failure;
    return {
      ...shapeOf(state.playback.cube),
      model: `Simulator (${state.title})`,
      unit: state.image?.unit,
      serialNumber: "SIM-0001",
      interface: `Simulation/None/envision-fgf ${VERSION}`,
    };
  },

  checkStatus: ({ state }) => state.faults.checkConnection(),
  deviceParameters: {
    read: (name, { state }) => state.faults.read(name),
    write: (name, value, { state }) => state.faults.write(name, value),
    // Its parameters are faults, and a reconnect is often the end of one.
    repeatable: () => false,
    scan: ({ state }) => state.faults.scan(),
  },

  setup: (_wanted, { state }) => void state.playback.cube.prepare?.(),

  start({ state }) {
    state.faults.checkConnection();
    state.faults.restart();
    state.playback.rewind();
  },

  receive(frame, { state: { playback, faults }, awaitExposure, report }) {
    faults.checkConnection();
    // During the exposure, so that a plane that comes from disk is ready when it ends.
    playback.load(frame);
    if (!awaitExposure() || faults.isStalled) return false;
    playback.advance();
    if (faults.letsThrough()) return true;
    report.lost(1);
    return false;
  },

  dismantle: ({ state }) => state.image?.close(),
});

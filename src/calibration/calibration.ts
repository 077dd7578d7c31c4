import { messageOf, ParamError } from "../base/errors.js";
import type { Frame, WritableFrame } from "../base/frame.js";
import {
  type ComingFrames,
  type FrameLayout,
  type Geometry,
  geometryOf,
  isSameGeometry,
  UPRIGHT,
} from "../base/geometry.js";
import type { Logger } from "../base/logger.js";
import { type FrameShape, PIXEL_TYPES, type PixelArray, type PixelType } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { NO_IMAGE } from "../kernels/kernels.js";
import { Scratch } from "../kernels/scratch.js";
import { BadPixels } from "./bad-pixels.js";
import { Combiner } from "./combiner.js";
import { isOtherExposure } from "./exposure.js";
import { FlatMaker } from "./flat.js";
import { ImageFile, type ImageInfo, type ImageRules, type LoadedImage, type Size } from "./image-file.js";
import { cutOut, overlayRules, requireOverlay } from "./overlay.js";
import { beginLevels, LEVELS_HEADER_BYTES, NO_LEVELS } from "./saturation.js";
import { medianOf, sampleIndices } from "./statistics.js";

interface Surroundings {
  arena: Arena;
  log: Logger;
  largestFrame: FrameShape;
  sleep(durationMs: number): void;
}

/** `onPlane` shows the supervisor that reading a long cube is no hang. */
function combine<Made>(
  planes: Iterable<PixelArray>,
  into: { add(pixels: PixelArray): void; finish(): Made },
  onPlane: () => void,
): Made {
  for (const plane of planes) {
    into.add(plane);
    onPlane();
  }
  return into.finish();
}

export function darkRules(coming: readonly ComingFrames[], { largestFrame, sleep }: Surroundings): ImageRules {
  return {
    ...overlayRules(coming, { chip: largestFrame }),
    combine: (planes, image) => combine(planes, new Combiner(image), () => sleep(0)),
  };
}

/** The dark's pixels under such frames. Throws if it does not cover them. */
export function darkUnder(dark: LoadedImage, frames: Geometry, chip: Size): Float64Array {
  const pixels = new Float64Array(frames.width * frames.height);
  cutOut(dark, requireOverlay("dark", dark, frames, { chip }), frames, pixels);
  return pixels;
}

export function warnOfExposure(dark: LoadedImage, exposureSeconds: number, log: Logger): void {
  if (dark.exposureSeconds === undefined || !isOtherExposure(dark.exposureSeconds, exposureSeconds)) return;
  log.notice(
    `the dark ${dark.path} was exposed for ${dark.exposureSeconds} s, and the frames are for ${exposureSeconds} s`,
  );
}

/** Stacking programs save their darks scaled from 0 to 1. A real dark is never that low, since it has the bias in it. */
function warnOfScale({ path, pixelType, pixels }: LoadedImage, frames: readonly FrameShape[], log: Logger): void {
  const isFloat = (shape: Pick<FrameShape, "pixelType">): boolean => shape.pixelType.startsWith("float");
  if (!isFloat({ pixelType }) || frames.every(isFloat)) return;
  if (pixels.some((value) => Math.abs(value) > 1) || !pixels.some((value) => value > 0)) return;
  log.notice(`the dark ${path} seems scaled from 0 to 1, and takes next to nothing off frames in ADU; save it in ADU`);
}

/** float32 is faster, but rounding a large dark would leave its error in a small difference. */
function exactFloatFor({ pixels }: LoadedImage): "float32" | "float64" {
  return pixels.every((value) => Object.is(Math.fround(value), value)) ? "float32" : "float64";
}

/** The files of `calibrate`, and what they hold for frames of the present geometry. */
export class Calibration {
  /** For the kernel: images of the frames' size, or `NO_IMAGE`. */
  #darkAddress = NO_IMAGE;
  #darkBytes = 0;
  #flatAddress = NO_IMAGE;
  #badPixels: BadPixels | undefined;
  readonly #files: Record<"dark" | "flat" | "map", ImageFile>;
  readonly #darkPlace: Scratch;
  readonly #flatPlace: Scratch;
  readonly #levelsPlace: Scratch;
  /** What the calibration makes of pixels that are saturated at `rawAdu`: an image of them, and their low end. */
  readonly #saturation = { rawAdu: Number.NaN, address: NO_LEVELS, lowestAdu: Number.NaN };
  #geometry: Geometry | undefined;
  /** The last exposure that was compared with the dark's. */
  #exposureSeconds = Number.NaN;

  constructor(private readonly surroundings: Surroundings) {
    const { arena } = surroundings;
    const staging = new Scratch(arena);
    const fileOf = (param: string): ImageFile => new ImageFile(param, staging);
    this.#files = { dark: fileOf("dark"), flat: fileOf("flat"), map: fileOf("bad_pixels") };
    this.#darkPlace = new Scratch(arena);
    this.#flatPlace = new Scratch(arena);
    this.#levelsPlace = new Scratch(arena);
  }

  load(paths: Record<"dark" | "flat" | "bad_pixels", string>, coming: readonly ComingFrames[]): void {
    const { dark, flat, map } = this.#files;
    const chip = this.surroundings.largestFrame;
    this.#geometry = undefined;
    this.#exposureSeconds = Number.NaN;
    const formerDark = dark.image;
    dark.load(paths.dark, darkRules(coming, this.surroundings));
    if (dark.image && dark.image !== formerDark) warnOfScale(dark.image, coming, this.surroundings.log);
    flat.load(paths.flat, {
      ...overlayRules(coming, { chip }),
      combine: (planes, image) => this.#makeFlat(planes, image),
    });
    map.load(paths.bad_pixels, overlayRules(coming, { chip, followsBinning: true }));
    for (const file of [dark, flat, map]) file.confirm();
  }

  /** Cuts the files to such frames, unless they are cut so already. Throws if one does not cover them. */
  fitTo(frames: FrameLayout): void {
    if (!this.#geometry || !isSameGeometry(frames, this.#geometry)) this.#cut(geometryOf(frames));
  }

  /** Warns once for each exposure time that is not the dark's. */
  watchExposure(frames: FrameLayout): void {
    if (!(Math.abs(frames.exposureSeconds / this.#exposureSeconds - 1) < 1e-3)) this.#noteExposure(frames);
  }

  /** Call `fitTo` first. `output` is a float32 frame of the same size. */
  apply(frame: Frame, output: WritableFrame): void {
    this.#calibrate(frame.pixelType, frame.address, output.address, frame.width * frame.height);
    this.#badPixels?.mend(output);
    const saturation = this.#saturation;
    if (frame.saturationAdu !== saturation.rawAdu) this.#calibrateSaturation(frame);
    output.saturationAdu = saturation.lowestAdu;
    output.levelsAddress = saturation.address;
  }

  #calibrate(type: PixelType, source: number, target: number, count: number): void {
    const { kernels } = this.surroundings.arena;
    const { code } = PIXEL_TYPES[type];
    kernels.calibratePixels(code, target, source, this.#darkAddress, this.#darkBytes, this.#flatAddress, count);
  }

  #calibrateSaturation(frame: Frame): void {
    const { width, height, saturationAdu: rawAdu } = frame;
    Object.assign(this.#saturation, { rawAdu, address: NO_LEVELS, lowestAdu: rawAdu });
    if (!Number.isFinite(rawAdu) || (this.#darkAddress === NO_IMAGE && this.#flatAddress === NO_IMAGE)) return;
    const address = this.#levelsPlace.reserve(LEVELS_HEADER_BYTES + 4 * width * height);
    const pixels = beginLevels(this.surroundings.arena, address, frame).fill(rawAdu);
    this.#calibrate("float32", address + LEVELS_HEADER_BYTES, address + LEVELS_HEADER_BYTES, pixels.length);
    this.#badPixels?.mend({ pixels, width, height });
    // A pixel that is half full in the dark would pull the level down to where good ones are far from saturated.
    const leastAdu = medianOf(sampleIndices(pixels.length).map((index) => pixels[index])) / 2;
    let lowestAdu = Number.POSITIVE_INFINITY;
    for (let index = 0; index < pixels.length; index++)
      if (pixels[index] >= leastAdu && pixels[index] < lowestAdu) lowestAdu = pixels[index];
    Object.assign(this.#saturation, { address, lowestAdu });
  }

  #noteExposure({ exposureSeconds }: FrameLayout): void {
    const dark = this.#files.dark.image;
    if (!dark || !(exposureSeconds > 0)) return;
    this.#exposureSeconds = exposureSeconds;
    warnOfExposure(dark, exposureSeconds, this.surroundings.log);
  }

  #cut(frames: Geometry): void {
    const { dark, flat, map } = this.#files;
    const chip = this.surroundings.largestFrame;
    // All are checked before any is copied, since this runs for each frame as long as one does not fit.
    const [underDark, underFlat, underMap] = [dark, flat, map].map(
      ({ param, image }) =>
        image && requireOverlay(param, image, frames, { chip, followsBinning: param === map.param }),
    );
    this.#geometry = undefined;
    const count = frames.width * frames.height;
    const place = (scratch: Scratch, type: "float32" | "float64"): [number, PixelArray] => {
      const address = scratch.reserve(count * PIXEL_TYPES[type].bytes);
      return [address, scratch.arena.pixelsAt(type, address, count)];
    };
    this.#darkAddress = NO_IMAGE;
    this.#flatAddress = NO_IMAGE;
    this.#badPixels = undefined;
    if (dark.image && underDark) {
      const [address, pixels] = place(this.#darkPlace, exactFloatFor(dark.image));
      cutOut(dark.image, underDark, frames, pixels);
      this.#darkAddress = address;
      this.#darkBytes = pixels.BYTES_PER_ELEMENT;
    }
    if (flat.image && underFlat) {
      const [address, pixels] = place(this.#flatPlace, "float32");
      cutOut(flat.image, underFlat, frames, pixels);
      this.#flatAddress = address;
    }
    if (map.image && underMap) {
      const pixels = new Float32Array(count);
      cutOut(map.image, underMap, frames, pixels);
      this.#badPixels = new BadPixels(pixels);
    }
    this.#geometry = frames;
    this.#saturation.rawAdu = Number.NaN;
  }

  /** A cube holds raw frames, so it gets what TakeFlat gives its own. */
  #makeFlat(planes: Iterable<PixelArray>, cube: ImageInfo): PixelArray {
    const { largestFrame, log, sleep } = this.surroundings;
    const dark = this.#files.dark.image;
    // Where the cube does not say where it was taken, only a dark of its own size can be laid under it.
    const unplaced = { offsetX: 0, offsetY: 0, binX: 1, binY: 1, orientation: undefined };
    const place = cube.place ? { ...cube.place, orientation: cube.place.orientation ?? UPRIGHT } : unplaced;
    try {
      const maker = new FlatMaker(cube, dark && darkUnder(dark, { ...cube, ...place }, largestFrame));
      if (dark) warnOfExposure(dark, cube.exposureSeconds ?? Number.NaN, log);
      else log.notice(`no dark is in force, so none is taken off the flat ${cube.path}`);
      return combine(planes, maker, () => sleep(0));
    } catch (error) {
      throw new ParamError("flat", `cannot make a flat of the cube ${cube.path}: ${messageOf(error)}`);
    }
  }
}

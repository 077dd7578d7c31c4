import { defineRecipe, type Frame, fileParam } from "envision-fgf";
import { PIXEL_TYPES } from "../src/base/pixels.js";
import type { Arena } from "../src/kernels/arena.js";
import { NO_IMAGE } from "../src/kernels/kernels.js";
import { BadPixels } from "./support/bad-pixels.js";
import { ImageFile, indexUnder, type LoadedImage, type Size } from "./support/image-file.js";
import { type PlacedImage, placeImage } from "./support/placed-image.js";
import { Scratch } from "./support/scratch.js";

class Calibration {
  dark: PlacedImage | undefined;
  flat: PlacedImage | undefined;
  badPixels: BadPixels | undefined;
  readonly #files: Record<"dark" | "flat" | "map", ImageFile>;
  readonly #darkPlace: Scratch;
  readonly #flatPlace: Scratch;

  constructor(arena: Arena) {
    const staging = new Scratch(arena);
    const fileOf = (param: string): ImageFile => new ImageFile(param, staging);
    this.#files = { dark: fileOf("dark"), flat: fileOf("flat"), map: fileOf("bad_pixels") };
    this.#darkPlace = new Scratch(arena);
    this.#flatPlace = new Scratch(arena);
  }

  load(darkPath: string, flatPath: string, mapPath: string, sizes: Size[]): void {
    const dark = this.#files.dark.load(darkPath, sizes);
    const flat = this.#files.flat.load(flatPath, sizes);
    const map = this.#files.map.load(mapPath, sizes);
    this.dark = dark && placeImage(dark, exactFloatFor(dark), this.#darkPlace);
    this.flat = flat && placeImage(flat, "float32", this.#flatPlace);
    this.badPixels = map && new BadPixels(map);
  }
}

/** float32 is faster, but rounding a large dark would leave its error in a small difference. */
function exactFloatFor({ pixels }: LoadedImage): "float32" | "float64" {
  return pixels.every((value) => Object.is(Math.fround(value), value)) ? "float32" : "float64";
}

function addressUnder(frame: Frame, image: PlacedImage | undefined, fullSize: Size): number {
  return image ? image.address + indexUnder(frame, image, fullSize) * image.pixels.BYTES_PER_ELEMENT : NO_IMAGE;
}

function rowBytesOf(image: PlacedImage | undefined): number {
  return image ? image.width * image.pixels.BYTES_PER_ELEMENT : 0;
}

export default defineRecipe({
  synchronous: true,
  params: {
    dark: fileParam("FITS image to subtract, ADU"),
    flat: fileParam("FITS image to divide by, as it is"),
    bad_pixels: fileParam("FITS image that is not 0 where a pixel is to be replaced from its neighbours"),
  },

  outputShape: ({ width, height }) => ({ width, height, pixelType: "float32" }),

  initialise: ({ arena }) => new Calibration(arena),

  configure({ params, expectedFrame, largestFrame, state }) {
    state.load(params.dark, params.flat, params.bad_pixels, [expectedFrame, largestFrame]);
  },

  process(frame, { arena, largestFrame, createOutput, state: { dark, flat, badPixels } }) {
    const { width, height } = frame;
    const { code, bytes } = PIXEL_TYPES[frame.pixelType];
    const darkBytes = dark?.pixels.BYTES_PER_ELEMENT ?? 0;
    const output = createOutput(width, height, "float32");
    output.bayerPattern = frame.bayerPattern;
    let darkRow = addressUnder(frame, dark, largestFrame);
    let flatRow = addressUnder(frame, flat, largestFrame);
    // Where the files are as wide as the frame, all its rows are one run.
    const isOneRun = (dark?.width ?? width) === width && (flat?.width ?? width) === width;
    const runPixels = isOneRun ? width * height : width;
    for (let done = 0; done < width * height; done += runPixels) {
      const target = output.address + done * Float32Array.BYTES_PER_ELEMENT;
      arena.kernels.calibratePixels(code, target, frame.address + done * bytes, darkRow, darkBytes, flatRow, runPixels);
      darkRow += rowBytesOf(dark);
      flatRow += rowBytesOf(flat);
    }
    badPixels?.mend(output, indexUnder(frame, badPixels.map, largestFrame));
  },
});

import { defineRecipe, type Frame, type FrameShape, fileParam, ParamError, type PixelArray } from "envision-fgf";
import type { Arena } from "../src/kernels/arena.js";
import { describeSize, ImageFile, indexUnder, isSameSize, type LoadedImage } from "./support/image-file.js";
import { type PlacedImage, placeImage } from "./support/placed-image.js";
import { Scratch } from "./support/scratch.js";
import { GRID_PARAMS, type Grid, liesWithin, MIN_PITCH_PIXELS, SpotMeter } from "./support/spots.js";

/** A grid of this side has room whatever the frame, so that the defaults are never refused. */
const SMALL_GRID = 16;

function slopesShape(gridX: number, gridY: number): FrameShape {
  return { width: gridX, height: 2 * gridY, pixelType: "float32" };
}

function largestSlopesShape({ width, height }: FrameShape): FrameShape {
  const [gridX, gridY] = [width, height].map((side) => Math.max(SMALL_GRID, Math.floor(side / MIN_PITCH_PIXELS)));
  return slopesShape(gridX, gridY);
}

/** Of the values that are not NaN. */
function meanOf(values: PixelArray, start: number, end: number): number {
  let sum = 0;
  let count = 0;
  for (let index = start; index < end; index++) {
    if (Number.isNaN(values[index])) continue;
    sum += values[index];
    count++;
  }
  return sum / count;
}

class Sensor {
  readonly maskFile: ImageFile;
  readonly referenceFile: ImageFile;
  mask: PixelArray | undefined;
  readonly #meter: SpotMeter;
  readonly #spotsPlace: Scratch;
  #referenceSlopes: PixelArray | undefined;
  /** Where the reference is an image of spots, and the part of it that the slopes were last measured in. */
  #spots: PlacedImage | undefined;
  readonly #measured = { first: 0, width: 0, height: 0 };

  constructor(
    arena: Arena,
    private readonly largestFrame: FrameShape,
  ) {
    const staging = new Scratch(arena);
    this.maskFile = new ImageFile("mask", staging);
    this.referenceFile = new ImageFile("reference", staging);
    this.#spotsPlace = new Scratch(arena);
    this.#meter = new SpotMeter(arena, largestFrame);
  }

  setReference(image: LoadedImage | undefined, slopes: FrameShape): void {
    const showsSpots = image && !isSameSize(image, slopes);
    this.#spots = showsSpots ? placeImage(image, image.pixelType, this.#spotsPlace) : undefined;
    this.#referenceSlopes = showsSpots ? new Float32Array(slopes.width * slopes.height) : image?.pixels;
    this.#measured.width = 0;
  }

  measure(frame: Frame, grid: Grid, slopes: PixelArray): void {
    this.#meter.measure(frame, frame, grid, this.mask, slopes);
    const reference = this.#referenceSlopes;
    if (!reference) return;
    if (this.#spots) this.#followWindow(frame, grid, this.#spots, reference);
    for (let index = 0; index < slopes.length; index++) slopes[index] -= reference[index];
  }

  /** The grid is tied to the frame, so it covers other reference spots once the camera's window has moved. */
  #followWindow(frame: Frame, grid: Grid, spots: PlacedImage, reference: PixelArray): void {
    const first = indexUnder(frame, spots, this.largestFrame);
    if (first === this.#measured.first && isSameSize(frame, this.#measured)) return;
    const address = spots.address + first * spots.pixels.BYTES_PER_ELEMENT;
    this.#meter.measure({ ...spots, address }, frame, grid, this.mask, reference);
    Object.assign(this.#measured, { first, width: frame.width, height: frame.height });
  }
}

export default defineRecipe({
  synchronous: true,
  params: {
    ...GRID_PARAMS,
    mask: fileParam("FITS image with a pixel for each subaperture, 0 for those to leave out"),
    reference: fileParam("FITS image of the slopes to subtract, or of the spots of a flat wavefront"),
  },
  results: { tip: "Mean slope along x, pixels", tilt: "Mean slope along y, pixels" },

  outputShape: (_input, params) => slopesShape(params.grid_x, params.grid_y),

  largestOutput: largestSlopesShape,

  initialise: ({ arena, largestFrame }) => new Sensor(arena, largestFrame),

  configure({ params, expectedFrame, largestFrame, log, state }) {
    const grid = { width: params.grid_x, height: params.grid_y };
    const slopes = slopesShape(params.grid_x, params.grid_y);
    const room = largestSlopesShape(largestFrame);
    if (slopes.width * slopes.height > room.width * room.height) {
      const message = `a frame of ${describeSize(largestFrame)} cannot hold a grid of ${describeSize(grid)}`;
      throw new ParamError(slopes.width > room.width ? "grid_x" : "grid_y", message);
    }
    state.mask = state.maskFile.load(params.mask, [grid])?.pixels;
    state.setReference(state.referenceFile.load(params.reference, [slopes, expectedFrame, largestFrame]), slopes);
    // No refusal: the grid's parameters are written one at a time, and may not fit in between.
    if (!liesWithin(params, expectedFrame)) {
      log.warn(`the grid leaves a frame of ${describeSize(expectedFrame)}; slopes outside it are NaN`);
    }
  },

  process(frame, { params, results, createOutput, state }) {
    const slopes = createOutput(params.grid_x, 2 * params.grid_y, "float32").pixels;
    state.measure(frame, params, slopes);
    results.tip = meanOf(slopes, 0, slopes.length / 2);
    results.tilt = meanOf(slopes, slopes.length / 2, slopes.length);
  },
});

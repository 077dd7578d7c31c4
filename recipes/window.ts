import {
  type ChipPlace,
  defineRecipe,
  type FrameLayout,
  type FrameShape,
  ParamError,
  type ParamsOf,
  type WritableFrame,
  z,
} from "envision-fgf";
import { patternFrom, transposedPattern } from "../src/base/bayer.js";
import { ORIENTATIONS, orientationIndexOf, UPRIGHT } from "../src/base/geometry.js";
import { byteLengthOf, PIXEL_TYPES } from "../src/base/pixels.js";
import { describeSize } from "../src/calibration/image-file.js";
import type { Kernels } from "../src/kernels/kernels.js";
import { clippedLength, Region } from "../src/kernels/region.js";
import { selectWindow, WINDOW_PARAMS } from "./support/window-params.js";

const PARAMS = {
  ...WINDOW_PARAMS,
  bin_x: z.int().min(1).default(1).describe("Columns summed into one"),
  bin_y: z.int().min(1).default(1).describe("Rows summed into one"),
  flip_x: z.boolean().default(false).describe("Reverse the order of the columns"),
  flip_y: z.boolean().default(false).describe("Reverse the order of the rows"),
  quarter_turns: z.int().min(0).max(3).default(0).describe("Turns by 90 degrees, clockwise with row 1 at the bottom"),
};

type Params = ParamsOf<typeof PARAMS>;

function binsAcross(input: FrameShape, params: Params): number {
  return Math.floor(clippedLength(params.win_start_x, params.win_width, input.width) / params.bin_x);
}

function binsDown(input: FrameShape, params: Params): number {
  return Math.floor(clippedLength(params.win_start_y, params.win_height, input.height) / params.bin_y);
}

function isOnItsSide(params: Params): boolean {
  return params.quarter_turns % 2 === 1;
}

/** Whether the output begins at the input's last column, or at its last row. */
function isBackwardsX({ flip_x, quarter_turns }: Params): boolean {
  return flip_x !== (quarter_turns === 1 || quarter_turns === 2);
}

function isBackwardsY({ flip_y, quarter_turns }: Params): boolean {
  return flip_y !== (quarter_turns === 2 || quarter_turns === 3);
}

/** Writes where on the chip the output lies. The input may have been flipped and turned already. */
function placeOutput(input: FrameLayout, params: Params, output: ChipPlace): ChipPlace {
  const { reversesX, reversesY, swapsAxes } = input.orientation ?? UPRIGHT;
  // The input's columns and rows that are cut off on the side where the chip begins.
  const columns = (swapsAxes ? reversesY : reversesX)
    ? input.width - params.win_start_x - binsAcross(input, params) * params.bin_x
    : params.win_start_x;
  const rows = (swapsAxes ? reversesX : reversesY)
    ? input.height - params.win_start_y - binsDown(input, params) * params.bin_y
    : params.win_start_y;
  output.offsetX = input.offsetX + (swapsAxes ? rows : columns) * input.binX;
  output.offsetY = input.offsetY + (swapsAxes ? columns : rows) * input.binY;
  output.binX = input.binX * (swapsAxes ? params.bin_y : params.bin_x);
  output.binY = input.binY * (swapsAxes ? params.bin_x : params.bin_y);
  const index = orientationIndexOf(
    reversesX !== (swapsAxes ? isBackwardsY(params) : isBackwardsX(params)),
    reversesY !== (swapsAxes ? isBackwardsX(params) : isBackwardsY(params)),
    swapsAxes !== isOnItsSide(params),
  );
  output.orientation = input.orientation && ORIENTATIONS[index];
  return output;
}

/** The parameter that leaves no pixel of such a frame, if one does. */
function culpritFor(input: FrameShape, params: Params): keyof Params | undefined {
  if (binsAcross(input, params) === 0) return params.win_start_x >= input.width ? "win_start_x" : "bin_x";
  if (binsDown(input, params) === 0) return params.win_start_y >= input.height ? "win_start_y" : "bin_y";
  return undefined;
}

function describeEmptiness(input: FrameShape, params: Params, culprit: keyof Params): string {
  return `${culprit} ${params[culprit]} leaves no pixel of the window in a frame of ${describeSize(input)}: lower it`;
}

function checkHasPixels(input: FrameShape, params: Params): void {
  const culprit = culpritFor(input, params);
  if (culprit) throw new ParamError(culprit, describeEmptiness(input, params, culprit));
}

/** Flips and turns in one pass: together they only choose the corner to start from, and the axis to run along. */
function reorient(
  kernels: Kernels,
  output: WritableFrame,
  source: number,
  width: number,
  height: number,
  params: Params,
): void {
  const { bytes } = PIXEL_TYPES[output.pixelType];
  const cornerX = isBackwardsX(params) ? width - 1 : 0;
  const cornerY = isBackwardsY(params) ? height - 1 : 0;
  const corner = source + (cornerX + cornerY * width) * bytes;
  const pattern = patternFrom(output.bayerPattern, cornerX, cornerY);
  output.bayerPattern = isOnItsSide(params) ? transposedPattern(pattern) : pattern;
  const across = isBackwardsX(params) ? -1 : 1;
  const down = isBackwardsY(params) ? -width : width;
  if (isOnItsSide(params)) kernels.gatherPixels(bytes, output.address, corner, height, width, down, across);
  else kernels.gatherPixels(bytes, output.address, corner, width, height, across, down);
}

export default defineRecipe({
  synchronous: true,
  params: PARAMS,

  outputShape(input, params) {
    const [across, down] = [binsAcross(input, params), binsDown(input, params)].map((bins) => Math.max(1, bins));
    const [width, height] = isOnItsSide(params) ? [down, across] : [across, down];
    return { width, height, pixelType: input.pixelType };
  },

  outputPlace: (input, params) => placeOutput(input, params, { ...input }),
  outputUnit: "input",
  largestOutput: (largestInput) => largestInput,

  initialise({ arena, largestFrame }) {
    return { region: new Region(), unturned: arena.allocate(byteLengthOf(largestFrame)) };
  },

  configure({ params, expectedFrame, largestFrame }) {
    const culprit = culpritFor(expectedFrame, params) && culpritFor(largestFrame, params);
    if (culprit) throw new ParamError(culprit, describeEmptiness(largestFrame, params, culprit));
  },

  checkFrames: (frames, { params }) => checkHasPixels(frames, params),

  process(frame, { arena: { kernels }, params, createOutput, state: { region, unturned } }) {
    checkHasPixels(frame, params);
    const width = binsAcross(frame, params);
    const height = binsDown(frame, params);
    const output = isOnItsSide(params)
      ? createOutput(height, width, frame.pixelType)
      : createOutput(width, height, frame.pixelType);
    placeOutput(frame, params, output);
    output.sumSaturation(params.bin_x * params.bin_y);
    if (params.bin_x === 1 && params.bin_y === 1)
      output.bayerPattern = patternFrom(frame.bayerPattern, params.win_start_x, params.win_start_y);

    selectWindow(region, frame, params);
    const isUpright = !params.flip_x && !params.flip_y && params.quarter_turns === 0;
    const target = isUpright ? output.address : unturned;
    const { typeCode, address, stride } = region;
    kernels.binPixels(typeCode, target, address, stride, width, height, params.bin_x, params.bin_y, true);
    if (!isUpright) reorient(kernels, output, unturned, width, height, params);
  },
});

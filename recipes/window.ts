import {
  defineRecipe,
  type FrameShape,
  ParamError,
  type ParamsOf,
  UserError,
  type WritableFrame,
  z,
} from "envision-fgf";
import { patternFrom, transposedPattern } from "../src/base/bayer.js";
import { byteLengthOf, PIXEL_TYPES } from "../src/base/pixels.js";
import type { Kernels } from "../src/kernels/kernels.js";
import { describeSize } from "./support/image-file.js";
import { clippedLength, Region, WINDOW_PARAMS } from "./support/region.js";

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

/** The parameter that leaves no pixel of such a frame, if one does. */
function culpritFor(input: FrameShape, params: Params): keyof Params | undefined {
  if (binsAcross(input, params) === 0) return params.win_start_x >= input.width ? "win_start_x" : "bin_x";
  if (binsDown(input, params) === 0) return params.win_start_y >= input.height ? "win_start_y" : "bin_y";
  return undefined;
}

function describeEmptiness(input: FrameShape, params: Params, culprit: keyof Params): string {
  return `${culprit} ${params[culprit]} leaves no pixel of the window in a frame of ${describeSize(input)}: lower it`;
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
  const turns = params.quarter_turns;
  const isBackwardsX = params.flip_x !== (turns === 1 || turns === 2);
  const isBackwardsY = params.flip_y !== (turns === 2 || turns === 3);
  const cornerX = isBackwardsX ? width - 1 : 0;
  const cornerY = isBackwardsY ? height - 1 : 0;
  const corner = source + (cornerX + cornerY * width) * bytes;
  const pattern = patternFrom(output.bayerPattern, cornerX, cornerY);
  output.bayerPattern = isOnItsSide(params) ? transposedPattern(pattern) : pattern;
  const across = isBackwardsX ? -1 : 1;
  const down = isBackwardsY ? -width : width;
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

  largestOutput: (largestInput) => largestInput,

  initialise({ arena, largestFrame }) {
    return { region: new Region(), unturned: arena.allocate(byteLengthOf(largestFrame)) };
  },

  configure({ params, expectedFrame, largestFrame }) {
    const culprit = culpritFor(expectedFrame, params) && culpritFor(largestFrame, params);
    if (culprit) throw new ParamError(culprit, describeEmptiness(largestFrame, params, culprit));
  },

  process(frame, { arena: { kernels }, params, createOutput, state: { region, unturned } }) {
    const culprit = culpritFor(frame, params);
    if (culprit) throw new UserError(describeEmptiness(frame, params, culprit));
    const width = binsAcross(frame, params);
    const height = binsDown(frame, params);
    const output = isOnItsSide(params)
      ? createOutput(height, width, frame.pixelType)
      : createOutput(width, height, frame.pixelType);
    output.offsetX += params.win_start_x * frame.binX;
    output.offsetY += params.win_start_y * frame.binY;
    output.binX *= params.bin_x;
    output.binY *= params.bin_y;
    if (params.bin_x === 1 && params.bin_y === 1)
      output.bayerPattern = patternFrom(frame.bayerPattern, params.win_start_x, params.win_start_y);

    region.selectWindow(frame, params);
    const isUpright = !params.flip_x && !params.flip_y && params.quarter_turns === 0;
    const target = isUpright ? output.address : unturned;
    const { typeCode, address, stride } = region;
    kernels.binPixels(typeCode, target, address, stride, width, height, params.bin_x, params.bin_y, true);
    if (!isUpright) reorient(kernels, output, unturned, width, height, params);
  },
});

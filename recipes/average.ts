import { defineRecipe, type Frame, type PixelArray, z } from "envision-fgf";
import { PIXEL_TYPES } from "../src/base/pixels.js";
import { Aligner } from "../src/stars/aligner.js";
import { checkShowsChip } from "./support/chip-frames.js";
import { columnOf } from "./support/earlier-results.js";

/** Frames that differ in any of these do not show the same pixels. */
const GEOMETRY = [
  "width",
  "height",
  "pixelType",
  "offsetX",
  "offsetY",
  "binX",
  "binY",
  "orientation",
  "bayerPattern",
] as const;

/** The columns say where the star's chip position is among the earlier results. */
interface Alignment {
  columnX: number;
  columnY: number;
  aligner: Aligner;
}

/** The frames that have come since the last output. */
class Stack {
  frames = 0;
  exposureSeconds = 0;
  startSeconds = Number.NaN;
  alignment: Alignment | undefined;
  /** It is kept once made, since the arena frees nothing. */
  aligner: Aligner | undefined;
  readonly #geometry = new Array<unknown>(GEOMETRY.length);

  constructor(readonly address: number) {}

  /** Counts the frame in, as the first if it does not match the others. */
  admit(frame: Frame): void {
    for (let index = 0; index < GEOMETRY.length; index++) {
      const value = frame[GEOMETRY[index]];
      if (value !== this.#geometry[index]) this.clear();
      this.#geometry[index] = value;
    }
    // Where the exposure time is unknown, so is the start. The end of the first frame is then the nearest to it.
    if (this.frames++ === 0) this.startSeconds = frame.startSeconds || frame.timeSeconds;
    this.exposureSeconds += frame.exposureSeconds;
  }

  clear(): void {
    this.frames = 0;
    this.exposureSeconds = 0;
  }
}

function startAfresh({ state }: { state: Stack }): void {
  state.clear();
}

/** False for a frame without the star. */
function admitAligned(
  stack: Stack,
  { columnX, columnY, aligner }: Alignment,
  frame: Frame,
  results: Float64Array,
): boolean {
  const { star, target } = aligner;
  star.x = results[columnX];
  star.y = results[columnY];
  frame.fromChip(star, star);
  if (!Number.isFinite(star.x + star.y)) return false;
  stack.admit(frame);
  if (stack.frames === 1) {
    target.x = star.x;
    target.y = star.y;
  }
  aligner.shift(frame);
  return true;
}

function multiply(pixels: PixelArray, factor: number): void {
  for (let index = 0; index < pixels.length; index++) pixels[index] *= factor;
}

export default defineRecipe({
  synchronous: true,
  params: {
    count: z.int32().min(1).default(10).describe("Frames that make one"),
    method: z.enum(["mean", "sum"]).default("mean").describe("How each pixel's values are combined"),
    align: z
      .string()
      .default("")
      .describe("A guide stage before it, by whose star each frame is shifted onto the first"),
  },
  stateful: true,

  outputShape: ({ width, height }) => ({ width, height, pixelType: "float32" }),
  outputPlace: (input) => input,
  outputUnit: "input",

  initialise({ arena, largestFrame: { width, height } }) {
    return new Stack(arena.allocate(arena.kernels.stackBytes(width * height)));
  },

  checkFrames(frames, { params }) {
    if (params.align) checkShowsChip(frames);
  },
  configure({ arena, largestFrame, params: { align }, earlierResults, state }) {
    const [columnX, columnY] = align
      ? ["x", "y"].map((axis) => columnOf(earlierResults, `${align}.chip_${axis}`, "align"))
      : [];
    if (align) state.aligner ??= new Aligner(arena, largestFrame);
    state.alignment = align && state.aligner ? { columnX, columnY, aligner: state.aligner } : undefined;
    state.clear();
  },
  enable: startAfresh,
  activate: startAfresh,

  process(frame, { arena: { kernels }, params, earlierValues, passedFrames, createOutput, state: stack }) {
    const { alignment } = stack;
    const { code } = PIXEL_TYPES[alignment ? "float32" : frame.pixelType];
    const pixelCount = frame.width * frame.height;
    if (!alignment) stack.admit(frame);
    else if (!admitAligned(stack, alignment, frame, earlierValues())) return false;
    kernels.stackPixels(
      code,
      stack.address,
      alignment ? alignment.aligner.address : frame.address,
      pixelCount,
      stack.frames === 1,
    );
    if (stack.frames < params.count) return false;

    const isMean = params.method === "mean";
    const output = createOutput(frame.width, frame.height, "float32");
    kernels.readStack(code, output.address, stack.address, pixelCount, stack.frames, isMean || alignment !== undefined);
    // Near the edges, only some of the shifted frames have a value, so their plain sum would be too low.
    if (alignment && !isMean) multiply(output.pixels, stack.frames);
    output.number = passedFrames;
    if (!isMean) output.sumSaturation(stack.frames);
    output.bayerPattern = frame.bayerPattern;
    output.startSeconds = stack.startSeconds;
    // So that pixels divided by the exposure are still ADU a second.
    output.exposureSeconds = stack.exposureSeconds / (isMean ? stack.frames : 1);
    stack.clear();
    return true;
  },
});

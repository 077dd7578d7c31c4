import { defineRecipe, type Frame, z } from "envision-fgf";
import { PIXEL_TYPES } from "../src/base/pixels.js";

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

/** The frames that have come since the last output. */
class Stack {
  frames = 0;
  exposureSeconds = 0;
  startSeconds = Number.NaN;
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

export default defineRecipe({
  synchronous: true,
  params: {
    count: z.int32().min(1).default(10).describe("Frames that make one"),
    method: z.enum(["mean", "sum"]).default("mean").describe("How each pixel's values are combined"),
  },
  stateful: true,

  outputShape: ({ width, height }) => ({ width, height, pixelType: "float32" }),
  outputPlace: (input) => input,
  outputUnit: "input",

  initialise({ arena, largestFrame: { width, height } }) {
    return new Stack(arena.allocate(arena.kernels.stackBytes(width * height)));
  },

  configure: startAfresh,
  enable: startAfresh,
  activate: startAfresh,

  process(frame, { arena: { kernels }, params, passedFrames, createOutput, state: stack }) {
    const { code } = PIXEL_TYPES[frame.pixelType];
    const pixelCount = frame.width * frame.height;
    stack.admit(frame);
    kernels.stackPixels(code, stack.address, frame.address, pixelCount, stack.frames === 1);
    if (stack.frames < params.count) return false;

    const isMean = params.method === "mean";
    const output = createOutput(frame.width, frame.height, "float32");
    kernels.readStack(code, output.address, stack.address, pixelCount, stack.frames, isMean);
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

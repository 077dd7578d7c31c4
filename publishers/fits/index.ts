import { defineFileRecorder, z } from "envision-fgf";
import { PixelWriter } from "../../src/fits/pixel-writer.js";
import type { FitsRecording } from "./layout.js";
import { FORMATS, fileBytesOf, layoutOf } from "./layout.js";
import { inspectInterrupted } from "./recovery.js";
import { FitsWriter } from "./writer.js";

/** The writer of each file that is not finished. Several wait their turn to be closed while the next one is written. */
class Writers {
  readonly #writers = new WeakMap<FitsRecording, FitsWriter>();

  constructor(
    private readonly pixels: PixelWriter,
    private readonly onProgress: () => void,
  ) {}

  of(file: FitsRecording): FitsWriter {
    const known = this.#writers.get(file);
    if (known) return known;
    const writer = new FitsWriter(file, this.pixels, this.onProgress);
    this.#writers.set(file, writer);
    return writer;
  }
}

export default defineFileRecorder({
  name: "fits",
  extension: ".fits",
  mediaType: "image/fits",
  params: {
    format: z.enum(FORMATS).default("Cube").describe("Cube, Single (a file a frame) or MEF (an extension a frame)"),
  },
  initialise: ({ arena, sleep }) => new Writers(new PixelWriter(arena, () => sleep(0)), () => sleep(0)),
  layoutOf,
  sizeOf: fileBytesOf,
  isOneFramePerFile: ({ format }) => format === "Single",
  open(file, { state }) {
    state.of(file).writeHeader();
    file.bytes = file.layout.headerBytes;
  },
  append: (file, frame, { state }) => state.of(file).append(frame),
  updateKeywords: (file, { state }) => state.of(file).writeHeader(),
  recover: inspectInterrupted,
  close: (file, { state }) => state.of(file).close(),
});

// The camera of `ccfCtrl --replay`. It gives each frame of some files once, as it was recorded, and as fast as it can.
import { defineAdapter, type FrameShape, type WritableFrame, z } from "envision-fgf";
import { shapeOf } from "../../src/base/pixels.js";
import { FitsFile } from "../../src/fits/input/fits-file.js";
import type { FitsImage } from "../../src/fits/input/image-reader.js";
import { factsOf } from "../../src/fits/input/recorded-frames.js";
import type { Arena } from "../../src/kernels/arena.js";

/** Fills one frame. */
type Fill = (frame: WritableFrame) => void;

/** A frame of a file without FRAMES follows the one before it in number, and in time by its exposure. */
function* fillsOf(paths: readonly string[], hdu: string | undefined, arena: Arena): Generator<Fill> {
  let number = -1;
  for (const path of paths) {
    const file = new FitsFile(path, hdu);
    try {
      const columns = file.readFrames();
      let facts: ReturnType<typeof factsOf> | undefined;
      let row = 0;
      for (const image of file.images(arena)) {
        facts ??= factsOf(image);
        const { unit: _unit, chip: _chip, startSeconds: stated, ...description } = facts;
        const firstEndSeconds = columns?.timesSeconds[0] ?? stated + (description.exposureSeconds || 0);
        // A client may have given the recording a DATE-OBS that its frames contradict.
        const startSeconds = stated <= firstEndSeconds ? stated : Number.NaN;
        for (let plane = 0; plane < image.planes; plane++, row++) {
          number = columns?.numbers[row] ?? number + 1;
          const timeSeconds = columns?.timesSeconds[row] ?? firstEndSeconds + row * (description.exposureSeconds || 0);
          // A frame that was made of several began earlier than its exposure time says.
          const times = { timeSeconds, startSeconds: startSeconds + (timeSeconds - firstEndSeconds) };
          const cameraTimeSeconds = columns?.cameraTimesSeconds[row] ?? Number.NaN;
          yield (frame) => fill(Object.assign(frame, description, times, { number, cameraTimeSeconds }), image, plane);
        }
      }
    } finally {
      file.close();
    }
  }
}

function fill(frame: WritableFrame, image: FitsImage, plane: number): void {
  frame.reshape(image.width, image.height, image.pixelType);
  image.readPlane(plane, frame.address);
}

export default defineAdapter({
  synchronous: true,
  params: {
    paths: z.array(z.string()),
    hdu: z.string().optional(),
    unit: z.string().optional(),
    /** The device's, for files that state none. */
    saturationAdu: z.number().optional(),
    /** The pixel type of the first frame. The device has the widest of all frames. */
    pixelType: z.custom<WritableFrame["pixelType"]>(),
  },
  initialise: ({ params, arena }) => fillsOf(params.paths, params.hdu, arena),
  connect: ({ params, device }) => ({
    ...shapeOf(device as FrameShape),
    describesFrames: true,
    numbersFrames: true,
    unit: params.unit ?? "",
  }),
  // The frames were cut and binned when they were taken.
  setup: (wanted, { params }) => ({ ...wanted, pixelType: params.pixelType }),
  receive(frame, { state, params }) {
    const { value: fillFrame } = state.next();
    if (!fillFrame) throw new Error("the files have fewer frames than when they were counted");
    fillFrame(frame);
    frame.saturationAdu ||= params.saturationAdu ?? Number.NaN;
    return true;
  },
  dismantle: ({ state }) => void state.return(undefined),
});

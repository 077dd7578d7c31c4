import { isDeepStrictEqual } from "node:util";
import type { Logger } from "../../base/logger.js";
import { byteLengthOf, type FrameShape, shapeOf } from "../../base/pixels.js";
import { required } from "../../base/types.js";
import { FitsFile } from "../../fits/input/fits-file.js";
import type { FitsImage } from "../../fits/input/image-reader.js";
import { inheritedCardsOf, timeCardsOf } from "../../fits/input/inherited-cards.js";
import { type FrameFacts, factsOf, frameColumnsOf } from "../../fits/input/recorded-frames.js";
import { Arena } from "../../kernels/arena.js";

/** Files in a row that have the same keywords. They make one new recording. */
export interface Batch {
  paths: string[];
  frames: number;
  /** What its header has to say of times that the files lack. */
  timeCards: string[];
}

export interface Survey {
  batches: Batch[];
  frames: number;
  first: FrameShape & FrameFacts;
  /** A chip that holds every frame, of the widest type among them. */
  chip: FrameShape;
}

function widened(chip: FrameShape, { width, height, pixelType }: FrameShape, facts: FrameFacts): FrameShape {
  const isWider = byteLengthOf({ ...chip, pixelType }) > byteLengthOf(chip);
  return {
    width: Math.max(chip.width, facts.chip?.width ?? 0, facts.offsetX + width * facts.binX),
    height: Math.max(chip.height, facts.chip?.height ?? 0, facts.offsetY + height * facts.binY),
    pixelType: isWider ? pixelType : chip.pixelType,
  };
}

/** For a file without FRAMES. Each kind of remark is made once, of the first file that it is true of. */
function timeRemarksOf(path: string, { startSeconds, exposureSeconds }: FrameFacts): Record<string, string> {
  const lack = `${path} has no table FRAMES, so its frames get new numbers`;
  if (Number.isNaN(startSeconds))
    return { time: `${lack}; it has no usable time either, so their times are this replay's, and not the exposure's` };
  if (Number.isNaN(exposureSeconds))
    return { exposure: `${lack}; it has no exposure time, so each is dated at its start` };
  return { table: `${lack}, and times from its header` };
}

/** Reads every file's headers, so that a fault shows before anything is written. `onFile` hears how many are done. */
export function surveyFiles(
  paths: readonly string[],
  hdu: string | undefined,
  log: Logger,
  onFile: (done: number) => void,
): Survey {
  const arena = new Arena();
  const batches: Batch[] = [];
  const remarks = new Map<string, string | false | undefined>();
  let first: Survey["first"] | undefined;
  let chip: FrameShape | undefined;
  let lastCards: string[] | undefined;
  for (const [index, path] of paths.entries()) {
    const file = new FitsFile(path, hdu);
    try {
      let frames = 0;
      let facts: FrameFacts | undefined;
      let last: FitsImage | undefined;
      for (last of file.images(arena)) {
        facts ??= factsOf(last);
        first ??= { ...shapeOf(last), ...facts };
        chip = widened(chip ?? shapeOf(last), last, facts);
        frames += last.planes;
      }
      const known = required(facts, "an image");
      const hasTable = frameColumnsOf(file, frames) !== undefined;
      const own = { choice: file.choiceRemark, blank: last?.blankRemark, ...(!hasTable && timeRemarksOf(path, known)) };
      for (const [kind, remark] of Object.entries(own)) remarks.set(kind, remarks.get(kind) || remark);
      const timeCards = hasTable ? [] : timeCardsOf(known);
      const cards = [...inheritedCardsOf(file, { changesValues: false }), ...timeCards];
      if (!isDeepStrictEqual(cards, lastCards)) batches.push({ paths: [], frames: 0, timeCards });
      lastCards = cards;
      const batch = batches[batches.length - 1];
      batch.paths.push(path);
      batch.frames += frames;
    } finally {
      file.close();
    }
    onFile(index + 1);
  }
  for (const remark of remarks.values()) if (remark) log.notice(remark);
  const frames = batches.reduce((sum, batch) => sum + batch.frames, 0);
  return { batches, frames, first: required(first, "an image"), chip: required(chip, "an image") };
}

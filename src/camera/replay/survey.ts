import { isDeepStrictEqual } from "node:util";
import type { Logger } from "../../base/logger.js";
import { byteLengthOf, type FrameShape, shapeOf } from "../../base/pixels.js";
import { required } from "../../base/types.js";
import { FitsFile } from "../../fits/input/fits-file.js";
import type { FitsImage } from "../../fits/input/image-reader.js";
import { descriptiveCardsOf, type FrameFacts, factsOf, frameColumnsOf } from "../../fits/input/recorded-frames.js";
import { Arena } from "../../kernels/arena.js";

/** Files in a row that have the same keywords. They make one new recording. */
export interface Batch {
  paths: string[];
  frames: number;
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
        facts ??= factsOf(file, last);
        first ??= { ...shapeOf(last), ...facts };
        chip = widened(chip ?? shapeOf(last), last, facts);
        frames += last.planes;
      }
      const guess = Number.isNaN(facts?.startSeconds)
        ? "the time of this replay"
        : "times from its DATE-OBS and EXPTIME";
      const lack =
        !frameColumnsOf(file, frames) && `${path} has no table FRAMES, so its frames get new numbers, and ${guess}`;
      for (const [kind, remark] of Object.entries({ lack, choice: file.choiceRemark, blank: last?.blankRemark }))
        remarks.set(kind, remarks.get(kind) || remark);
      const cards = descriptiveCardsOf(file, true);
      if (!isDeepStrictEqual(cards, lastCards)) batches.push({ paths: [], frames: 0 });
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

import { FILE_STEM } from "../../base/input/names.js";
import { z } from "../../base/zod.js";
import { keywordList } from "../../fits/keywords.js";
import { SHORTEST_EXPOSURE_SECONDS } from "../config/controls.js";

export const MAX_WAIT_SECONDS = 3600;

export const recProperties = z.object({
  id: z
    .string()
    .regex(...FILE_STEM)
    .default(""),
  info: z.string().max(1000).default(""),
  absTime: z.number().min(0).default(0),
  publishers: z.array(z.string()).default([]),
  keywords: keywordList.default([]),
  /** Our addition to ESO's fields. It takes the place of the publishers' own `nb_of_frames`. */
  nbOfFrames: z.int().min(0).optional(),
  /** Ours too: for how long to record, from the first frame. */
  seconds: z.number().positive().max(1e9).optional(),
});

export const exposeProperties = recProperties.extend({
  /** The exposure time, in seconds. */
  time: z.number().min(SHORTEST_EXPOSURE_SECONDS).max(1e6).optional(),
});

/** Ours: with false, the status has no list of files. */
const files = z.boolean().default(true);

export const recStatusSpec = z.object({ id: z.string().default(""), files });

export const recFilesSpec = z.object({ id: z.string().default(""), offset: z.int().min(0).default(0) });

/** With `since`, in Unix seconds, the files of an id that is not known are looked for on disk. */
export const describeFilesSpec = recFilesSpec.extend({ since: z.number().min(0).optional() });

export const recWaitSpec = recStatusSpec.extend({ timeout: z.number().min(0).default(0), info: z.string().optional() });

export type RecProperties = z.output<typeof recProperties>;
export type ExposeProperties = z.output<typeof exposeProperties>;

import { z } from "../base/zod.js";
import type { ParamsOf } from "../plugin/plugin.js";
import { BASENAME_RULE, isBasename } from "./basename.js";

/** What every file recorder has beside its format's own parameters. */
export const RECORDER_PARAMS = {
  nb_of_frames: z.int().min(0).default(0).describe("Frames to record; 0 is until RecStop"),
  rec_mode: z
    .string()
    .regex(
      /^(All|I: ?[1-9]\d{0,14}|P: ?(?=[\d.]*[1-9])(\d+(\.\d*)?|\.\d+)(e[+-]?\d\d?)?)$/i,
      "expected All, I:<n> or P:<seconds>",
    )
    .default("All")
    .describe("All; I:<n>, every n-th frame; P:<s>, one frame each s seconds"),
  basename: z
    .string()
    .refine(isBasename, BASENAME_RULE)
    .default("")
    .describe("Start of the files' names, which may hold a {KEYWORD}; by default the recording's id"),
  overwrite: z.boolean().default(false).describe("Replace files of the same name, instead of taking another name"),
  max_size: z.number().min(0).default(0).describe("MB in one file, after which the next begins; 0 is no limit"),
  pre_trigger: z.int().min(0).max(100_000).default(0).describe("Frames from before RecStart to put first"),
};

export type RecorderParams = ParamsOf<typeof RECORDER_PARAMS>;

import { type ParamsOf, z } from "envision-fgf";
import { FILE_STEM } from "../../src/base/input/names.js";

export const FORMATS = ["Cube", "Single", "MEF"] as const;

export type Format = (typeof FORMATS)[number];

export const params = {
  format: z.enum(FORMATS).default("Cube").describe("Cube, Single (a file a frame) or MEF (an extension a frame)"),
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
    .regex(...FILE_STEM)
    .default("")
    .describe("Start of the files' names; by default the recording's id"),
  overwrite: z.boolean().default(false).describe("Replace files of the same name, instead of taking another name"),
  max_size: z.number().min(0).default(0).describe("MB in one file, after which the next begins; 0 is no limit"),
  pre_trigger: z.int().min(0).max(100_000).default(0).describe("Frames from before RecStart to put first"),
};

export type Params = ParamsOf<typeof params>;

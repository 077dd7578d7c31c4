import { type ParamsOf, z } from "envision-fgf";
import type { Image, Region } from "../../src/kernels/region.js";

export const WINDOW_PARAMS = {
  win_start_x: z.int().min(0).default(0).describe("First column of the window, from 0"),
  win_start_y: z.int().min(0).default(0).describe("First row of the window, from 0"),
  win_width: z.int().min(0).default(0).describe("Width of the window, pixels; 0 is to the frame's edge"),
  win_height: z.int().min(0).default(0).describe("Height of the window, pixels; 0 is to the frame's edge"),
};

export type WindowParams = ParamsOf<typeof WINDOW_PARAMS>;

/** Makes the region what the image has of the window. False if that is nothing. */
export function selectWindow(region: Region, image: Image, params: WindowParams): boolean {
  return region.select(image, params.win_start_x, params.win_start_y, params.win_width, params.win_height);
}

// The properties of the simulator's types Sky and Spots.
import { z } from "../../base/zod.js";
import type { DefectParams } from "../defects.js";

const between = (least: number, most: number, fallback: number, description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(least).max(most).default(fallback).describe(description);
const signed = (description: string): z.ZodDefault<z.ZodNumber> => between(-1e6, 1e6, 0, description);

export const CHIP_PARAMS = {
  gain: between(0.001, 1e6, 1.5, "Electrons for each ADU"),
  read_noise: between(0, 1e6, 5, "Electrons rms, once for each binned pixel"),
  bias: between(0, 1e7, 1000, "What no electrons read, ADU"),
  bits: z.int().min(1).max(24).default(16).describe("Of the converter"),
  dark_current: between(0, 1e12, 10, "Electrons a second in a pixel"),
  full_well: between(1, 1e9, 100_000, "The most electrons that an unbinned pixel holds"),
  response_spread: between(0, 0.5, 0.01, "Relative rms difference between the pixels' responses to light"),
};

/** What Sky and Spots have in common. */
export const LIGHT_PARAMS = {
  star_flux: between(0, 1e12, 5e6, "Electrons a second of the brightest star, or of each spot"),
  fwhm: between(0.1, 100, 3, "Of the stars or spots, pixels"),
  sky: between(0, 1e12, 1000, "Electrons a second in a pixel"),
  lamp: between(0, 1e12, 0, "Even light in place of the stars and the sky, electrons a second in a pixel"),
  offset_x: signed("Shift of the image along x, pixels"),
  offset_y: signed("Shift of the image along y, pixels"),
  drift_x: signed("Motion of the image along x, pixels a second"),
  drift_y: signed("Motion of the image along y, pixels a second"),
  jitter: between(0, 1000, 0, "Random shift of each frame along each axis, pixels rms"),
  mirror: z.string().default("").describe("Name or path of a shared-memory stream with a mirror's positions"),
  mirror_scale: between(-1e6, 1e6, 1, "Pixels for a unit of the mirror's position"),
  mirror_angle: signed("From the chip's axes to the mirror's, degrees from x towards y"),
};

export const SKY_PARAMS = {
  stars: z.int().min(0).max(100_000).default(20).describe("How many stars Sky has"),
  rotation: signed("Turning of Sky about the chip's centre, degrees a second"),
};

export const SPOTS_PARAMS = {
  grid: z.int().min(1).max(256).default(8).describe("Subapertures along a side of Spots"),
  pitch: z.int().min(2).max(64).default(16).describe("Side of a subaperture, pixels"),
  turbulence: between(0, 100, 0.5, "Of the slopes along each axis, pixels rms"),
  wind: between(-1e6, 1e6, 10, "Speed of the turbulence along x, subapertures a second"),
};

export const PHOTON_PARAMS = { ...CHIP_PARAMS, ...LIGHT_PARAMS, ...SKY_PARAMS, ...SPOTS_PARAMS };

export type PhotonSettings = z.output<z.ZodObject<typeof PHOTON_PARAMS>> & DefectParams & { seed: number };

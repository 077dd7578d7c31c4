import { type AdapterContext, fileListParam, type ParamsOf, z } from "envision-fgf";
import { DISTURBANCE_PARAMS } from "../../src/simulation/drift.js";
import { PHOTON_PARAMS } from "../../src/simulation/photons/params.js";
import { FAULT_PARAMS } from "./faults.js";

export const params = {
  type: z
    .enum(["File", "Pattern", "Field", "Blank", "Sky", "Spots"])
    .optional()
    .describe("What to show; by default File if there is one, else Pattern"),
  file: fileListParam("FITS images or cubes to play: a file, a folder or a pattern, or a list of those"),
  hdu: z.string().optional().describe("Number or name of the HDU; by default the first that holds an image"),
  light: z.number().min(0).max(1000).default(1).describe("The share of all light that arrives; 0 is a closed shutter"),
  ...PHOTON_PARAMS,
  ...DISTURBANCE_PARAMS,
  ...FAULT_PARAMS,
};

/** The values in force, which `device` may change. */
export type Settings = ParamsOf<typeof params>;
export type Name = keyof Settings;
export type Context = AdapterContext<typeof params>;

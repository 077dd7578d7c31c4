import type { Command } from "commander";
import { z } from "../base/zod.js";
import { simulatorSettings } from "../camera/config/simulator-preset.js";
import { builtIns, importPlugin } from "../plugin/loading.js";
import type { SettingsLoader } from "./camera-options.js";
import { addParamOptions, schemaOption } from "./options.js";

const rate = z
  .number()
  .min(1e-6)
  .optional()
  .describe("First frame rate, by default 10; the exposure is shortened to fit");
const preTrigger = z.int().min(0).optional().describe("Frames from before RecStart that a recording begins with");
const loseEvery = z.int().min(0).optional().describe("Lose every n-th frame");

/** Adds fgfSim's own options. What it returns makes settings of them, once they are parsed. */
export async function addSimulatorOptions(program: Command): Promise<SettingsLoader> {
  program
    .option("-s, --fits-file <file...>", "FITS files, folders or patterns to play; without any, a built-in star field")
    .option("--hdu <n|name>", "HDU to play; by default the first that holds an image")
    .addOption(schemaOption("--rate <hz>", rate));
  const rtms = await importPlugin("publisher", builtIns("publisher").get("rtms") as string);
  const streamParams = addParamOptions(program, rtms.params ?? {}, { address: "-a", port: "-p", netif: "-n" });
  program
    .addOption(schemaOption("--pre-trigger <n>", preTrigger))
    .addOption(schemaOption("--lose-every <n>", loseEvery));
  return (options) => {
    const { rate: rateHz, ...flags } = program.opts();
    return simulatorSettings({ ...flags, ...options, rateHz, stream: streamParams() });
  };
}

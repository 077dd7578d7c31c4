import { pathToFileURL } from "node:url";
import { UserError } from "../../base/errors.js";
import { packagePath } from "../../base/package.js";
import { z } from "../../base/zod.js";
import { simulatorSettings } from "../../camera/config/simulator-preset.js";
import { importPlugin } from "../../plugin/loading.js";
import { addParamOptions, collecting, schemaOption } from "../program/options.js";
import { createProgram, execute, type Program } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";
import { addCameraOptions, type SettingsLoader, serveCamera } from "./camera-options.js";

interface SimulatorFlags {
  fitsFile?: string[];
  hdu?: string;
  rate?: number;
  preTrigger?: number;
  loseEvery?: number;
  sim?: [name: string, value: string][];
}

const rate = z
  .number()
  .min(1e-6)
  .optional()
  .describe("First frame rate, by default 10; the exposure is shortened to fit");
const preTrigger = z.int().min(0).optional().describe("Frames from before RecStart that a recording begins with");
const loseEvery = z.int().min(0).optional().describe("Lose every n-th frame");

function settingFrom(assignment: string): [name: string, value: string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (name === undefined) throw new UserError("Give NAME=VALUE, such as type=Sky");
  return [name.trim().toLowerCase(), value];
}

/** Adds fgfSim's own options. What it returns makes settings of them, once they are parsed. */
export async function addSimulatorOptions(program: Program): Promise<SettingsLoader> {
  program
    .option("-s, --fits-file <file...>", "FITS files, folders or patterns to play; without any, a built-in star field")
    .option("--hdu <n|name>", "HDU to play; by default the first that holds an image")
    .option(
      "--sim <name=value>",
      "Set a property of the simulator, such as type=Sky; may be repeated",
      collecting(settingFrom),
    )
    .addOption(schemaOption("--rate <hz>", rate));
  const rtms = await importPlugin(
    "publisher",
    pathToFileURL(packagePath("dist", "publishers", "rtms", "index.js")).href,
  );
  const streamParams = addParamOptions(program, rtms.params ?? {}, { address: "-a", port: "-p", netif: "-n" });
  program
    .addOption(schemaOption("--pre-trigger <n>", preTrigger))
    .addOption(schemaOption("--lose-every <n>", loseEvery));
  return (options) => {
    const { rate: rateHz, ...flags } = program.opts<SimulatorFlags>();
    const fitsFile = flags.fitsFile?.map((path) => locate(program.surroundings, path));
    const sim = Object.fromEntries(flags.sim ?? []);
    if (sim.file) sim.file = locate(program.surroundings, sim.file);
    return simulatorSettings({ ...flags, ...options, sim, fitsFile, rateHz, stream: streamParams() });
  };
}

export async function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "fgfSim",
    "A simulated ENVision camera: streams a FITS cube or a simulated sky by RTMS, under OPC UA control",
    surroundings,
  );
  const load = await addSimulatorOptions(program);
  addCameraOptions(program).action(() => serveCamera(program, load));
  return execute(program, argv);
}

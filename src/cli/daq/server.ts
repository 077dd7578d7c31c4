import { DaqApplication } from "../../daq/application.js";
import { type DaqSettings, readDaqSettings } from "../../daq/settings.js";
import { DEFAULT_OCM_PORT } from "../../daq/states.js";
import { createProgram, execute, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";
import { addServiceOptions, serve } from "../server/service-options.js";

interface Flags {
  config?: string;
  check?: boolean;
  dataroot?: string;
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "daqOcmServer",
    "Records from several cameras and OPC UA servers into one FITS product",
    surroundings,
  )
    .option("-c, --config <file>", "The configuration, in YAML")
    .option("--check", "Validate it and exit")
    .option("--dataroot <dir>", "Where the workspace goes; by default cfg.dataroot, else $DATAROOT, else ./data");

  addServiceOptions(program, DEFAULT_OCM_PORT).action(async ({ config, check, dataroot }: Flags) => {
    if (config === undefined) throw new UsageError("name a configuration with -c FILE; see daqOcmServer -h");
    const usualRoot = locate(surroundings, surroundings.env.DATAROOT || "data");
    const loadSettings = (): DaqSettings =>
      readDaqSettings(locate(surroundings, config), locate(surroundings, dataroot), usualRoot);
    if (!check) return serve(program, async (logging) => new DaqApplication(loadSettings, logging));
    for (const notice of loadSettings().notices) program.warn(notice);
    program.print(`${config} is valid`);
  });

  return execute(program, argv);
}

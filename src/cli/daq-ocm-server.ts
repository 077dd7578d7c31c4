#!/usr/bin/env node
import { DaqApplication } from "../daq/application.js";
import { type DaqSettings, readDaqSettings } from "../daq/settings.js";
import { DEFAULT_OCM_PORT } from "../daq/states.js";
import { createProgram, run, UsageError } from "./program.js";
import { addServiceOptions, serve } from "./service-options.js";

interface Flags {
  config?: string;
  check?: boolean;
  dataroot?: string;
}

const program = createProgram("daqOcmServer", "Records from several cameras and OPC UA servers into one FITS product")
  .option("-c, --config <file>", "The configuration, in YAML")
  .option("--check", "Validate it and exit")
  .option("--dataroot <dir>", "Where the workspace goes; by default cfg.dataroot, else $DATAROOT, else ./data");

addServiceOptions(program, DEFAULT_OCM_PORT).action(async ({ config, check, dataroot }: Flags) => {
  if (config === undefined) throw new UsageError("name a configuration with -c FILE; see daqOcmServer -h");
  const loadSettings = (): DaqSettings => readDaqSettings(config, dataroot);
  if (!check) return serve(program, async (logging) => new DaqApplication(loadSettings, logging));
  for (const notice of loadSettings().notices) console.error(`daqOcmServer: ${notice}`);
  console.log(`${config} is valid`);
});

await run(program);

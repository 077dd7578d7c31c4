#!/usr/bin/env node
import { checkSettings } from "../camera/check.js";
import { readSettings, type Settings } from "../camera/config/settings.js";
import { ConfigSource } from "../camera/config/source.js";
import { Logging } from "../service/logging.js";
import { addCameraOptions, type CameraFlags, serveCamera, settingsOptionsOf } from "./camera-options.js";
import { createProgram, run, UsageError } from "./program.js";
import { logSettingsOf } from "./service-options.js";

interface Flags extends CameraFlags {
  config?: string;
  check?: boolean;
}

const program = createProgram(
  "ccfCtrl",
  "Runs a camera, its recipes and its publishers from a configuration, under OPC UA control",
)
  .option("-c, --config <file>", "The configuration, in YAML")
  .option("--check", "Validate it and exit");

addCameraOptions(program).action(async (flags: Flags) => {
  const { config } = flags;
  if (config === undefined) throw new UsageError("name a configuration with -c FILE; see ccfCtrl -h");
  const loadSettings = async (): Promise<Settings> =>
    readSettings(ConfigSource.fromFile(config), settingsOptionsOf(flags));
  if (!flags.check) return serveCamera(program, loadSettings);
  await checkSettings(await loadSettings(), new Logging(logSettingsOf(flags)));
  console.log(`${config} is valid`);
});

await run(program);

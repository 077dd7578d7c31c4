#!/usr/bin/env node
import { checkSettings } from "../camera/check.js";
import { readSettings, type Settings, type SettingsOptions } from "../camera/config/settings.js";
import { cameraSource } from "../camera/config/source.js";
import { Logging } from "../service/logging.js";
import { addCameraOptions, type CameraFlags, serveCamera, settingsOptionsOf } from "./camera-options.js";
import { createProgram, run, UsageError } from "./program.js";
import { logSettingsOf } from "./service-options.js";

interface Flags extends CameraFlags {
  config?: string;
  check?: boolean;
  replay?: string[];
}

const program = createProgram(
  "ccfCtrl",
  "Runs a camera, its recipes and its publishers from a configuration, under OPC UA control",
)
  .option("-c, --config <file>", "The configuration, in YAML")
  .option("--check", "Validate it and exit")
  .option("--replay <fits...>", "Run these files, folders or patterns through the recipes once, record, and exit");

addCameraOptions(program).action(async (flags: Flags) => {
  const { config } = flags;
  if (config === undefined) throw new UsageError("name a configuration with -c FILE; see ccfCtrl -h");
  const loadSettings = async (more: SettingsOptions = {}): Promise<Settings> =>
    readSettings(cameraSource(config), { ...settingsOptionsOf(flags), ...more });
  if (flags.replay) {
    if (flags.check) throw new UsageError("give either --check or --replay");
    const { replayWithProgress } = await import("./replay.js");
    return replayWithProgress(flags.replay, await loadSettings({ isReplay: true }), new Logging(logSettingsOf(flags)));
  }
  if (!flags.check) return serveCamera(program, loadSettings);
  await checkSettings(await loadSettings(), new Logging(logSettingsOf(flags)));
  console.log(`${config} is valid`);
});

await run(program);

import { checkSettings } from "../../camera/check.js";
import { readSettings, type Settings, type SettingsOptions } from "../../camera/config/settings.js";
import { cameraSource } from "../../camera/config/source.js";
import { Logging } from "../../service/logging.js";
import { createProgram, execute, type Program, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";
import { logSettingsOf } from "../server/service-options.js";
import { addCameraOptions, type CameraFlags, serveCamera, settingsOptionsOf } from "./camera-options.js";

interface Flags extends CameraFlags {
  config?: string;
  check?: boolean;
  replay?: string[];
}

async function control(program: Program, flags: Flags): Promise<void> {
  const { surroundings } = program;
  const { config } = flags;
  if (config === undefined) throw new UsageError("name a configuration with -c FILE; see ccfCtrl -h");
  const loadSettings = async (more: SettingsOptions = {}): Promise<Settings> =>
    readSettings(cameraSource(locate(surroundings, config)), {
      ...settingsOptionsOf(flags, surroundings),
      ...more,
    });
  const createLogging = (): Logging => new Logging(logSettingsOf(flags, surroundings));
  if (flags.replay) {
    if (flags.check) throw new UsageError("give either --check or --replay");
    const { replayWithProgress } = await import("./replay.js");
    return replayWithProgress(program, flags.replay, await loadSettings({ isReplay: true }), createLogging());
  }
  if (!flags.check) return serveCamera(program, loadSettings);
  await checkSettings(await loadSettings(), createLogging());
  program.print(`${config} is valid`);
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "ccfCtrl",
    "Runs a camera, its recipes and its publishers from a configuration, under OPC UA control",
    surroundings,
  )
    .option("-c, --config <file>", "The configuration, in YAML")
    .option("--check", "Validate it and exit")
    .option("--replay <fits...>", "Run these files, folders or patterns through the recipes once, record, and exit");
  addCameraOptions(program).action((flags: Flags) => control(program, flags));
  return execute(program, argv);
}

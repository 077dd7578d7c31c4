import type { Command } from "commander";
import { z } from "../../base/zod.js";
import { CameraApplication } from "../../camera/application.js";
import type { Settings, SettingsOptions } from "../../camera/config/settings.js";
import { stopIdleCollections } from "../../engine/main/garbage.js";
import type { ApplicationFactory } from "../../service/application.js";
import { addSchedulingOptions, type SchedulingFlags, schemaOption } from "../program/options.js";
import type { Program } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";
import { addServiceOptions, type ServiceFlags, serve } from "../server/service-options.js";

export interface CameraFlags extends ServiceFlags, SchedulingFlags {
  namespace?: string;
  start?: boolean;
  firstFrame: number;
  dataroot?: string;
}

export type SettingsLoader = (options: SettingsOptions) => Promise<Settings>;

/** The options of every program that is a camera. */
export function addCameraOptions(program: Command): Command {
  const firstFrame = z.int().min(0).default(0).describe("Number of the first frame, to test a counter's wrap");
  addSchedulingOptions(program)
    .option("--start", "Start acquiring at once")
    .option("--dataroot <dir>", "Where recordings go; by default $DATAROOT, else ./data")
    .addOption(schemaOption("--first-frame <n>", firstFrame))
    .option("--namespace <file>", "YAML file with further nodes, or a whole set");
  return addServiceOptions(program);
}

export function settingsOptionsOf(flags: CameraFlags, surroundings: Surroundings): SettingsOptions {
  const { namespace, dataroot, httpPort, cpus, priority, busyWait } = flags;
  return {
    namespaceFile: locate(surroundings, namespace),
    dataRoot: locate(surroundings, dataroot || surroundings.env.DATAROOT || "data"),
    hasPage: httpPort !== undefined,
    scheduling: { cpus, priority, busyWait },
    warmsUp: flags.warmUp,
  };
}

export function cameraOf(program: Program, load: SettingsLoader): ApplicationFactory {
  const flags = program.opts<CameraFlags>();
  const loadSettings = (): Promise<Settings> => load(settingsOptionsOf(flags, program.surroundings));
  return (logging) => CameraApplication.create({ ...flags, loadSettings }, logging);
}

export function serveCamera(program: Program, load: SettingsLoader): Promise<void> {
  if (program.surroundings.ownsProcess) stopIdleCollections();
  return serve(program, cameraOf(program, load));
}

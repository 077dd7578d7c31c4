import { type Command, InvalidArgumentError } from "commander";
import { messageOf } from "../base/errors.js";
import { LOOPBACK } from "../base/hosts.js";
import type { Severity } from "../base/logger.js";
import { z } from "../base/zod.js";
import { loggerNamesOf, type Settings, type SettingsOptions } from "../camera/config/settings.js";
import { stopIdleCollections } from "../engine/main/garbage.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT } from "../opcua/namespace/nodes.js";
import type { AccessOptions } from "../service/access-options.js";
import { readLogProperties } from "../service/log-properties.js";
import { type LogSettings, parseLogLevel } from "../service/logging.js";
import { Application } from "../service/service.js";
import { addSchedulingOptions, type SchedulingFlags, schemaOption } from "./options.js";
import { interrupted } from "./program.js";

export interface ServerFlags extends AccessOptions, SchedulingFlags {
  uaport: number;
  namespace?: string;
  namespaceIndex: number;
  logLevel?: Severity;
  logPropFile?: string;
  listLoggers?: boolean;
  start?: boolean;
  firstFrame: number;
  dataroot?: string;
}

function logLevelArgument(text: string): Severity {
  try {
    return parseLogLevel(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** The options of every program that is a camera. */
export function addServerOptions(program: Command): Command {
  const port = z.int().min(0).max(65_535).default(DEFAULT_UA_PORT).describe("OPC UA port; 0 takes a free one");
  const index = z.int().min(1).max(255).default(DEFAULT_NAMESPACE_INDEX).describe("Namespace index of the nodes");
  const firstFrame = z.int().min(0).default(0).describe("Number of the first frame, to test a counter's wrap");
  return addSchedulingOptions(program)
    .option("--start", "Start acquiring at once")
    .option("--dataroot <dir>", "Where recordings go; by default $DATAROOT, else ./data")
    .addOption(schemaOption("--first-frame <n>", firstFrame))
    .addOption(schemaOption("-u, --uaport <port>", port))
    .option("--ua-host <host>", "Address on which OPC UA listens", LOOPBACK)
    .addOption(
      schemaOption(
        "--http-port <port>",
        port.unwrap().optional().describe("Serve the live view and the metrics; 0 takes a free port"),
      ),
    )
    .option("--http-host <host>", "Address on which HTTP listens", LOOPBACK)
    .option("--users <file>", "Let only these users in; fgfUsers keeps the file")
    .option("--pki <dir>", "With --users: the OPC UA certificate's folder; by default ~/.config/envision-fgf/pki")
    .option("--tls-cert <file>", "PEM certificate, for HTTPS")
    .option("--tls-key <file>", "Its key")
    .option("--advertise-host <host>", "The name by which clients reach this machine, if it differs")
    .addOption(
      schemaOption(
        "--advertise-port <port>",
        port.unwrap().optional().describe("The OPC UA port that they reach, if it differs"),
      ),
    )
    .option("--allow-anonymous", "Let anyone who reaches those addresses control the camera")
    .option("--namespace <file>", "YAML file with further nodes, or a whole set")
    .addOption(schemaOption("--namespace-index <n>", index))
    .option("-l, --log-level <level>", "ERROR (the default), WARNING, INFO, DEBUG or TRACE", logLevelArgument)
    .option("-f, --log-prop-file <file>", "log4cplus properties file with levels and a log file")
    .option("--list-loggers", "List the loggers and exit");
}

export function logSettingsOf({ logLevel, logPropFile }: ServerFlags): LogSettings {
  const fromFile = logPropFile === undefined ? {} : readLogProperties(logPropFile);
  return { ...fromFile, level: logLevel ?? fromFile.level };
}

export function settingsOptionsOf(flags: ServerFlags): SettingsOptions {
  const { namespace, dataroot, httpPort, cpus, priority, busyWait } = flags;
  return {
    namespaceFile: namespace,
    dataRoot: dataroot,
    hasPage: httpPort !== undefined,
    scheduling: { cpus, priority, busyWait },
  };
}

export type SettingsLoader = (options: SettingsOptions) => Promise<Settings>;

export function applicationOf(flags: ServerFlags, load: SettingsLoader): Application {
  const loadSettings = (): Promise<Settings> => load(settingsOptionsOf(flags));
  return new Application({ ...flags, loadSettings, uaPort: flags.uaport, log: logSettingsOf(flags) });
}

/** Runs a camera application until a signal ends it. */
export async function serve(program: Command, load: SettingsLoader): Promise<void> {
  const flags = program.opts<ServerFlags>();
  if (flags.listLoggers) {
    console.log(loggerNamesOf(await load(settingsOptionsOf(flags))).join("\n"));
    return;
  }
  stopIdleCollections();
  const application = applicationOf(flags, load);
  const signal = interrupted();
  try {
    const isReady = await Promise.race([application.start().then(() => true), signal]);
    if (isReady)
      console.log(
        `${program.name()} is ready at ${[application.endpoint, application.pageUrl].filter(Boolean).join(" and ")}`,
      );
    await Promise.race([signal, application.exitRequested]);
  } finally {
    await application.close();
  }
}

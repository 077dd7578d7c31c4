import { type Command, InvalidArgumentError } from "commander";
import { messageOf } from "../base/errors.js";
import { LOOPBACK } from "../base/hosts.js";
import type { Severity } from "../base/logger.js";
import { z } from "../base/zod.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT } from "../opcua/namespace/nodes.js";
import type { AccessOptions } from "../service/access/access-options.js";
import type { ApplicationFactory } from "../service/application.js";
import { runUntilExit } from "../service/lifetime.js";
import { readLogProperties } from "../service/log-properties.js";
import { type LogSettings, parseLogLevel } from "../service/logging.js";
import { Service } from "../service/service.js";
import { schemaOption } from "./options.js";

export interface ServiceFlags extends AccessOptions {
  uaport: number;
  namespaceIndex: number;
  logLevel?: Severity;
  logPropFile?: string;
  listLoggers?: boolean;
}

function logLevelArgument(text: string): Severity {
  try {
    return parseLogLevel(text);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

/** The options of every program that is a server. */
export function addServiceOptions(program: Command, defaultUaPort = DEFAULT_UA_PORT): Command {
  const port = z.int().min(0).max(65_535).optional();
  const index = z.int().min(1).max(255).default(DEFAULT_NAMESPACE_INDEX).describe("Namespace index of the nodes");
  return program
    .addOption(
      schemaOption("-u, --uaport <port>", port.default(defaultUaPort).describe("OPC UA port; 0 takes a free one")),
    )
    .option("--ua-host <host>", "Address on which OPC UA listens", LOOPBACK)
    .addOption(schemaOption("--http-port <port>", port.describe("Serve the page and the metrics; 0 takes a free port")))
    .option("--http-host <host>", "Address on which HTTP listens", LOOPBACK)
    .option("--users <file>", "Let only these users in; fgfUsers keeps the file")
    .option("--pki <dir>", "Where the OPC UA certificates are kept; by default ~/.config/envision-fgf/pki")
    .option("--tls-cert <file>", "PEM certificate, for HTTPS")
    .option("--tls-key <file>", "PEM key of that certificate")
    .option("--advertise-host <host>", "The name by which clients reach this machine, if it differs")
    .addOption(schemaOption("--advertise-port <port>", port.describe("The OPC UA port that they reach, if it differs")))
    .option("--allow-anonymous", "Let anyone who reaches those addresses control this server")
    .addOption(schemaOption("--namespace-index <n>", index))
    .option("-l, --log-level <level>", "ERROR (the default), WARNING, INFO, DEBUG or TRACE", logLevelArgument)
    .option("-f, --log-prop-file <file>", "log4cplus properties file with levels and a log file")
    .option("--list-loggers", "List the loggers and exit");
}

export function logSettingsOf({ logLevel, logPropFile }: ServiceFlags): LogSettings {
  const fromFile = logPropFile === undefined ? {} : readLogProperties(logPropFile);
  return { ...fromFile, level: logLevel ?? fromFile.level };
}

export function serviceOf(flags: ServiceFlags, createApplication: ApplicationFactory): Service {
  return new Service({ ...flags, uaPort: flags.uaport, log: logSettingsOf(flags) }, createApplication);
}

/** The action of a program with the service options. */
export async function serve(program: Command, createApplication: ApplicationFactory): Promise<void> {
  const flags = program.opts<ServiceFlags>();
  const service = serviceOf(flags, createApplication);
  if (flags.listLoggers) console.log((await service.listLoggers()).join("\n"));
  else await runUntilExit(program.name(), service);
}

import { type Command, InvalidArgumentError } from "commander";
import { messageOf } from "../../base/errors.js";
import { LOOPBACK } from "../../base/hosts.js";
import type { Severity } from "../../base/logger.js";
import { z } from "../../base/zod.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT } from "../../opcua/namespace/nodes.js";
import { type AccessOptions, pkiFolderOf } from "../../service/access/access-options.js";
import type { ApplicationFactory } from "../../service/application.js";
import { readLogProperties } from "../../service/log-properties.js";
import { type LogSettings, parseLogLevel } from "../../service/logging.js";
import { Service } from "../../service/service.js";
import { schemaOption } from "../program/options.js";
import type { Program } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";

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

export function logSettingsOf({ logLevel, logPropFile }: ServiceFlags, surroundings: Surroundings): LogSettings {
  const fromFile = logPropFile === undefined ? {} : readLogProperties(locate(surroundings, logPropFile));
  const file = locate(surroundings, fromFile.file);
  return { ...fromFile, level: logLevel ?? fromFile.level, file, output: surroundings.stderr };
}

export function serviceOf(program: Program, createApplication: ApplicationFactory): Service {
  const { surroundings } = program;
  const flags = program.opts<ServiceFlags>();
  const options = {
    ...flags,
    uaPort: flags.uaport,
    users: locate(surroundings, flags.users),
    pki: pkiFolderOf({ pki: locate(surroundings, flags.pki) }, surroundings.env),
    tlsCert: locate(surroundings, flags.tlsCert),
    tlsKey: locate(surroundings, flags.tlsKey),
    log: logSettingsOf(flags, surroundings),
  };
  return new Service(options, createApplication);
}

/** The action of a program with the service options. It serves until it is interrupted, or `std.Exit` is called. */
export async function serve(program: Program, createApplication: ApplicationFactory): Promise<void> {
  const service = serviceOf(program, createApplication);
  if (program.opts<ServiceFlags>().listLoggers) return program.print((await service.listLoggers()).join("\n"));
  const interruption = program.surroundings.interrupted();
  try {
    const isReady = await Promise.race([service.start().then(() => true), interruption]);
    if (isReady)
      program.print(
        `${program.name()} is ready at ${[service.endpoint, service.pageUrl].filter(Boolean).join(" and ")}`,
      );
    await Promise.race([interruption, service.exitRequested]);
  } finally {
    await service.close();
  }
}

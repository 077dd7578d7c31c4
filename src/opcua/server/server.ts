import { hostname } from "node:os";
import { bindProblemOf, UserError } from "../../base/errors.js";
import { hostInUrl, isWildcard } from "../../base/hosts.js";
import type { Logger } from "../../base/logger.js";
import { VERSION } from "../../base/package.js";
import { applicationUriOf, identityOf } from "../identity.js";
import { routeLibraryLogs } from "../library-logs.js";
import type { LiveMethod, LiveNode } from "../namespace/nodes.js";
import { fitValue, zeroOf } from "../namespace/values.js";
import {
  type AddressSpace,
  DataType,
  MessageSecurityMode,
  MonitoredItem,
  OPCUAServer,
  type OPCUAServerOptions,
  SecurityPolicy,
  type Variant,
} from "../node-opcua.js";
import { managerInMemory, useCertificateInMemory } from "../patches/certificates.js";
import { guardServer } from "../patches/guards.js";
import { interceptCalls } from "../patches/services.js";
import { fromVariant, toVariant } from "../variants.js";
import { FASTEST_SAMPLING_MS, LiveAddressSpace, type UaNamespace } from "./address-space.js";
import { certificatePathOf, restrictToOperators, type Security, securedOptions } from "./security.js";

const PRODUCT = "envision-fgf";
const MAX_CLIENTS = 100;

export interface UaServerOptions {
  host: string;
  /** 0 takes a free one. */
  port: number;
  namespace: UaNamespace;
  advertiseHost?: string;
  advertisePort?: number;
  /** Without this, anyone may do anything. */
  security?: Security;
  log: Logger;
}

export class UaServer {
  endpoint = "";

  /** Does the slow part of starting, and does not listen yet. */
  static async create(options: UaServerOptions): Promise<UaServer> {
    const { host, port, namespace, log, security, advertiseHost, advertisePort } = options;
    routeLibraryLogs(log.debug);
    MonitoredItem.minimumSamplingInterval = FASTEST_SAMPLING_MS;
    const access = security ? securedOptions(security) : await openOptions();
    const name = isWildcard(host) ? (advertiseHost ?? hostname()) : host;
    const advertised = `opc.tcp://${hostInUrl(advertiseHost ?? name)}:${advertisePort ?? port}`;
    const applicationUri = applicationUriOf(PRODUCT);
    const server = new OPCUAServer({
      host,
      port,
      hostname: name,
      advertisedEndpoints: advertisePort || (advertiseHost && advertiseHost !== name && port) ? [advertised] : [],
      ...access,
      serverInfo: { applicationUri, productUri: PRODUCT, applicationName: { text: PRODUCT, locale: "en" } },
      buildInfo: { productName: PRODUCT, productUri: PRODUCT, manufacturerName: PRODUCT, softwareVersion: VERSION },
      maxConnectionsPerEndpoint: MAX_CLIENTS,
      serverCapabilities: { maxSessions: MAX_CLIENTS, minSupportedSampleRate: FASTEST_SAMPLING_MS },
    });
    await server.initialize();
    guardServer(server, log);
    if (!security) useCertificateInMemory(server, (await identityOf(PRODUCT)).certificateKeyPairProvider);
    const nodes = new LiveAddressSpace(server.engine.addressSpace as AddressSpace, namespace, log);

    // node-opcua checks the arguments' number and types before a method sees them, so they are mended first.
    interceptCalls(server, (_context, requests, next) => {
      for (const request of requests) {
        const method = nodes.methodOf(request.methodId);
        if (method) request.inputArguments = fitArguments(method, request.inputArguments ?? []);
      }
      return next(requests);
    });
    if (security) {
      restrictToOperators(server, security.gatekeeper);
      log.info(`clients need the certificate ${certificatePathOf(security)}`);
    }
    return new UaServer(options, server, nodes);
  }

  private constructor(
    private readonly options: UaServerOptions,
    private readonly server: OPCUAServer,
    private readonly nodes: LiveAddressSpace,
  ) {}

  show(root: string, nodes: readonly LiveNode[]): void {
    this.nodes.show(root, nodes);
  }

  announceChanges(): void {
    // node-opcua disposes of the address space when it fails to listen, and when it shuts down.
    if (this.server.engine?.addressSpace) this.nodes.announceChanges();
  }

  async listen(): Promise<void> {
    const { host, port } = this.options;
    try {
      await this.server.start();
    } catch (error) {
      throw new UserError(`cannot serve OPC UA on ${host}:${port}: ${bindProblemOf(error)}`);
    }
    this.endpoint = this.server.getEndpointUrl();
  }

  async close(): Promise<void> {
    await this.server.shutdown(0);
  }
}

async function openOptions(): Promise<OPCUAServerOptions> {
  return {
    securityModes: [MessageSecurityMode.None],
    securityPolicies: [SecurityPolicy.None],
    certificateKeyPairProvider: (await identityOf(PRODUCT)).certificateKeyPairProvider,
    serverCertificateManager: managerInMemory(),
    userCertificateManager: managerInMemory(),
  };
}

/** Fills in optional arguments and converts numbers. What cannot be mended is left for node-opcua to refuse. */
function fitArguments({ inputs }: LiveMethod, given: Variant[]): Variant[] {
  const fitted = [...given];
  for (const [index, input] of inputs.entries()) {
    const isAbsent = index >= given.length || given[index].dataType === DataType.Null;
    if (isAbsent && !input.optional) break;
    try {
      fitted[index] = toVariant(input.type, isAbsent ? zeroOf(input.type) : fitValue(input, fromVariant(given[index])));
    } catch {
      break;
    }
  }
  return fitted;
}

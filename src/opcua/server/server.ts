import { hostname } from "node:os";
import { join } from "node:path";
import { bindProblemOf, UserError } from "../../base/errors.js";
import { hostInUrl, isWildcard } from "../../base/hosts.js";
import type { Logger } from "../../base/logger.js";
import { VERSION } from "../../base/package.js";
import type { Gatekeeper } from "../../base/protocol/access.js";
import type { AlarmDesk } from "../../base/protocol/alarm-status.js";
import { required } from "../../base/types.js";
import { applicationUriOf, type Identity, keptIdentityOf } from "../identity.js";
import { routeLibraryLogs } from "../library-logs.js";
import type { LiveNode } from "../namespace/nodes.js";
import {
  MessageSecurityMode,
  MonitoredItem,
  OPCUAServer,
  type OPCUAServerOptions,
  SecurityPolicy,
} from "../node-opcua.js";
import { managerInMemory, reportOwnRefusals, useCertificateInMemory } from "../patches/certificates.js";
import { guardServer } from "../patches/guards.js";
import type { RefusalListener } from "./address-space.js";
import { FASTEST_SAMPLING_MS, LiveAddressSpace, type UaNamespace } from "./address-space.js";
import { Conditions } from "./conditions.js";
import { checkRequests } from "./requests.js";
import { certificatePathOf, checkOwnCertificate, securedOptions } from "./security.js";

const PRODUCT = "envision-fgf";
const MAX_CLIENTS = 100;
const REFUSAL_WINDOW_MS = 60_000;
const MAX_REFUSALS_LOGGED = 10;

export interface UaServerOptions {
  host: string;
  /** 0 takes a free one. */
  port: number;
  namespace: UaNamespace;
  advertiseHost?: string;
  advertisePort?: number;
  /** Without this, anyone may do anything. */
  gatekeeper?: Gatekeeper;
  /** Keeps the server's certificates and keys, which are made on first use. */
  pkiFolder: string;
  /** Hears of each write or call that is refused before it reaches its node. */
  onRefusal: RefusalListener;
  log: Logger;
}

export class UaServer {
  endpoint = "";
  #conditions: Conditions | undefined;

  /** Does the slow part of starting, and does not listen yet. */
  static async create(options: UaServerOptions): Promise<UaServer> {
    const { host, port, namespace, log, gatekeeper, pkiFolder, onRefusal, advertiseHost, advertisePort } = options;
    routeLibraryLogs(log.debug);
    MonitoredItem.minimumSamplingInterval = FASTEST_SAMPLING_MS;
    const name = isWildcard(host) ? (advertiseHost ?? hostname()) : host;
    const advertised = `opc.tcp://${hostInUrl(advertiseHost ?? name)}:${advertisePort ?? port}`;
    const applicationUri = applicationUriOf(PRODUCT);
    const hosts = [name, advertiseHost ?? name];
    for (const warning of gatekeeper ? checkOwnCertificate(pkiFolder, applicationUri, hosts) : []) log.notice(warning);
    const logRefusal = certificateRefusalLog(log);
    // It is kept apart from the certificate for users, whose key protects their passwords and which clients pin.
    const identity = gatekeeper ? undefined : await keptIdentityOf(PRODUCT, join(pkiFolder, "anonymous"), log);
    const access = gatekeeper
      ? securedOptions(gatekeeper, pkiFolder, logRefusal)
      : openOptions(required(identity, "the identity"));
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
    if (identity) useCertificateInMemory(server, identity.certificateKeyPairProvider);
    else {
      reportOwnRefusals(server, logRefusal);
      log.info(`clients need the certificate ${certificatePathOf(pkiFolder)}`);
    }
    const nodes = new LiveAddressSpace(
      required(server.engine.addressSpace, "the address space"),
      namespace,
      log,
      onRefusal,
    );
    return new UaServer(options, server, nodes);
  }

  private constructor(
    private readonly options: UaServerOptions,
    private readonly server: OPCUAServer,
    private readonly nodes: LiveAddressSpace,
  ) {
    checkRequests(server, {
      nodeOf: (nodeId) => nodes.nodeOf(nodeId),
      callCondition: (call, context) => this.#conditions?.call(call, context),
      gatekeeper: options.gatekeeper,
      onRefusal: options.onRefusal,
    });
  }

  /** `sourceName` tells alarm clients which server an event is from. */
  showAlarms(desk: AlarmDesk, sourceName: string): void {
    const addressSpace = this.server.engine?.addressSpace;
    if (addressSpace) this.#conditions = new Conditions(addressSpace, desk, sourceName);
  }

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
    this.#conditions?.close();
    await this.server.shutdown(0);
  }
}

function openOptions({ certificateKeyPairProvider }: Identity): OPCUAServerOptions {
  return {
    securityModes: [MessageSecurityMode.None],
    securityPolicies: [SecurityPolicy.None],
    certificateKeyPairProvider,
    serverCertificateManager: managerInMemory(),
    userCertificateManager: managerInMemory(),
  };
}

/** A client that is refused tries again and again, so each reason is logged once a minute, and only a few of them. */
function certificateRefusalLog(log: Logger): (reason: string) => void {
  const logged = new Set<string>();
  let windowEndsMs = 0;
  return (reason) => {
    if (performance.now() >= windowEndsMs) {
      logged.clear();
      windowEndsMs = performance.now() + REFUSAL_WINDOW_MS;
    }
    if (logged.has(reason) || logged.size >= MAX_REFUSALS_LOGGED) return;
    logged.add(reason);
    log.notice(`a client's certificate was refused: ${reason.slice(0, 500)}`);
  };
}

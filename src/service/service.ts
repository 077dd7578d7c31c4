import { within } from "../base/clock.js";
import { LOOPBACK } from "../base/hosts.js";
import type { Logger } from "../base/logger.js";
import type { Gatekeeper } from "../base/protocol/access.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT } from "../opcua/namespace/nodes.js";
import type { UaServer } from "../opcua/server/server.js";
import type { WebServer } from "../web/server.js";
import { type AccessOptions, checkExposure, pkiFolderOf } from "./access/access-options.js";
import { Users } from "./access/users.js";
import type { Application, ApplicationFactory } from "./application.js";
import { HttpBackend } from "./http-backend.js";
import { Logging, type LogSettings } from "./logging.js";
import { NodeTable } from "./node-table.js";

const SERVER_CLOSE_MS = 300;
/** Time for the caller of `std.Exit` to get its answer and close its session. */
const EXIT_REPLY_MS = 100;

export interface ServiceOptions extends AccessOptions {
  log?: LogSettings;
  /** Default: 4. */
  namespaceIndex?: number;
}

/** A running server: an application with logging, users and the `std` methods, behind OPC UA and perhaps HTTP. */
export class Service {
  #requestExit = (): void => {};
  /** Settles when a client has called `std.Exit`. */
  readonly exitRequested = new Promise<void>((resolve) => {
    this.#requestExit = resolve;
  });
  #application: Application | undefined;
  #nodes: NodeTable | undefined;
  #ua: UaServer | undefined;
  #web: WebServer | undefined;

  constructor(
    private readonly options: ServiceOptions,
    private readonly createApplication: ApplicationFactory,
  ) {}

  get endpoint(): string {
    return this.#ua?.endpoint ?? "";
  }

  get pageUrl(): string | undefined {
    return this.#web?.url;
  }

  /** The loggers that the server would have. Nothing is started. */
  async listLoggers(): Promise<string[]> {
    const logging = new Logging();
    await this.createApplication(logging);
    return logging.names;
  }

  /** Ends when clients can connect and the application is ready for them. After a failure, call `close`. */
  async start(): Promise<void> {
    const { users, httpPort } = this.options;
    checkExposure(this.options);
    const logging = new Logging(this.options.log);
    const log = logging.logger("app");
    const application = await this.createApplication(logging);
    this.#application = application;
    const gatekeeper = users ? new Users(users, log) : undefined;
    const nodes = new NodeTable(application, logging);
    this.#nodes = nodes;

    // An application's workers can start while this thread is busy loading node-opcua.
    const [, ua] = await Promise.all([
      application.boot?.(),
      this.#createUaServer(application, nodes, gatekeeper, logging.logger("opcua")),
    ]);
    this.#ua = ua;
    ua.show(nodes.root, nodes.all);
    nodes.on("nodes", () => ua.show(nodes.root, nodes.all));
    nodes.on("change", () => ua.announceChanges());
    nodes.on("exitRequest", () => setTimeout(this.#requestExit, EXIT_REPLY_MS));
    await ua.listen();
    if (httpPort !== undefined) {
      this.#web = await this.#createWebServer(application, nodes, httpPort, gatekeeper, log);
      await this.#web.listen();
    }
    ua.showAlarms(nodes.alarms, nodes.root);
    nodes.alarms.start();
    await application.onListening?.();
  }

  /** Lets the application finish its work, and frees the ports. */
  async close(): Promise<void> {
    this.#nodes?.alarms.close();
    await this.#application?.stateMachine.exit();
    this.#web?.close();
    const closed = this.#ua?.close().catch(() => {});
    if (closed) await within(SERVER_CLOSE_MS, closed);
  }

  async #createUaServer(
    { namespaceUri }: Application,
    nodes: NodeTable,
    gatekeeper: Gatekeeper | undefined,
    log: Logger,
  ): Promise<UaServer> {
    const { uaHost: host = LOOPBACK, uaPort: port = DEFAULT_UA_PORT, advertiseHost, advertisePort } = this.options;
    const namespace = { uri: namespaceUri, index: this.options.namespaceIndex ?? DEFAULT_NAMESPACE_INDEX };
    const pkiFolder = pkiFolderOf(this.options);
    const onRefusal = nodes.noteRefusal.bind(nodes);
    const { UaServer } = await import("../opcua/server/server.js");
    return UaServer.create({
      host,
      port,
      namespace,
      advertiseHost,
      advertisePort,
      gatekeeper,
      pkiFolder,
      onRefusal,
      log,
    });
  }

  async #createWebServer(
    application: Application,
    nodes: NodeTable,
    port: number,
    gatekeeper: Gatekeeper | undefined,
    log: Logger,
  ): Promise<WebServer> {
    const { httpHost: host = LOOPBACK, advertiseHost: advertisedHost, tlsCert, tlsKey } = this.options;
    const tls = tlsCert && tlsKey ? { certificate: tlsCert, key: tlsKey } : undefined;
    const backend = new HttpBackend(application, nodes);
    const site = (await application.createSite?.()) ?? {};
    const { WebServer } = await import("../web/server.js");
    const web = new WebServer({ host, port, advertisedHost, tls, gatekeeper, backend, site, log });
    nodes.on("nodes", () => web.viewers.announceModel());
    return web;
  }
}

import type { Gatekeeper } from "../base/access.js";
import { within } from "../base/clock.js";
import { LOOPBACK } from "../base/hosts.js";
import { loggerNamesOf, type Settings } from "../camera/config/settings.js";
import { Controller } from "../camera/controller.js";
import { allNodes } from "../camera/nodes/index.js";
import { Counters } from "../engine/main/counters.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT, type LiveNode } from "../opcua/namespace/nodes.js";
import type { UaServer } from "../opcua/server/server.js";
import type { WebServer } from "../web/server.js";
import { type AccessOptions, checkExposure, pkiFolderOf } from "./access-options.js";
import { WebBackend } from "./http-backend.js";
import { Logging, type LogSettings } from "./logging.js";
import { Users } from "./users.js";

const SERVER_CLOSE_MS = 300;
/** Time for the caller of `std.Exit` to get its answer and close its session. */
const EXIT_REPLY_MS = 100;

export interface ApplicationOptions extends AccessOptions {
  /** Called at the start, and again at each Reset. */
  loadSettings(): Promise<Settings>;
  log?: LogSettings;
  /** Default: 4. */
  namespaceIndex?: number;
  /** Start acquiring at once. */
  start?: boolean;
  /** Where frame numbers and the total count begin. Default: 0. */
  firstFrame?: number;
}

/** A running camera application: the engine under its state machine, behind an OPC UA server and perhaps a page. */
export class Application {
  #requestExit = (): void => {};
  /** Settles when a client has called `std.Exit`. */
  readonly exitRequested = new Promise<void>((resolve) => {
    this.#requestExit = resolve;
  });
  #controller: Controller | undefined;
  #server: UaServer | undefined;
  #web: WebServer | undefined;
  #nodes: readonly LiveNode[] = [];

  constructor(private readonly options: ApplicationOptions) {}

  get endpoint(): string {
    return this.#server?.endpoint ?? "";
  }

  get pageUrl(): string | undefined {
    return this.#web?.url;
  }

  /** Ends when clients can connect and the camera is ready for them. After a failure, call `close`. */
  async start(): Promise<void> {
    const { loadSettings, firstFrame, users, httpPort } = this.options;
    checkExposure(this.options);
    const settings = await loadSettings();
    const logging = new Logging(this.options.log);
    for (const name of loggerNamesOf(settings)) logging.logger(name);
    const gatekeeper = users ? new Users(users, logging.logger("app")) : undefined;
    const controller = new Controller({
      settings,
      reloadSettings: loadSettings,
      logging,
      counters: new Counters(firstFrame),
    });
    this.#controller = controller;

    // The workers start while this thread is busy loading node-opcua.
    const [, server] = await Promise.all([controller.boot(), this.#createUaServer(logging, gatekeeper)]);
    this.#server = server;
    const showNodes = (): void => {
      this.#nodes = allNodes(controller);
      server.show(controller.settings.namespace.root, this.#nodes);
    };
    showNodes();
    controller.on("settings", showNodes);
    controller.on("change", () => server.announceChanges());
    controller.on("exitRequest", () => setTimeout(this.#requestExit, EXIT_REPLY_MS));
    await server.listen();
    if (httpPort !== undefined) await this.#servePage(controller, httpPort, gatekeeper);
    if (!this.options.start) return;
    if (!settings.autoInit) await controller.init().then(() => controller.enable());
    await controller.start();
  }

  /** Stops the camera, lets the queues drain, and frees the ports. */
  async close(): Promise<void> {
    await this.#controller?.exit();
    this.#web?.close();
    const closed = this.#server?.close().catch(() => {});
    if (closed) await within(SERVER_CLOSE_MS, closed);
  }

  async #createUaServer(logging: Logging, gatekeeper: Gatekeeper | undefined): Promise<UaServer> {
    const {
      uaHost: host = LOOPBACK,
      uaPort: port = DEFAULT_UA_PORT,
      namespaceIndex = DEFAULT_NAMESPACE_INDEX,
    } = this.options;
    const { advertiseHost, advertisePort } = this.options;
    const security = gatekeeper && { gatekeeper, pkiFolder: pkiFolderOf(this.options) };
    const { UaServer } = await import("../opcua/server/server.js");
    return UaServer.create({
      host,
      port,
      namespaceIndex,
      advertiseHost,
      advertisePort,
      security,
      log: logging.logger("opcua"),
    });
  }

  async #servePage(controller: Controller, port: number, gatekeeper: Gatekeeper | undefined): Promise<void> {
    const { httpHost: host = LOOPBACK, advertiseHost: advertisedHost, tlsCert, tlsKey } = this.options;
    const { WebServer } = await import("../web/server.js");
    const backend = new WebBackend(controller, () => this.#nodes);
    const tls = tlsCert && tlsKey ? { certificate: tlsCert, key: tlsKey } : undefined;
    const web = new WebServer({
      host,
      port,
      advertisedHost,
      tls,
      gatekeeper,
      backend,
      log: controller.logging.logger("app"),
    });
    this.#web = web;
    controller.on("view", (stage, frame) => {
      web.viewers.offer(stage, Buffer.from(frame));
      backend.watch(undefined, stage);
    });
    controller.on("settings", () => web.viewers.announceModel());
    controller.on("initialised", () => {
      web.viewers.announceModel();
      backend.watch();
    });
    await web.listen();
  }
}

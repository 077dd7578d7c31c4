import { isIPv4 } from "node:net";
import { within } from "../base/clock.js";
import { UserError } from "../base/errors.js";
import { DEFAULT_NAMESPACE_INDEX, DEFAULT_UA_PORT } from "../opcua/namespace.js";
import type { UaServer } from "../opcua/server.js";
import { Books } from "../pipeline/counters.js";
import { Controller } from "./controller.js";
import { Logging, type LogSettings } from "./logging.js";
import { allNodes } from "./nodes.js";
import { loggerNamesOf, type Settings } from "./settings.js";

const SERVER_CLOSE_MS = 300;
/** Time for the caller of `std.Exit` to get its answer and close its session. */
const EXIT_REPLY_MS = 100;

export const DEFAULT_UA_HOST = "127.0.0.1";

export interface ApplicationOptions {
  /** Called at the start, and again at each Reset. */
  loadSettings(): Promise<Settings>;
  log?: LogSettings;
  /** Default: 127.0.0.1. Any but a loopback address needs `allowAnonymous`. */
  uaHost?: string;
  /** Default: 4840. 0 takes a free one. */
  uaPort?: number;
  /** Default: 4. */
  namespaceIndex?: number;
  allowAnonymous?: boolean;
  /** Start acquiring at once. */
  start?: boolean;
  /** Where frame numbers and the total count begin. Default: 0. */
  firstFrame?: number;
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

/** A running camera application: the engine under its state machine, behind an OPC UA server. */
export class Application {
  #requestExit = (): void => {};
  /** Settles when a client has called `std.Exit`. */
  readonly exitRequested = new Promise<void>((resolve) => {
    this.#requestExit = resolve;
  });
  #controller: Controller | undefined;
  #server: UaServer | undefined;

  constructor(private readonly options: ApplicationOptions) {}

  get endpoint(): string {
    return this.#server?.endpoint ?? "";
  }

  /** Ends when clients can connect and the camera is ready for them. After a failure, call `close`. */
  async start(): Promise<void> {
    const { loadSettings, uaHost = DEFAULT_UA_HOST, uaPort = DEFAULT_UA_PORT, allowAnonymous } = this.options;
    const { namespaceIndex = DEFAULT_NAMESPACE_INDEX, firstFrame } = this.options;
    if (!isLoopback(uaHost) && !allowAnonymous) {
      throw new UserError(
        `on ${uaHost}, anyone on the network could control the camera; add --allow-anonymous if that is meant`,
      );
    }
    const settings = await loadSettings();
    const logging = new Logging(this.options.log);
    for (const name of loggerNamesOf(settings)) logging.logger(name);
    const controller = new Controller({
      settings,
      reloadSettings: loadSettings,
      logging,
      books: new Books(firstFrame),
    });
    this.#controller = controller;
    const nodes = allNodes(controller);

    // The workers start while this thread is busy loading node-opcua.
    const [, server] = await Promise.all([
      controller.boot(),
      import("../opcua/server.js").then(({ UaServer }) =>
        UaServer.create({ host: uaHost, port: uaPort, namespaceIndex, log: logging.logger("opcua") }),
      ),
    ]);
    this.#server = server;
    server.show(settings.namespace.root, nodes);
    controller.on("change", () => server.announceChanges());
    controller.on("settings", () => server.show(controller.settings.namespace.root, allNodes(controller)));
    controller.on("exitRequest", () => setTimeout(this.#requestExit, EXIT_REPLY_MS));
    await server.listen();
    if (!this.options.start) return;
    if (!settings.autoInit) await controller.init().then(() => controller.enable());
    await controller.start();
  }

  /** Stops the camera, lets the queues drain, and frees the ports. */
  async close(): Promise<void> {
    await this.#controller?.exit();
    if (this.#server)
      await within(
        SERVER_CLOSE_MS,
        this.#server.close().catch(() => {}),
      );
  }
}

import { EventEmitter } from "node:events";
import { Counters } from "../engine/main/counters.js";
import { CAMERA_NAMESPACE_URI, type LiveNode, withFreePaths } from "../opcua/namespace/nodes.js";
import type { AlarmSources } from "../service/alarms/sources.js";
import type { Application, ApplicationEvents, StateMachine } from "../service/application.js";
import type { HttpBackend } from "../service/http-backend.js";
import type { Logging } from "../service/logging.js";
import type { Metric, Site } from "../web/backend.js";
import { checkAlarmInputs } from "./alarms/check-inputs.js";
import { alarmSourcesOf } from "./alarms/sources.js";
import { loggerNamesOf, type Settings } from "./config/settings.js";
import { Controller } from "./controller.js";
import { metricsOf, userNodeMetric } from "./metrics.js";
import { pipeNodes } from "./nodes/pipe-nodes.js";
import { setupNodes } from "./nodes/setup-nodes.js";
import { namespaceNodes } from "./nodes/standard-nodes.js";
import { STATES } from "./states.js";

export interface CameraOptions {
  /** Called at the start, and again at each Reset. */
  loadSettings(): Promise<Settings>;
  /** Start acquiring at once. */
  start?: boolean;
  /** Where frame numbers and the total count begin. Default: 0. */
  firstFrame?: number;
}

/** Unlike ENVision's methods of the same names, `std.Reset` stops at NotReady, and `std.Stop` works in any state. */
function stdMachineOf(controller: Controller): StateMachine {
  return {
    statuses: Object.values(STATES).map(({ status }) => status),
    get status() {
      return STATES[controller.state].status;
    },
    get isHealthy() {
      return controller.state !== "error" && controller.state !== "exiting";
    },
    init: () => controller.init(),
    enable: () => controller.enable(),
    disable: () => controller.disable(),
    reset: () => controller.reset("notReady"),
    stop: () => controller.stop(true),
    exit: () => controller.exit(),
  };
}

/** A camera as a service runs it. */
export class CameraApplication extends EventEmitter<ApplicationEvents> implements Application {
  readonly namespaceUri = CAMERA_NAMESPACE_URI;
  readonly stateMachine: StateMachine;
  /** Scrapes that overlap share one round of requests to the camera. */
  #userMetric: Promise<Metric> | undefined;

  static async create(options: CameraOptions, logging: Logging): Promise<CameraApplication> {
    const { loadSettings, firstFrame, start = false } = options;
    const reloadSettings = async (): Promise<Settings> => checkAlarmInputs(await loadSettings(), logging);
    const settings = await reloadSettings();
    for (const name of loggerNamesOf(settings)) logging.logger(name);
    const controller = new Controller({ settings, reloadSettings, logging, counters: new Counters(firstFrame) });
    return new CameraApplication(controller, start);
  }

  private constructor(
    readonly controller: Controller,
    private readonly startsAtOnce: boolean,
  ) {
    super();
    this.stateMachine = stdMachineOf(controller);
    controller.on("change", () => this.emit("change"));
    controller.on("settings", () => this.emit("nodes"));
  }

  get root(): string {
    return this.controller.settings.namespace.root;
  }

  nodes(serviceNodes: ReadonlyMap<string, LiveNode>): LiveNode[] {
    const nodes = [...namespaceNodes(this.controller, serviceNodes), ...pipeNodes(this.controller)];
    this.controller.values.show(nodes);
    return [...nodes, ...withFreePaths(setupNodes(this.controller), nodes)];
  }

  alarms(): AlarmSources {
    return alarmSourcesOf(this.controller);
  }

  boot(): Promise<void> {
    return this.controller.boot(this.startsAtOnce);
  }

  async onListening(): Promise<void> {
    if (this.startsAtOnce) await this.controller.startWhenThere();
  }

  async metrics(): Promise<Metric[]> {
    this.#userMetric ??= userNodeMetric(this.controller);
    const userMetric = await this.#userMetric.finally(() => (this.#userMetric = undefined));
    return [...metricsOf(this.controller), userMetric];
  }

  async createSite(backend: HttpBackend): Promise<Site> {
    const { CameraPage } = await import("./page.js");
    return new CameraPage(this.controller, backend).site;
  }
}

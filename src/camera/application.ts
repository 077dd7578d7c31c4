import { EventEmitter } from "node:events";
import { Counters } from "../engine/main/counters.js";
import type { LiveNode } from "../opcua/namespace/nodes.js";
import { CAMERA_NAMESPACE_URI, withFreePaths } from "../opcua/namespace/nodes.js";
import type { AlarmSources } from "../service/alarms/sources.js";
import type { Application, ApplicationEvents } from "../service/application.js";
import type { Logging } from "../service/logging.js";
import { StateMachine } from "../service/state-machine.js";
import type { Metric, Site } from "../web/backend.js";
import { builtInAlarms } from "./alarms/built-in.js";
import { FreeDisk } from "./alarms/free-disk.js";
import { alarmSourcesOf } from "./alarms/sources.js";
import type { Settings } from "./config/settings.js";
import { loggerNamesOf } from "./config/settings.js";
import { Controller } from "./controller.js";
import { CameraCore } from "./core.js";
import { metricsOf, userNodeMetric } from "./metrics.js";
import { commandBindings, deviceBindings, recordingBindings } from "./nodes/method-bindings.js";
import { NodeValues } from "./nodes/node-values.js";
import { pipeNodes } from "./nodes/pipe-nodes.js";
import { setupNodes } from "./nodes/setup-nodes.js";
import { namespaceNodes } from "./nodes/standard-nodes.js";
import { Recorder } from "./recording/recorder.js";
import { Setups } from "./setups/setups.js";
import { StageActions } from "./stage-actions.js";
import type { CameraMachine } from "./states.js";
import { OWN_STATUSES } from "./states.js";

export interface CameraOptions {
  /** Called at the start, and again at each Reset. */
  loadSettings(): Promise<Settings>;
  /** Start acquiring at once. */
  start?: boolean;
  /** Where frame numbers and the total count begin. Default: 0. */
  firstFrame?: number;
}

/** A camera as a service runs it. It wires the camera's parts to each other, and none of them knows of it. */
export class CameraApplication implements Application {
  readonly namespaceUri = CAMERA_NAMESPACE_URI;
  readonly events = new EventEmitter<ApplicationEvents>();
  readonly stateMachine: CameraMachine;
  readonly core: CameraCore;
  readonly controller: Controller;
  readonly recorder: Recorder;
  readonly #setups: Setups;
  readonly #actions: StageActions;
  readonly #values: NodeValues;
  readonly #disk = new FreeDisk();
  /** Scrapes that overlap share one round of requests to the camera. */
  #userMetric: Promise<Metric> | undefined;

  static async create(options: CameraOptions, logging: Logging): Promise<CameraApplication> {
    const settings = await options.loadSettings();
    for (const name of loggerNamesOf(settings)) logging.logger(name);
    return new CameraApplication(options, settings, logging);
  }

  private constructor(
    private readonly options: CameraOptions,
    settings: Settings,
    logging: Logging,
  ) {
    const log = logging.logger("app");
    this.stateMachine = new StateMachine(log, OWN_STATUSES);
    const core = new CameraCore(settings, this.stateMachine, new Counters(options.firstFrame), logging);
    const recorder = new Recorder(log);
    const setups = new Setups(core, log);
    const controller = new Controller(core, { recorder, setups, reloadSettings: options.loadSettings });
    this.stateMachine.transitions = controller.transitions;
    this.core = core;
    this.recorder = recorder;
    this.controller = controller;
    this.#setups = setups;
    this.#actions = new StageActions(core, { recorder, controller, noteChange: setups.noteChange });
    this.#values = new NodeValues(core);
    core.on("change", () => this.events.emit("change"));
    core.on("settings", () => this.events.emit("nodes"));
  }

  get root(): string {
    return this.core.settings.namespace.root;
  }

  nodes(serviceNodes: ReadonlyMap<string, LiveNode>): LiveNode[] {
    const { core, controller, recorder } = this;
    const { noteChange } = this.#setups;
    const methods = {
      ...commandBindings(controller, core.logging),
      ...recordingBindings({ camera: core, recorder, controller, actions: this.#actions, values: this.#values }),
      ...deviceBindings(core, noteChange),
    };
    const nodes = [
      ...namespaceNodes(core, { methods, serviceNodes, noteChange }),
      ...pipeNodes(core, this.#actions, noteChange),
    ];
    this.#values.show(nodes);
    return [...nodes, ...withFreePaths(setupNodes(this.#setups), nodes)];
  }

  alarms(): AlarmSources {
    return alarmSourcesOf(this.core, this.#values, builtInAlarms(this.core, this.recorder, this.#disk));
  }

  boot(): Promise<void> {
    return this.controller.boot(this.options.start);
  }

  async onListening(): Promise<void> {
    if (this.options.start) await this.controller.startWhenThere();
  }

  async metrics(): Promise<Metric[]> {
    this.#userMetric ??= userNodeMetric(this.core.settings, this.#values);
    const userMetric = await this.#userMetric.finally(() => (this.#userMetric = undefined));
    return [...metricsOf(this.core, this.recorder, this.#disk), userMetric];
  }

  async createSite(): Promise<Site> {
    const { CameraSite } = await import("./site/site.js");
    return new CameraSite(this.core, this.recorder);
  }
}

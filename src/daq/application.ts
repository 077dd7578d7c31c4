import { EventEmitter } from "node:events";
import { UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { LiveNode, LiveVariable } from "../opcua/namespace/nodes.js";
import type { AlarmSources } from "../service/alarms/sources.js";
import type { Application, ApplicationEvents, StateMachine } from "../service/application.js";
import type { Logging } from "../service/logging.js";
import type { Metric, Site } from "../web/backend.js";
import type { DaqCommands } from "./acquisition.js";
import { Acquisitions } from "./acquisitions.js";
import { daqMethods } from "./methods.js";
import type { DaqSettings } from "./settings.js";

const STATUSES = {
  notReady: "NotOperational;NotReady",
  ready: "NotOperational;Ready",
  idle: "Operational;Idle",
  active: "Operational;Active",
  off: "Off;NotRunning",
};

type State = Exclude<keyof typeof STATUSES, "active">;

/** ESO's OCM and DPM as a service runs them. It goes to Operational by itself at the start. */
export class DaqApplication extends EventEmitter<ApplicationEvents> implements Application, StateMachine {
  readonly root = "Ocm";
  readonly namespaceUri = "urn:envision-fgf:daq";
  readonly stateMachine = this;
  readonly statuses = Object.values(STATUSES);
  readonly #all: Acquisitions;
  readonly #log: Logger;
  #state: State = "notReady";
  #lastChange = "";

  constructor(
    private readonly loadSettings: () => DaqSettings,
    logging: Logging,
  ) {
    super();
    this.#log = logging.logger("daq");
    this.#all = new Acquisitions(loadSettings(), this.#log).on("change", (status) => {
      this.#lastChange = JSON.stringify(status);
      this.emit("change");
    });
  }

  get status(): string {
    return STATUSES[this.#state === "idle" && this.#all.active.length > 0 ? "active" : this.#state];
  }

  get isHealthy(): boolean {
    return this.#state !== "off";
  }

  async boot(): Promise<void> {
    for (const notice of this.#all.settings.notices) this.#log.notice(notice);
    await this.#all.load();
    this.#enter("idle", "notReady");
  }

  async onListening(): Promise<void> {
    this.#all.resume();
  }

  async init(): Promise<void> {
    this.#enter("ready", "notReady", "ready");
  }

  async enable(): Promise<void> {
    this.#enter("idle", "ready");
  }

  async disable(): Promise<void> {
    this.#checkNoneAcquires();
    this.#enter("ready", "idle");
  }

  /** Merges go on, and take the new settings at their next step. */
  async reset(): Promise<void> {
    this.#checkNoneAcquires();
    const settings = this.loadSettings();
    if (settings.dataRoot !== this.#all.settings.dataRoot) throw new UserError("another data root needs a restart");
    this.#all.settings = settings;
    this.#enter("notReady", "notReady", "ready", "idle");
  }

  /** A source that fails to stop shows as an alert. */
  async stop(): Promise<void> {
    await Promise.allSettled(this.#acquiring.map((acquisition) => acquisition.stop(false)));
  }

  async exit(): Promise<void> {
    this.#state = "off";
    for (const { daq } of this.#all.active) this.#log.notice(`${daq.record.id} will go on at the next start`);
    await this.#all.close();
  }

  nodes(): LiveNode[] {
    const variable = (
      name: string,
      type: "String" | "UInt32",
      description: string,
      read: () => string | number,
    ): LiveVariable => ({
      ...{ kind: "variable", path: `stat.${name}`, access: "Read", value: read() },
      ...{ type, description, read },
    });
    const checkOperational = (): void => {
      if (this.#state !== "idle") throw new UserError(`not possible in the state ${this.status}`);
    };
    return [
      variable("sState", "String", "NotOperational or Operational", () => this.status.split(";")[0]),
      variable("sSubstate", "String", "NotReady, Ready, Idle or Active", () => this.status.split(";")[1]),
      variable("nActiveDaqs", "UInt32", "Acquisitions that have not completed", () => this.#all.active.length),
      variable("sDaqStatus", "String", "The DaqStatus of the acquisition that changed last", () => this.#lastChange),
      ...daqMethods(this.#all, checkOperational),
    ];
  }

  alarms(): AlarmSources {
    const check = (): string | undefined => {
      const failing = this.#all.active.flatMap(({ daq: { status } }) =>
        status.alerts.flatMap(({ severity, description }) =>
          severity === "Error" ? `${status.id}: ${description}` : [],
        ),
      );
      return [...this.#all.problems, ...failing][0];
    };
    return {
      builtIns: [{ name: "daq_error", description: "An active acquisition has an error", priority: 3, check }],
      rules: [],
      inputOf: (path) => {
        throw new UserError(`there is no node ${path}`);
      },
    };
  }

  metrics(): Metric[] {
    const countIn = (state: string): [Record<string, string>, number] => [
      { state },
      this.#all.active.filter(({ daq }) => daq.record.state === state).length,
    ];
    const samples = ["StateAcquiring", "StateMerging"].map(countIn);
    return [{ name: "fgf_daq_active", help: "Acquisitions that have not completed", samples }];
  }

  async createSite(): Promise<Site> {
    const { daqSite } = await import("./page.js");
    return daqSite(this.#all);
  }

  get #acquiring(): DaqCommands[] {
    return this.#all.active.filter(({ daq }) => daq.record.state === "StateAcquiring");
  }

  #checkNoneAcquires(): void {
    const [first] = this.#acquiring;
    if (first) throw new UserError(`${first.daq.record.id} is acquiring; stop or abort it first`);
  }

  #enter(state: State, ...from: State[]): void {
    if (!from.includes(this.#state)) throw new UserError(`not possible in the state ${this.status}`);
    this.#state = state;
    this.emit("change");
  }
}

import { EventEmitter } from "node:events";
import { StateError, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { LiveNode, LiveVariable } from "../opcua/namespace/nodes.js";
import type { AlarmSources } from "../service/alarms/sources.js";
import type { Application, ApplicationEvents } from "../service/application.js";
import type { Logging } from "../service/logging.js";
import type { Transitions } from "../service/state-machine.js";
import { StateMachine } from "../service/state-machine.js";
import { stateNodes } from "../service/std-methods.js";
import type { Metric, Site } from "../web/backend.js";
import { Acquisitions } from "./acquisitions.js";
import type { DaqCommands } from "./commands.js";
import { daqMethods } from "./methods.js";
import type { DaqSettings } from "./settings.js";

/** ESO's OCM and DPM as a service runs them. It goes to Operational by itself at the start. */
export class DaqApplication implements Application {
  readonly root = "Ocm";
  readonly namespaceUri = "urn:envision-fgf:daq";
  readonly events = new EventEmitter<ApplicationEvents>();
  readonly stateMachine: StateMachine<"active">;
  readonly #all: Acquisitions;
  readonly #log: Logger;
  #lastChange = "";

  constructor(
    private readonly loadSettings: () => DaqSettings,
    logging: Logging,
  ) {
    this.#log = logging.logger("daq");
    const transitions: Transitions = {
      disable: () => this.#checkNoneAcquires(),
      reset: () => this.#reload(),
      // A source that fails to stop shows as an alert.
      stop: () => Promise.allSettled(this.#acquiring.map((acquisition) => acquisition.stop(false))),
      exit: () => this.#suspend(),
    };
    this.stateMachine = new StateMachine(logging.logger("app"), { active: "Operational;Active" }, transitions);
    this.stateMachine.on("change", () => this.#showActivity());
    this.#all = new Acquisitions(loadSettings(), this.#log).on("change", (status) => {
      this.#lastChange = JSON.stringify(status);
      this.#showActivity();
      this.events.emit("change");
    });
  }

  async boot(): Promise<void> {
    for (const notice of this.#all.settings.notices) this.#log.notice(notice);
    await this.#all.load();
    this.stateMachine.enter("idle");
  }

  async onListening(): Promise<void> {
    this.#all.resume();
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
    return [
      ...stateNodes(this.stateMachine),
      variable("nActiveDaqs", "UInt32", "Acquisitions that have not completed", () => this.#all.active.length),
      variable("sDaqStatus", "String", "The DaqStatus of the acquisition that changed last", () => this.#lastChange),
      ...daqMethods(this.#all, () => this.stateMachine.require()),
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
    const { daqSite } = await import("./site.js");
    return daqSite(this.#all);
  }

  get #acquiring(): DaqCommands[] {
    return this.#all.active.filter(({ daq }) => daq.record.state === "StateAcquiring");
  }

  #checkNoneAcquires(): void {
    const [first] = this.#acquiring;
    if (first) throw new StateError(`${first.daq.record.id} is acquiring; stop or abort it first`);
  }

  /** Merges go on, and take the new settings at their next step. */
  #reload(): void {
    this.#checkNoneAcquires();
    const settings = this.loadSettings();
    if (settings.dataRoot !== this.#all.settings.dataRoot) throw new UserError("another data root needs a restart");
    this.#all.settings = settings;
  }

  async #suspend(): Promise<void> {
    for (const { daq } of this.#all.active) this.#log.notice(`${daq.record.id} will go on at the next start`);
    await this.#all.close();
  }

  #showActivity(): void {
    const { state } = this.stateMachine;
    const isActive = this.#all.active.length > 0;
    if (state === (isActive ? "idle" : "active")) this.stateMachine.enter(isActive ? "active" : "idle");
  }
}

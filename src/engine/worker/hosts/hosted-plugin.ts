import type { ParamShape, PluginContext, PluginHooks, WithState } from "../../../plugin/plugin.js";
import type { Params, PluginSpec } from "../../shared/spec.js";
import type { WorkerLink } from "../worker-link.js";

export type Host = Pick<WorkerLink, "arena" | "sleep" | "logger" | "enter" | "requireEventLoop">;

/** A plugin inside its worker: its context, and the hooks that all kinds share. */
export class HostedPlugin<Context extends PluginContext, Plugin extends PluginHooks<ParamShape, Context, unknown>> {
  readonly context: WithState<Context, unknown>;
  #isInitialised = false;

  /** `extras` is what this kind of plugin has in its context beyond the common part. */
  constructor(
    readonly plugin: Plugin,
    private readonly host: Host,
    private readonly index: number,
    { name, params }: PluginSpec,
    extras: Omit<Context, keyof PluginContext>,
  ) {
    const common: PluginContext = { name, params, log: host.logger(index), sleep: host.sleep, arena: host.arena };
    if (!plugin.synchronous || plugin.eventDriven) host.requireEventLoop(plugin.eventDriven === true);
    this.context = { ...common, ...extras, state: undefined } as WithState<Context, unknown>;
  }

  enter(): void {
    this.host.enter(this.index);
  }

  async initialise(): Promise<void> {
    this.enter();
    Object.assign(this.context, { state: await this.plugin.initialise?.(this.context) });
    this.#isInitialised = true;
    await this.plugin.configure?.(this.context);
  }

  /** If the plugin refuses the values, it gets the former ones again. */
  async setParams(params: Params): Promise<void> {
    const former = this.context.params;
    this.enter();
    try {
      await this.#configure(params);
    } catch (error) {
      await this.#configure(former);
      throw error;
    }
  }

  async dismantle(): Promise<void> {
    this.enter();
    if (!this.#isInitialised) return;
    this.#isInitialised = false;
    await this.plugin.dismantle?.(this.context);
  }

  async #configure(params: Params): Promise<void> {
    Object.assign(this.context, { params });
    await this.plugin.configure?.(this.context);
  }
}

import { Doorbell } from "../../frames/doorbell.js";
import type { FramePool, PoolLayout } from "../../frames/pool.js";
import type { FrameTap } from "../../frames/tap.js";
import type { ActionOutcome } from "../../plugin/actions.js";
import type { StageShapes } from "../../plugin/plugin.js";
import type { ActionCommands, ActionRequest } from "../shared/commands.js";
import { loggerNameOf, type StageSpec } from "../shared/spec.js";
import { type LogRegistry, RemoteRole, SupervisedWorker } from "./supervised-worker.js";

export interface ActionThreadOptions {
  stage: StageSpec;
  shapes: StageShapes;
  tap: FrameTap;
  pool: FramePool;
  layout: PoolLayout;
  memory: WebAssembly.Memory;
  logs: LogRegistry;
}

/** The thread of one action that needs frames. If it dies or hangs, that fails the action and not the engine. */
export class ActionThread {
  readonly worker: SupervisedWorker;
  readonly tap: FrameTap;
  readonly #role: RemoteRole<ActionCommands>;

  constructor(
    private readonly name: string,
    private readonly options: ActionThreadOptions,
  ) {
    const { stage, memory, logs } = options;
    const plugins = [{ title: `${name} of ${stage.path}`, logger: loggerNameOf(stage) }];
    const roles = [{ name: "action" as const, plugins, onEvent(): void {} }];
    this.worker = new SupervisedWorker({
      roles,
      memory,
      logs,
      doorbell: new Doorbell(),
      scheduling: {},
      onFailure() {},
    });
    this.#role = new RemoteRole({ worker: this.worker, roleIndex: 0 });
    this.tap = options.tap;
  }

  load(): Promise<void> {
    return this.#role.call("load", this.options.stage, this.name);
  }

  take(request: ActionRequest): Promise<ActionOutcome> {
    return this.#role.call("take", request, this.options.shapes, this.options.layout, this.tap.buffer);
  }

  async close(): Promise<void> {
    await this.worker.terminate();
    this.tap.close();
    this.tap.withholds = false;
    this.tap.giveBack(this.options.pool, false);
  }
}

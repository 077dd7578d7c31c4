import { now } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import { parseInput } from "../base/input/schema.js";
import type { ActionStatus } from "../base/protocol/actions.js";
import { z } from "../base/zod.js";
import type { ActionThread } from "../engine/main/action-thread.js";
import type { Engine } from "../engine/main/engine.js";
import type { StageGroup } from "../engine/main/stage-group.js";
import { CAMERA } from "../engine/shared/counter-layouts.js";
import { inForce, loggerNameOf, type Params, type StageSpec } from "../engine/shared/spec.js";
import type { ActionOutcome } from "../plugin/actions.js";
import { isFixedParam } from "../plugin/params.js";
import type { StageDeclaration } from "./config/stage-declaration.js";
import type { Controller } from "./controller.js";
import { changeStages } from "./stage-changes.js";
import type { State } from "./states.js";

const WITH_CAMERA: State[] = ["idle", "acquiring"];

/** How a stage's latest action that needs frames is going. */
export interface ActionState {
  name: string;
  status: ActionStatus;
  progress: number;
  /** The outcome's text, or the cause of the failure. */
  result: string;
}

const NO_ACTION: ActionState = { name: "", status: "Idle", progress: 0, result: "" };

interface Run {
  stage: StageSpec;
  engine: Engine;
  thread: ActionThread;
  state: ActionState;
  /** Whether the camera was started for this action, and has to be stopped after it. */
  ownsAcquisition: boolean;
  isCancelled: boolean;
}

/** Runs the actions of a camera's stages. Of those that need frames, one runs at a time. */
export class StageActions {
  readonly #states = new WeakMap<StageSpec, ActionState>();
  #run: Run | undefined;

  constructor(private readonly app: Controller) {}

  stateOf(stage: StageSpec): ActionState {
    const run = this.#run;
    if (run?.stage === stage) run.state.progress = run.thread.tap.progress;
    return this.#states.get(stage) ?? NO_ACTION;
  }

  /** Runs an action that needs no frames, and returns its outcome's text. */
  run(stage: StageSpec, name: string, inputs: Params): Promise<string> {
    return this.app.inTurn(async () => {
      const outcome = await this.#groupOf(stage).act(stage, name, inputs);
      await this.#putInForce(stage, outcome);
      return outcome.text ?? "OK";
    }, ["ready", ...WITH_CAMERA]);
  }

  /** Begins an action that needs frames. An idle camera is started for it. */
  begin(stage: StageSpec, name: string, inputs: Params): Promise<void> {
    const { app } = this;
    return app.inTurn(async () => {
      this.#checkMayBegin(stage);
      const engine = app.engine as Engine;
      const thread = engine.startActionThread(stage, name);
      const state: ActionState = { name, status: "Running", progress: 0, result: "" };
      const run = { stage, engine, thread, state, ownsAcquisition: false, isCancelled: false };
      try {
        await thread.load();
        await this.#openTap(run);
      } catch (error) {
        await thread.close();
        throw error;
      }
      this.#run = run;
      this.#states.set(stage, state);
      this.onStateChange();
      void this.#complete(run, inputs);
    }, WITH_CAMERA);
  }

  cancel(stage: StageSpec): void {
    if (this.#run?.stage !== stage) throw new UserError("no action is running");
    this.#run.isCancelled = true;
    this.#run.thread.tap.close();
  }

  /** An action gets no more frames once its acquisition has ended. One that has all its frames goes on. */
  onStateChange(): void {
    const run = this.#run;
    if (!run || this.app.state === "acquiring") return;
    run.thread.tap.close();
    // In Error it still has to be stopped, or a reconnect would resume it.
    if (this.app.state !== "error") run.ownsAcquisition = run.thread.tap.withholds = false;
  }

  #groupOf(stage: StageSpec): StageGroup {
    const group = this.app.engine?.groupOf(stage);
    if (!group) throw new UserError("a Reset came first, and has made the stages anew; call it again");
    return group;
  }

  #checkMayBegin(stage: StageSpec): void {
    const { pipeline } = this.#groupOf(stage).plan;
    if (this.#run) throw new UserError(`${this.#run.state.name} of ${this.#run.stage.path} is still running`);
    if (stage.kind === "publisher" && !inForce(pipeline, stage).enabled) throw new UserError("the stage is disabled");
    if (this.app.state === "idle" && this.app.recorder.isActive)
      throw new UserError("a recording is waiting for the next Start, and would take these frames; stop it first");
  }

  async #openTap(run: Run): Promise<void> {
    const { app } = this;
    const { tap } = run.thread;
    run.ownsAcquisition = tap.withholds = app.state === "idle";
    tap.open(app.counters.camera[CAMERA.nextNumber], run.ownsAcquisition ? 0 : now().unixSeconds);
    if (!run.ownsAcquisition) return;
    // The stage itself may be unfit for these frames. That is often why the action is called.
    const { recipes } = this.#groupOf(run.stage).plan.pipeline;
    const place = (recipes as StageSpec[]).indexOf(run.stage);
    await app.startForAction(place < 0 ? recipes : recipes.slice(0, place));
  }

  async #complete(run: Run, inputs: Params): Promise<void> {
    const { app } = this;
    const { stage, thread, state } = run;
    const { dataRoot, serverId } = app.settings;
    const log = app.logging.logger(loggerNameOf(stage));
    try {
      const taken = thread.take({ inputs, dataRoot, fileStem: `${serverId}_${stage.name}` });
      const outcome = await taken.finally(() => this.#stopOwnAcquisition(run));
      await app.inTurn(() => this.#putInForce(stage, outcome));
      Object.assign(state, { status: "Done", progress: 1, result: outcome.text ?? "" });
      log.info(`${state.name} is done: ${state.result}`);
    } catch (error) {
      const cause = app.state === "error" ? `${messageOf(error)}: ${app.systemErrorText}` : messageOf(error);
      Object.assign(state, run.isCancelled ? { status: "Cancelled" } : { status: "Failed", result: cause });
      if (!run.isCancelled) log.error(`${state.name} failed: ${cause}`);
    }
    this.#run = undefined;
    app.emit("change");
  }

  async #stopOwnAcquisition(run: Run): Promise<void> {
    // The camera stops first, so that none of the action's frames gets past the stage.
    if (run.ownsAcquisition && this.app.engine === run.engine) await this.app.stop(true).catch(() => {});
    await run.thread.close();
  }

  async #putInForce(stage: StageSpec, { params: changes, text }: ActionOutcome): Promise<void> {
    if (!changes) return;
    try {
      this.#groupOf(stage);
      const { params: shape } = this.app.settings.declarations.get(stage.path) as StageDeclaration;
      const params = parseInput(z.object(shape), { ...stage.params, ...changes });
      const fixed = Object.keys(changes).find((name) => isFixedParam(shape[name]));
      if (fixed) throw new UserError(`${fixed} comes only from the configuration`);
      await changeStages(this.app, stage, { params }, [stage]);
    } catch (error) {
      throw new UserError(`${text ?? "its outcome"} could not be put in force: ${messageOf(error)}`);
    }
  }
}

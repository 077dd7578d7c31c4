import { now } from "../base/clock.js";
import { messageOf, StateError, UserError } from "../base/errors.js";
import { parseInput } from "../base/input/schema.js";
import type { ActionStatus } from "../base/protocol/actions.js";
import { z } from "../base/zod.js";
import type { ActionThread } from "../engine/main/action-thread.js";
import type { Engine } from "../engine/main/engine.js";
import type { StageGroup } from "../engine/main/stage-group.js";
import { unitBefore } from "../engine/main/units.js";
import { CAMERA } from "../engine/shared/counter-layouts.js";
import { inForce, loggerNameOf, type Params, type StageSpec } from "../engine/shared/spec.js";
import type { FrameTap } from "../frames/tap.js";
import type { ActionOutcome } from "../plugin/actions.js";
import { isFixedParam } from "../plugin/params.js";
import { Operation } from "../service/operation.js";
import { declarationIn } from "./config/settings.js";
import type { Controller } from "./controller.js";
import type { Needs, NoteChange } from "./core.js";
import type { Recorder } from "./recording/recorder.js";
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
  name: string;
  /** Its result is the outcome's text. */
  operation: Operation<string>;
  engine: Engine;
  /** Of the pixels that come to the stage. */
  unit: string;
  thread: ActionThread;
  /** Whether the camera was started for this action, and has to be stopped after it. */
  ownsAcquisition: boolean;
}

export interface ActionParts {
  recorder: Pick<Recorder, "isActive">;
  controller: Pick<Controller, "startForAction">;
  noteChange: NoteChange;
}

/** Runs the actions of a camera's stages. Of those that need frames, one runs at a time. */
export class StageActions {
  readonly #latest = new WeakMap<StageSpec, Pick<Run, "name" | "operation">>();
  #run: Run | undefined;

  constructor(
    private readonly camera: Needs<
      "machine" | "state" | "engine" | "connectedEngine" | "settings" | "controls" | "counters" | "logging" | "emit"
    >,
    private readonly parts: ActionParts,
  ) {
    camera.machine.on("change", () => this.#onStateChange());
  }

  /** Refuses while the camera runs only for an action, whose stage lets no frame pass. */
  checkSharesFrames(): void {
    const run = this.#run;
    if (run?.ownsAcquisition)
      throw new StateError(
        `the camera is running only for ${run.name} of ${run.stage.path}; wait for it, or cancel it`,
      );
  }

  stateOf(stage: StageSpec): ActionState {
    const latest = this.#latest.get(stage);
    if (!latest) return NO_ACTION;
    const { status, progress = 0, result, failure } = latest.operation;
    return { name: latest.name, status, progress: status === "Done" ? 1 : progress, result: result ?? failure };
  }

  /** Runs an action that needs no frames, and returns its outcome's text. */
  run(stage: StageSpec, name: string, inputs: Params): Promise<string> {
    return this.camera.machine.inTurn(async () => {
      const outcome = await this.#groupOf(stage).act(stage, name, inputs);
      await this.#putInForce(stage, outcome);
      return outcome.text ?? "OK";
    }, ["ready", ...WITH_CAMERA]);
  }

  /** Begins an action that needs frames. An idle camera is started for it. */
  begin(stage: StageSpec, name: string, inputs: Params): Promise<void> {
    return this.camera.machine.inTurn(async () => {
      this.#checkMayBegin(stage);
      const engine = this.camera.connectedEngine;
      const unit = await unitBefore(stage, this.#groupOf(stage).plan.pipeline, engine.current.camera);
      const thread = engine.startActionThread(stage, name);
      const run = { stage, name, operation: operationOn(thread.tap), engine, unit, thread, ownsAcquisition: false };
      try {
        await thread.load();
        await this.#openTap(run);
      } catch (error) {
        await thread.close();
        throw error;
      }
      this.#run = run;
      this.#latest.set(stage, { name, operation: run.operation });
      this.#onStateChange();
      void run.operation.run(() => this.#take(run, inputs)).ended.then(() => this.#conclude(run));
    }, WITH_CAMERA);
  }

  cancel(stage: StageSpec): void {
    if (this.#run?.stage !== stage) throw new StateError("no action is running");
    this.#run.operation.cancel();
  }

  /** An action gets no more frames once its acquisition has ended. One that has all its frames goes on. */
  #onStateChange(): void {
    const run = this.#run;
    if (!run || this.camera.state === "acquiring") return;
    run.thread.tap.close();
    // In Error it still has to be stopped, or a reconnect would resume it.
    if (this.camera.state !== "error") run.ownsAcquisition = run.thread.tap.withholds = false;
  }

  #groupOf(stage: StageSpec): StageGroup {
    const group = this.camera.engine?.groupOf(stage);
    if (!group) throw new StateError("a Reset came first, and has made the stages anew; call it again");
    return group;
  }

  #checkMayBegin(stage: StageSpec): void {
    const { pipeline } = this.#groupOf(stage).plan;
    if (this.#run) throw new StateError(`${this.#run.name} of ${this.#run.stage.path} is still running`);
    if (stage.kind === "publisher" && !inForce(pipeline, stage).enabled) throw new StateError("the stage is disabled");
    if (this.camera.state === "idle" && this.parts.recorder.isActive)
      throw new StateError("a recording is waiting for the next Start, and would take these frames; stop it first");
  }

  async #openTap(run: Run): Promise<void> {
    const { state, counters } = this.camera;
    const { stage } = run;
    const { tap } = run.thread;
    run.ownsAcquisition = tap.withholds = state === "idle";
    tap.open(counters.camera[CAMERA.nextNumber], run.ownsAcquisition ? 0 : now().unixSeconds);
    if (!run.ownsAcquisition) return;
    // The stage itself may be unfit for these frames. That is often why the action is called.
    const { recipes } = this.#groupOf(stage).plan.pipeline;
    await this.parts.controller.startForAction(
      stage.kind === "recipe" ? recipes.slice(0, recipes.indexOf(stage)) : recipes,
    );
  }

  async #take(run: Run, inputs: Params): Promise<string> {
    const { machine, settings } = this.camera;
    const { stage, thread } = run;
    try {
      const taken = thread.take({
        inputs,
        unit: run.unit,
        dataRoot: settings.dataRoot,
        fileStem: `${settings.serverId}_${stage.name}`,
      });
      const outcome = await taken.finally(() => this.#stopOwnAcquisition(run));
      await machine.inTurn(() => this.#putInForce(stage, outcome));
      return outcome.text ?? "";
    } catch (error) {
      throw machine.state === "error" ? new UserError(`${messageOf(error)}: ${machine.errorText}`) : error;
    }
  }

  #conclude({ stage, name, operation }: Run): void {
    const log = this.camera.logging.logger(loggerNameOf(stage));
    if (operation.status === "Done") log.info(`${name} is done: ${operation.result}`);
    if (operation.status === "Failed") log.error(`${name} failed: ${operation.failure}`);
    this.#run = undefined;
    this.camera.emit("change");
  }

  async #stopOwnAcquisition(run: Run): Promise<void> {
    // The camera stops first, so that none of the action's frames gets past the stage.
    if (run.ownsAcquisition && this.camera.engine === run.engine) await this.camera.machine.stop().catch(() => {});
    await run.thread.close();
  }

  async #putInForce(stage: StageSpec, { params: changes, text }: ActionOutcome): Promise<void> {
    if (!changes) return;
    try {
      this.#groupOf(stage);
      const { params: shape } = declarationIn(this.camera.settings, stage);
      const params = parseInput(z.object(shape), { ...stage.params, ...changes });
      const fixed = Object.keys(changes).find((name) => isFixedParam(shape[name]));
      if (fixed) throw new UserError(`${fixed} comes only from the configuration`);
      await changeStages(this.camera, [{ stage, values: { params } }]);
      await this.parts.noteChange();
    } catch (error) {
      throw new UserError(`${text ?? "its outcome"} could not be put in force: ${messageOf(error)}`);
    }
  }
}

/** The operation outlives the action, so it holds on to the tap alone, and not to the engine with its pool. */
function operationOn(tap: FrameTap): Operation<string> {
  const operation = new Operation<string>(() => tap.progress);
  operation.signal.addEventListener("abort", () => tap.close());
  return operation;
}

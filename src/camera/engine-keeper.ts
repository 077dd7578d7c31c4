import { messageOf, UserError } from "../base/errors.js";
import { Engine } from "../engine/main/engine.js";
import { collectGarbage } from "../engine/main/garbage.js";
import { CameraAbsentError } from "../engine/main/plugin-error.js";
import { Acquisition, STOP_DRAIN_MS, type StateMachine } from "./acquisition.js";
import type { Controller } from "./controller.js";
import { Reconnector } from "./reconnector.js";
import type { State } from "./states.js";

interface Machine extends Omit<StateMachine, "rebuild"> {
  /** Starts an acquisition now. It is called in turn, and in Idle. */
  start(): Promise<void>;
}

/** Builds the controller's engine and takes it down again, and waits for a camera that is not there yet. */
export class EngineKeeper {
  /** Undefined also while the camera is being waited for, so that no command meets an engine that is half made. */
  engine: Engine | undefined;
  /** The acquisition of the present engine, also while its camera is being waited for. */
  acquisition: Acquisition | undefined;
  /** Set while the camera has not come yet, with whether it is to start acquiring when it does. */
  waiting: { starts: boolean } | undefined;
  readonly #reconnector = new Reconnector();
  #hadEngine = false;

  constructor(
    private readonly app: Controller,
    private readonly machine: Machine,
  ) {}

  async initialise(goal: State): Promise<void> {
    const { app, machine } = this;
    if (app.state === "exiting") return;
    if (this.#hadEngine) collectGarbage();
    this.#hadEngine = true;
    machine.enter("initialising");
    let earlyFailure: string | undefined;
    const engine: Engine = new Engine({
      spec: app.settings.engine,
      counters: app.counters,
      logs: app.logging,
      onFinished: () => void acquisition.end(true),
      onPublisherEvent: (group, event) =>
        event.kind === "view"
          ? app.emit("view", group.plan.stages[0].path, event.message)
          : app.recorder.onPublisherEvent(group, event),
      onFailure: (cause, isCameraLost) => {
        if (app.state === "initialising") earlyFailure ??= cause;
        else acquisition.fail(cause, isCameraLost);
      },
    });
    const acquisition: Acquisition = new Acquisition(engine, { ...machine, rebuild: this.#rebuild });
    const complete = async (): Promise<void> => {
      await engine.attach(await engine.prepare((chip) => app.controls.fitTo(chip).toSetup(chip)));
      // A worker may crash after its last reply, which no rejected call would report.
      if (earlyFailure) throw new UserError(earlyFailure);
      machine.enter(goal);
      await app.setups.onInitialised();
      app.emit("initialised");
    };
    [this.engine, this.acquisition] = [engine, acquisition];
    try {
      await engine.connect();
      await complete();
    } catch (failure) {
      const waits = failure instanceof CameraAbsentError && app.settings.waitsForCamera && !acquisition.isRetired;
      if (waits) this.#awaitCamera(engine, complete);
      await this.#fail(failure, waits);
    }
  }

  /** `reason` is why a recording that is still active ends. */
  async tearDown(drainMs: number, reason = "the application was reset"): Promise<void> {
    const { acquisition, app } = this;
    this.#reconnector.cancel();
    this.waiting = undefined;
    if (!acquisition) return;
    await acquisition.retire(drainMs);
    await app.recorder.finish(app.state === "exiting" ? "the application ended" : reason);
    await acquisition.engine.close();
    this.engine = this.acquisition = undefined;
  }

  readonly #rebuild = async (goal: State): Promise<void> => {
    const { app, machine } = this;
    machine.log.notice("the camera's frames have another size, so the pipelines are built anew");
    await this.tearDown(STOP_DRAIN_MS, "the camera's frames changed their size");
    app.controls.leaveChip();
    machine.enter("initialising", "");
    try {
      await this.initialise(goal === "ready" ? "ready" : "idle");
      if (goal === "acquiring") await machine.start();
    } catch (error) {
      if (this.waiting) this.waiting.starts = goal === "acquiring";
      if (app.state !== "error") machine.enter("error", `cannot acquire at the new size: ${messageOf(error)}`);
      machine.log.error(app.systemErrorText);
    }
  };

  async #fail(failure: unknown, waits = false): Promise<never> {
    const error = this.app.settings.explain(failure);
    if (!waits) await this.tearDown(0);
    this.machine.enter("error", `${messageOf(error)}${waits ? "; waiting for it" : ""}`);
    throw error;
  }

  #awaitCamera(engine: Engine, complete: () => Promise<void>): void {
    const { app, machine } = this;
    const waiting = { starts: false };
    [this.waiting, this.engine] = [waiting, undefined];
    const arrive = async (): Promise<void> => {
      [this.waiting, this.engine] = [undefined, engine];
      machine.log.notice("the camera has come");
      machine.enter("initialising", "");
      await complete().catch((failure) => this.#fail(failure));
      if (waiting.starts) await machine.start();
    };
    this.#reconnector.begin(
      async (isCancelled) => {
        await engine.connect();
        await machine.inTurn(async () => {
          if (!isCancelled()) await arrive().catch((error) => machine.log.error(messageOf(error)));
        });
      },
      (reason) => {
        machine.enter("error", `camera ${app.settings.engine.camera.name}: ${reason}; waiting for it`);
        machine.log.error(app.systemErrorText);
      },
    );
  }
}

import { messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { Engine } from "../engine/main/engine.js";
import { collectGarbage } from "../engine/main/garbage.js";
import { CameraAbsentError } from "../engine/shared/plugin-error.js";
import { Acquisition, STOP_DRAIN_MS } from "./acquisition.js";
import type { CameraCore } from "./core.js";
import { RECONNECTING, Reconnector } from "./reconnector.js";
import type { Recorder } from "./recording/recorder.js";
import type { State } from "./states.js";

export interface KeeperParts {
  recorder: Recorder;
  /** Starts an acquisition now. It is called in turn, and in Idle. */
  start(): Promise<void>;
  /** Runs in turn when a new engine is ready. If it throws, the engine is taken down again. */
  onInitialised(): Promise<void>;
}

/** Builds the camera's engine and takes it down again, and waits for a camera that is not there yet. */
export class EngineKeeper {
  readonly #log: Logger;
  /** Set while the camera has not come yet, with whether it is to start acquiring when it does. */
  waiting: { starts: boolean } | undefined;
  readonly #reconnector = new Reconnector();
  #hadEngine = false;

  constructor(
    private readonly core: CameraCore,
    private readonly parts: KeeperParts,
  ) {
    this.#log = core.logging.logger("app");
  }

  async initialise(goal: State): Promise<void> {
    const { core } = this;
    const { machine } = core;
    if (core.state === "exiting") return;
    if (this.#hadEngine) collectGarbage();
    this.#hadEngine = true;
    machine.enter("initialising");
    const { recorder } = this.parts;
    let earlyFailure: string | undefined;
    const engine: Engine = new Engine({
      spec: core.settings.engine,
      counters: core.counters,
      logs: core.logging,
      onFinished: () => void acquisition.onFinished(),
      onPublisherEvent: (group, event) =>
        event.kind === "view"
          ? core.emit("view", group.plan.stages[0].path, event.message)
          : recorder.onPublisherEvent(group, event),
      onFailure: (cause, isCameraLost) => {
        if (core.state === "initialising") earlyFailure ??= cause;
        else acquisition.fail(cause, isCameraLost);
      },
    });
    const acquisition: Acquisition = new Acquisition(engine, {
      machine,
      recorder,
      log: this.#log,
      rebuild: this.#rebuild,
    });
    const complete = async (): Promise<void> => {
      await engine.attach(await engine.prepare((chip) => core.controls.fitTo(chip).toSetup(chip)));
      // A worker may crash after its last reply, which no rejected call would report.
      if (earlyFailure) throw new UserError(earlyFailure);
      machine.enter(goal);
      await this.parts.onInitialised();
      core.emit("initialised");
    };
    core.engine = engine;
    core.acquisition = acquisition;
    try {
      await engine.connect();
      await complete();
    } catch (failure) {
      const waits = failure instanceof CameraAbsentError && core.settings.waitsForCamera && !acquisition.isRetired;
      if (waits) this.#awaitCamera(engine, complete);
      await this.#fail(failure, waits);
    }
  }

  /** `reason` is why a recording that is still active ends. */
  async tearDown(drainMs: number, reason = "the application was reset"): Promise<void> {
    const { core } = this;
    const { acquisition } = core;
    this.#reconnector.cancel();
    this.waiting = undefined;
    if (!acquisition) return;
    await acquisition.retire(drainMs);
    await this.parts.recorder.finish(core.state === "exiting" ? "the application ended" : reason);
    await acquisition.engine.close();
    core.engine = core.acquisition = undefined;
  }

  readonly #rebuild = async (goal: State): Promise<void> => {
    const { core } = this;
    const { machine } = core;
    this.#log.notice("the camera's frames have another size, so the pipelines are built anew");
    await this.tearDown(STOP_DRAIN_MS, "the camera's frames changed their size");
    core.controls.leaveChip();
    machine.enter("initialising", "");
    try {
      await this.initialise(goal === "ready" ? "ready" : "idle");
      if (goal === "acquiring") await this.parts.start();
    } catch (error) {
      if (this.waiting) this.waiting.starts = goal === "acquiring";
      if (core.state !== "error") machine.enter("error", `cannot acquire at the new size: ${messageOf(error)}`);
      this.#log.error(machine.errorText);
    }
  };

  async #fail(failure: unknown, waits = false): Promise<never> {
    const error = this.core.settings.explain(failure);
    if (!waits) await this.tearDown(0);
    this.core.machine.enter(
      "error",
      `${messageOf(error)}${waits ? "; waiting for it" : ""}`,
      waits ? RECONNECTING : undefined,
    );
    throw error;
  }

  #awaitCamera(engine: Engine, complete: () => Promise<void>): void {
    const { core } = this;
    const { machine } = core;
    const waiting = { starts: false };
    this.waiting = waiting;
    core.engine = undefined;
    const arrive = async (): Promise<void> => {
      this.waiting = undefined;
      core.engine = engine;
      this.#log.notice("the camera has come");
      machine.enter("initialising", "");
      await complete().catch((failure) => this.#fail(failure));
      if (waiting.starts) await this.parts.start();
    };
    this.#reconnector.begin(
      async (isCancelled) => {
        await engine.connect();
        await machine.inTurn(async () => {
          if (!isCancelled()) await arrive().catch((error) => this.#log.error(messageOf(error)));
        });
      },
      (reason) => {
        machine.enter("error", `camera ${core.settings.engine.camera.name}: ${reason}; waiting for it`, RECONNECTING);
        this.#log.error(machine.errorText);
      },
    );
  }
}

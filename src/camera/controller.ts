import { messageOf, StateError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { AcquisitionPlan, StageSpec } from "../engine/shared/spec.js";
import type { Transitions } from "../service/state-machine.js";
import { type Errand, STOP_DRAIN_MS } from "./acquisition.js";
import type { Settings } from "./config/settings.js";
import type { CameraCore } from "./core.js";
import { EngineKeeper } from "./engine-keeper.js";
import type { Recorder } from "./recording/recorder.js";
import type { Setups } from "./setups/setups.js";
import { checkStages } from "./stage-changes.js";
import { parseStartTime } from "./start-time.js";
import type { CameraMachine } from "./states.js";
import { OPERATIONAL } from "./states.js";

const SHUTDOWN_DRAIN_MS = 900;

export interface ControllerParts {
  recorder: Recorder;
  setups: Pick<Setups, "beforeReset" | "onSettings" | "onInitialised">;
  /** Reads the configuration again, at each Reset. */
  reloadSettings(): Promise<Settings>;
}

/** ENVision's commands, and the camera's work in each transition of the standard state machine. */
export class Controller {
  readonly #machine: CameraMachine;
  readonly #log: Logger;
  readonly #keeper: EngineKeeper;

  /** They run in turn, and the machine has checked the state. */
  readonly transitions = {
    init: async (): Promise<void> => {
      await this.#keeper.tearDown(0);
      await this.#keeper.initialise("ready").catch(this.#logAndThrow);
    },
    disable: async (): Promise<void> => {
      await this.#stop();
      if (this.#machine.state !== "idle") throw new StateError("the queues are still draining; try again");
      await this.parts.recorder.finish("the application was disabled");
    },
    reset: async (): Promise<void> => {
      const { reloadSettings, setups } = this.parts;
      // The files are read first, so that a mistake in one leaves a running camera alone.
      const settings = await reloadSettings();
      await setups.beforeReset();
      await this.#keeper.tearDown(STOP_DRAIN_MS);
      this.core.adopt(settings);
      setups.onSettings();
      this.core.emit("settings");
    },
    stop: (): Promise<void> => this.#stop(),
    exit: (): Promise<void> => this.#keeper.tearDown(SHUTDOWN_DRAIN_MS),
  } satisfies Transitions;

  constructor(
    private readonly core: CameraCore,
    private readonly parts: ControllerParts,
  ) {
    this.#machine = core.machine;
    this.#log = core.logging.logger("app");
    this.#keeper = new EngineKeeper(core, {
      recorder: parts.recorder,
      start: () => this.#start(0),
      onInitialised: () => parts.setups.onInitialised(),
    });
  }

  /** The first step after construction. It does not log a failure, which is for the caller to report. */
  boot(alwaysInitialises = false): Promise<void> {
    return this.#machine.inTurn(async () => {
      const { notices, autoInit } = this.core.settings;
      for (const notice of notices) this.#log.notice(notice);
      if (!autoInit && !alwaysInitialises) return;
      await this.#keeper.initialise("idle").catch((error) => {
        if (!this.#keeper.waiting) throw error;
        this.#log.error(this.#machine.errorText);
      });
    }, ["notReady"]);
  }

  /** Unlike `std.Reset`, it goes on to Idle with `auto_init`. */
  reset(): Promise<void> {
    return this.#machine.reset(async () => {
      if (this.core.settings.autoInit) await this.#keeper.initialise("idle").catch(this.#logAndThrow);
    });
  }

  setup(): Promise<void> {
    return this.#machine.inTurn(() => this.#setUp(), ["idle"]);
  }

  /** `time` is ISO 8601, or empty for now. */
  start(time = ""): Promise<void> {
    return this.#machine.inTurn(() => this.#start(parseStartTime(time)), ["idle"]);
  }

  /** Starts a continuous acquisition that only these stages have to suit. Call it in turn, and in Idle. */
  startForAction(stages: StageSpec[]): Promise<void> {
    return this.#start(0, Number.POSITIVE_INFINITY, stages);
  }

  /** Applies the `ctrl` values, but perhaps with another exposure time. Call it in turn, and in Idle. */
  setUpForExposure(exposureSeconds: number | undefined): Promise<void> {
    return this.#setUp(undefined, exposureSeconds);
  }

  /** Starts acquiring with the setup in force. Call it in turn, and in Idle. */
  async begin(plan: AcquisitionPlan, errand?: Errand): Promise<void> {
    await this.core.acquisition?.begin(plan, errand);
    if (this.#machine.state === "idle") this.#machine.enter("acquiring");
  }

  /** Starts now, or as soon as the camera that is being waited for has come. */
  async startWhenThere(): Promise<void> {
    if (this.#keeper.waiting) this.#keeper.waiting.starts = true;
    else await this.start();
  }

  /** Unlike `std.Stop`, it is refused while the camera is not operational. */
  stop(): Promise<void> {
    return this.#machine.inTurn(() => this.#stop(), OPERATIONAL);
  }

  /** Only the camera can say what it makes of a setup, so one that a stage refuses has to be taken back. */
  async #setUp(stages?: StageSpec[], exposureSeconds?: number): Promise<void> {
    const { connectedEngine: engine, controls, settings } = this.core;
    const { camera, wanted: former } = engine.current;
    await engine.setup(controls.toSetup(camera, exposureSeconds));
    try {
      await checkStages(engine, settings, stages);
    } catch (error) {
      await engine.setup(former);
      throw error;
    }
  }

  async #start(
    startSeconds: number,
    frameTarget = this.core.controls.frameTarget,
    stages?: StageSpec[],
  ): Promise<void> {
    await this.#setUp(stages);
    await this.begin({ frameTarget, startSeconds });
  }

  async #stop(): Promise<void> {
    if (this.#keeper.waiting) this.#keeper.waiting.starts = false;
    await this.core.acquisition?.stop();
  }

  readonly #logAndThrow = (error: unknown): never => {
    if (this.#machine.state !== "exiting") this.#log.error(messageOf(error));
    throw error;
  };
}

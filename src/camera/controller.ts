import { EventEmitter } from "node:events";
import { messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { Counters } from "../engine/main/counters.js";
import type { Engine } from "../engine/main/engine.js";
import type { StageSpec } from "../engine/shared/spec.js";
import type { CameraInfo, CameraSetup } from "../plugin/adapter.js";
import type { Value } from "../plugin/bindings.js";
import { CommandQueue } from "../service/command-queue.js";
import type { Logging } from "../service/logging.js";
import { STOP_DRAIN_MS } from "./acquisition.js";
import { FreeDisk } from "./alarms/free-disk.js";
import type { Settings } from "./config/settings.js";
import { Controls } from "./controls.js";
import { EngineKeeper } from "./engine-keeper.js";
import { NodeValues } from "./nodes/node-values.js";
import { Recorder } from "./recording/recorder.js";
import { Setups } from "./setups/setups.js";
import { StageActions } from "./stage-actions.js";
import { checkStages } from "./stage-changes.js";
import { parseStartTime } from "./start-time.js";
import { OPERATIONAL, SETTLED, STATES, type State } from "./states.js";

const SHUTDOWN_DRAIN_MS = 900;

export interface ControllerOptions {
  settings: Settings;
  /** Reads the configuration again, at each Reset. */
  reloadSettings(): Promise<Settings>;
  counters: Counters;
  logging: Logging;
}

interface Events {
  /** The state or a value has changed. */
  change: [];
  /** Reset has read new settings. */
  settings: [];
  /** A new engine is ready. */
  initialised: [];
  /** A live stage has a frame for viewers. */
  view: [stage: string, message: ArrayBuffer];
}

/** The camera's state machine. It runs the commands that change the state one at a time. */
export class Controller extends EventEmitter<Events> {
  state: State = "notReady";
  settings: Settings;
  controls: Controls;
  systemErrorText = "";
  readonly counters: Counters;
  readonly logging: Logging;
  readonly recorder: Recorder;
  readonly values: NodeValues = new NodeValues(this);
  readonly actions: StageActions = new StageActions(this);
  readonly setups: Setups;
  readonly disk = new FreeDisk();
  /** What has been written to those of the user's nodes that only store a value. */
  readonly userValues = new Map<string, Value>();
  /** A new object each time that the state Error is entered. */
  lastError: { text: string } | undefined;
  readonly #log: Logger;
  readonly #commands = new CommandQueue();
  readonly #keeper: EngineKeeper;

  constructor(private readonly options: ControllerOptions) {
    super();
    ({ settings: this.settings, counters: this.counters, logging: this.logging } = options);
    this.controls = new Controls({ ...this.settings.controls });
    this.#log = this.logging.logger("app");
    this.recorder = new Recorder(this.#log);
    this.#keeper = new EngineKeeper(this, {
      recorder: this.recorder,
      log: this.#log,
      state: () => this.state,
      enter: (state, errorText) => this.#enter(state, errorText),
      inTurn: (action) => this.#commands.run(action),
      start: () => this.#start(0),
    });
    this.setups = new Setups(this, this.#log);
  }

  get engine(): Engine | undefined {
    return this.#keeper.engine;
  }

  get areFramesDue(): boolean {
    return this.#keeper.acquisition?.areFramesDue === true;
  }

  /** The frame target of the running acquisition. */
  get frameTargetInForce(): number | undefined {
    return this.#keeper.acquisition?.frameTarget;
  }

  /** The first step after construction. It does not log a failure, which is for the caller to report. */
  boot(alwaysInitialises = false): Promise<void> {
    return this.#command(["notReady"], async () => {
      for (const notice of this.settings.notices) this.#log.notice(notice);
      if (!this.settings.autoInit && !alwaysInitialises) return;
      await this.#keeper.initialise("idle").catch((error) => {
        if (!this.#keeper.waiting) throw error;
        this.#log.error(this.systemErrorText);
      });
    });
  }

  init(): Promise<void> {
    return this.#command(["notReady", "ready"], async () => {
      await this.#keeper.tearDown(0);
      await this.#keeper.initialise("ready").catch(this.#logAndThrow);
    });
  }

  enable(): Promise<void> {
    return this.#command(["ready"], async () => this.#enter("idle"));
  }

  disable(): Promise<void> {
    return this.#command(["idle", "acquiring"], async () => {
      await this.#stop();
      if (this.state !== "idle") throw new UserError("the queues are still draining; try again");
      await this.recorder.finish("the application was disabled");
      if (this.state !== "idle") throw new UserError(this.systemErrorText);
      this.#enter("ready");
    });
  }

  /** With `auto_init` it goes on to Idle, unless `goal` says to stop at NotReady. */
  reset(goal?: "notReady"): Promise<void> {
    return this.#command(SETTLED, async () => {
      // The files are read first, so that a mistake in one leaves a running camera alone.
      const settings = await this.options.reloadSettings();
      await this.setups.beforeReset();
      await this.#keeper.tearDown(STOP_DRAIN_MS);
      this.settings = settings;
      this.controls = new Controls({ ...settings.controls });
      this.userValues.clear();
      this.setups.onSettings();
      this.#enter("notReady", "");
      this.emit("settings");
      if (!goal && settings.autoInit) await this.#keeper.initialise("idle").catch(this.#logAndThrow);
    });
  }

  setup(): Promise<void> {
    return this.#command(["idle"], () => this.#setUp());
  }

  /** `time` is ISO 8601, or empty for now. */
  start(time = ""): Promise<void> {
    return this.#command(["idle"], () => this.#start(parseStartTime(time)));
  }

  /** Starts a continuous acquisition that only these stages have to suit. Call it in turn, and in Idle. */
  startForAction(stages: StageSpec[]): Promise<void> {
    return this.#start(0, Number.POSITIVE_INFINITY, stages);
  }

  /** Starts now, or as soon as the camera that is being waited for has come. */
  async startWhenThere(): Promise<void> {
    if (this.#keeper.waiting) this.#keeper.waiting.starts = true;
    else await this.start();
  }

  /** ESO's standard interface takes a Stop in any state. */
  stop(inAnyState = false): Promise<void> {
    return this.#command(inAnyState ? SETTLED : OPERATIONAL, () => this.#stop());
  }

  /** Runs an action in its turn among the commands, so that it never meets an engine that is half made. */
  inTurn<Result>(action: () => Promise<Result>, allowed: readonly State[] = SETTLED): Promise<Result> {
    return this.#command(allowed, action);
  }

  /** The adapter's worker, for the camera's own parameters. */
  get device(): Engine["acquisition"] {
    return this.#connected.acquisition;
  }

  async writeToDevice(...request: Parameters<Engine["write"]>): Promise<void> {
    await this.#connected.write(...request);
    await this.setups.noteChange();
  }

  /** Shuts the engine down for good, without waiting behind other commands. */
  async exit(): Promise<void> {
    this.#enter("exiting");
    await this.#keeper.tearDown(SHUTDOWN_DRAIN_MS);
  }

  get #connected(): Engine {
    if (!this.engine || this.state === "initialising") throw new UserError("the camera is not connected");
    if (!this.engine.acquisition.worker.hasRoomForClients) throw new UserError("too many commands are waiting");
    return this.engine;
  }

  get #running(): Engine {
    return this.engine as Engine;
  }

  #command<Result>(allowed: readonly State[], action: () => Promise<Result>): Promise<Result> {
    return this.#commands.run(() => {
      if (allowed.includes(this.state)) return action();
      const cause = this.state === "error" ? ` (${this.systemErrorText}); call Reset` : "";
      throw new UserError(`not possible in the state ${STATES[this.state].status}${cause}`);
    });
  }

  /** Only the camera can say what it makes of a setup, so one that a stage refuses has to be taken back. */
  async #setUp(stages?: StageSpec[]): Promise<void> {
    const engine = this.#running;
    const former = engine.wanted as CameraSetup;
    await engine.setup(this.controls.toSetup(engine.camera as CameraInfo));
    try {
      await checkStages(engine, this.settings, stages);
    } catch (error) {
      await engine.setup(former);
      throw error;
    }
  }

  async #start(startSeconds: number, frameTarget = this.controls.frameTarget, stages?: StageSpec[]): Promise<void> {
    await this.#setUp(stages);
    await this.#keeper.acquisition?.begin({ frameTarget, startSeconds });
    if (this.state === "idle") this.#enter("acquiring");
  }

  async #stop(): Promise<void> {
    if (this.#keeper.waiting) this.#keeper.waiting.starts = false;
    await this.#keeper.acquisition?.stop();
  }

  readonly #logAndThrow = (error: unknown): never => {
    if (this.state !== "exiting") this.#log.error(messageOf(error));
    throw error;
  };

  #enter(state: State, errorText = this.systemErrorText): void {
    if (this.state === "exiting") return;
    if (state !== this.state) this.#log.info(`the state is ${STATES[state].status}`);
    [this.state, this.systemErrorText] = [state, errorText];
    if (state === "error") this.lastError = { text: errorText };
    this.actions.onStateChange();
    this.emit("change");
  }
}

import { EventEmitter } from "node:events";
import { within } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { Books } from "../pipeline/counters.js";
import { Engine } from "../pipeline/engine.js";
import type { CameraInfo, CameraSetup } from "../plugin/adapter.js";
import { CommandQueue } from "./command-queue.js";
import { Controls } from "./controls.js";
import { collectGarbage } from "./garbage.js";
import type { Logging } from "./logging.js";
import type { Settings } from "./settings.js";
import { parseStartTime } from "./start-time.js";
import { STATES, type State } from "./states.js";

/** Stop answers by then. Behind a slower stage the state stays Acquisition until the queues are empty. */
const STOP_DRAIN_MS = 5000;
const SHUTDOWN_DRAIN_MS = 900;

export interface ControllerOptions {
  settings: Settings;
  /** For Reset. */
  reloadSettings(): Promise<Settings>;
  books: Books;
  logging: Logging;
}

/** The state machine. It emits `change` for its state and values, and `settings` when Reset has read new ones. */
export class Controller extends EventEmitter<{ change: []; settings: [] }> {
  state: State = "notReady";
  settings: Settings;
  controls: Controls;
  engine: Engine | undefined;
  /** The setup in force. */
  actual: CameraSetup | undefined;
  rpcErrorText = "";
  systemErrorText = "";
  readonly books: Books;
  readonly logging: Logging;
  readonly #log: Logger;
  readonly #commands = new CommandQueue();
  /** Tells an acquisition from the next, for news of its end that comes late. */
  #acquisitionId = 0;

  constructor(private readonly options: ControllerOptions) {
    super();
    ({ settings: this.settings, books: this.books, logging: this.logging } = options);
    this.controls = new Controls({ ...this.settings.controls });
    this.#log = this.logging.logger("app");
  }

  /** Runs a client's request, and keeps the reason of a refusal in `rpcErrorText`. */
  async answer<Result>(name: string, request: () => Result | Promise<Result>): Promise<Result> {
    try {
      const result = await request();
      this.rpcErrorText = "";
      return result;
    } catch (error) {
      this.rpcErrorText = `${name}: ${messageOf(error)}`;
      this.#log.warn(`refused ${this.rpcErrorText}`);
      throw error;
    } finally {
      this.emit("change");
    }
  }

  /** From not ready to idle. */
  boot(): Promise<void> {
    return this.#command(["notReady"], () => this.#initialise("idle"));
  }

  reset(): Promise<void> {
    return this.#command(["notReady", "ready", "idle", "acquiring", "error"], async () => {
      // First, so that a mistake in a file leaves a running camera alone.
      const settings = await this.options.reloadSettings();
      await this.#tearDown(STOP_DRAIN_MS);
      collectGarbage();
      this.settings = settings;
      this.controls = new Controls({ ...settings.controls });
      this.systemErrorText = "";
      this.#enter("notReady");
      this.emit("settings");
      await this.#initialise("idle").catch((error) => {
        this.#log.error(messageOf(error));
        throw error;
      });
    });
  }

  setup(): Promise<void> {
    return this.#command(["idle"], async () => {
      this.actual = await this.#running.setup(this.#wantedSetup);
    });
  }

  /** `time` is ISO 8601, or empty for now. */
  start(time = ""): Promise<void> {
    return this.#command(["idle"], async () => {
      const startSeconds = time.trim() === "" ? 0 : parseStartTime(time);
      this.#acquisitionId++;
      this.actual = await this.#running.start({
        setup: this.#wantedSetup,
        frameTarget: this.controls.frameTarget,
        startSeconds,
      });
      if (this.state === "idle") this.#enter("acquiring");
    });
  }

  stop(): Promise<void> {
    return this.#command(["idle", "acquiring", "error"], async () => {
      if (this.state !== "acquiring") return;
      await this.#running.stop().catch((error) => {
        this.#fail(`the camera did not stop: ${messageOf(error)}`);
        throw error;
      });
      await within(STOP_DRAIN_MS, this.#idleOnceDrained(this.#acquisitionId));
    });
  }

  /** Does not wait its turn behind other commands. */
  async exit(): Promise<void> {
    this.#enter("exiting");
    await this.#tearDown(SHUTDOWN_DRAIN_MS);
  }

  get #running(): Engine {
    return this.engine as Engine;
  }

  get #wantedSetup(): CameraSetup {
    return this.controls.toSetup(this.#running.camera as CameraInfo);
  }

  #command(allowed: readonly State[], action: () => Promise<void>): Promise<void> {
    return this.#commands.run(() => {
      if (allowed.includes(this.state)) return action();
      const cause = this.state === "error" ? ` (${this.systemErrorText}); call Reset` : "";
      throw new UserError(`not possible in the state ${STATES[this.state].status}${cause}`);
    });
  }

  async #initialise(goal: State): Promise<void> {
    if (this.state === "exiting") return;
    this.#enter("initialising");
    const engine = new Engine({
      spec: this.settings.engine,
      books: this.books,
      logs: this.logging,
      onFinished: () => void this.#idleOnceDrained(this.#acquisitionId),
      // While initialising, the failed call carries the cause.
      onFailure: (cause) => this.state !== "initialising" && this.#fail(cause),
    });
    this.engine = engine;
    try {
      this.controls.fitTo(await engine.initialise());
      this.actual = await engine.setup(this.#wantedSetup);
    } catch (error) {
      await this.#tearDown(0);
      this.systemErrorText = messageOf(error);
      this.#enter("error");
      throw error;
    }
    this.#enter(goal);
  }

  async #tearDown(drainMs: number): Promise<void> {
    const { engine } = this;
    if (!engine) return;
    const stopped = engine.stop().catch(() => {});
    await within(
      drainMs,
      stopped.then(() => engine.drain()),
    );
    await engine.close();
    this.engine = undefined;
  }

  async #idleOnceDrained(acquisitionId: number): Promise<void> {
    await this.engine?.drain();
    if (this.state === "acquiring" && acquisitionId === this.#acquisitionId) this.#enter("idle");
  }

  #fail(cause: string): void {
    if (this.state === "error" || this.state === "exiting") return;
    this.#log.error(cause);
    this.systemErrorText = cause;
    this.#enter("error");
    this.engine?.stop().catch(() => {});
  }

  #enter(state: State): void {
    if (this.state === "exiting") return;
    this.state = state;
    this.#log.info(`the state is ${STATES[state].status}`);
    this.emit("change");
  }
}

import { within } from "../base/clock.js";
import { messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { Engine } from "../engine/main/engine.js";
import type { AcquisitionPlan } from "../engine/shared/spec.js";
import { RECONNECTING, Reconnector } from "./reconnector.js";
import type { Recorder } from "./recording/recorder.js";
import type { CameraMachine, State } from "./states.js";

/** How long Stop waits for the queues. Behind a slower stage, the state stays Acquisition until they are empty. */
export const STOP_DRAIN_MS = 5000;
/** How long Stop waits for the camera to confirm. */
const STOP_CAMERA_MS = 1500;

export interface AcquisitionParts {
  machine: CameraMachine;
  recorder: Pick<Recorder, "onAcquisitionStart" | "onAcquisitionEnd" | "onFailure">;
  log: Logger;
  /** Makes a new engine for a camera that has changed its size, and goes on to that state. Call it in turn. */
  rebuild(goal: State): Promise<void>;
}

/** The one piece of work for which an idle camera was started. No reconnect resumes such an acquisition. */
export interface Errand {
  /** Asked when the frames of the plan have gone through the pipelines, which may have made fewer of them. */
  wantsMore(): boolean;
  /** Runs just before Idle, also when a lost camera is back. It must not throw. */
  putBack(): Promise<void>;
}

/** Starts and ends the acquisitions of one engine, and brings its camera back when that is lost. */
export class Acquisition {
  /** Whether the engine is being shut down, or has been. */
  isRetired = false;
  /** The draining at the end of an acquisition. It is set once the camera has taken the last frame. */
  #ending: Promise<void> | undefined;
  #plan: AcquisitionPlan = { frameTarget: 0, startSeconds: 0 };
  #errand: Errand | undefined;
  #isStopping = false;
  /** Whether a reconnect resumes the acquisition, as it does a continuous one that nobody has stopped. */
  #resumes = false;
  /** Why a lost camera did not confirm its stop, if it did not. It may then still be acquiring. */
  #stopFailure: Promise<string | undefined> | undefined;
  readonly #reconnector = new Reconnector();

  constructor(
    readonly engine: Engine,
    private readonly parts: AcquisitionParts,
  ) {}

  /** False before a timed start, and while the queues drain at the end. */
  get areFramesDue(): boolean {
    return this.#isAcquiring && !this.#ending && Date.now() / 1000 >= this.#plan.startSeconds;
  }

  get frameTarget(): number | undefined {
    return this.#isAcquiring ? this.#plan.frameTarget : undefined;
  }

  async begin(plan: AcquisitionPlan, errand?: Errand): Promise<void> {
    this.#ending = undefined;
    this.#errand = errand;
    this.#isStopping = false;
    await this.engine.start(plan);
    this.#plan = plan;
    this.#resumes = plan.frameTarget === Number.POSITIVE_INFINITY && !errand;
    this.parts.recorder.onAcquisitionStart();
  }

  /** Throws if the camera may still be acquiring. No reconnect resumes the acquisition in any case. */
  async stop(): Promise<void> {
    this.#resumes = false;
    this.#isStopping = true;
    if (this.#isAcquiring) {
      const stopped = this.engine.stop().then(
        () => true,
        (error) => this.fail(`the camera did not stop: ${messageOf(error)}`, true),
      );
      const ended = stopped.then(() => (this.#isAcquiring ? this.#end() : undefined));
      if (await within(STOP_CAMERA_MS, stopped)) await within(STOP_DRAIN_MS, ended);
    }
    const failure = this.#stopFailure && (await within(STOP_CAMERA_MS, this.#stopFailure));
    if (failure) throw new UserError(`the camera may still be acquiring: ${failure}`);
  }

  /** It leaves a later acquisition alone. A camera that does not stop shows that by its state. */
  async stopErrand(errand: Errand): Promise<void> {
    if (errand === this.#errand) await this.stop().catch(() => {});
  }

  /** A finite acquisition has taken its last frame. */
  async onFinished(): Promise<void> {
    const errand = this.#errand;
    if (errand) await this.engine.drain();
    if (errand !== this.#errand) return;
    if (!this.#isAcquiring || this.#isStopping || !errand?.wantsMore()) return this.#end(true);
    this.#plan = { frameTarget: Number.POSITIVE_INFINITY, startSeconds: 0, isResumed: true };
    await this.engine.acquisition.call("startAgain", this.#plan).catch((error) => this.fail(messageOf(error), true));
  }

  fail(cause: string, isCameraLost = false): void {
    const { engine } = this;
    const { machine, recorder } = this.parts;
    const former = machine.state;
    if (isCameraLost && (former === "error" || this.isRetired)) return;
    this.#reconnector.cancel();
    // If the acquisition will resume by itself, its recording stays active and gets a gap.
    if (isCameraLost && this.#resumes) recorder.onAcquisitionEnd(false);
    else recorder.onFailure(cause);
    if (this.isRetired) return;
    this.#showError(cause, isCameraLost);
    const stopFailure = engine.stop().then(() => undefined, messageOf);
    const settled = stopFailure.then(() => engine.drain()).then(() => engine.deactivate());
    if (!isCameraLost) return;
    this.#stopFailure = stopFailure;
    this.#reconnector.begin(
      async (isCancelled) => {
        await settled;
        const isSameSize = await engine.reconnect();
        await machine.inTurn(() => this.#recover(former, isSameSize, isCancelled));
      },
      (reason) => this.#showError(`${cause}; cannot reconnect: ${reason}`, !reason.endsWith("call Reset")),
    );
  }

  /** Stops the camera for good, and gives the queues `drainMs` to empty. */
  async retire(drainMs: number): Promise<void> {
    this.isRetired = true;
    this.#resumes = false;
    this.#reconnector.cancel();
    const stopped = this.engine.stop().catch(() => {});
    await within(
      drainMs,
      stopped.then(() => this.engine.drain()),
    );
  }

  get #isAcquiring(): boolean {
    return this.parts.machine.state === "acquiring" && !this.isRetired;
  }

  /** Goes to Idle once the queues are empty. */
  #end(wasFinite = false): Promise<void> {
    this.#ending ??= (async () => {
      await this.engine.drain();
      await this.engine.deactivate();
      if (this.#isAcquiring) await this.#errand?.putBack();
      if (!this.#isAcquiring) return;
      this.parts.recorder.onAcquisitionEnd(wasFinite);
      this.parts.machine.enter("idle");
    })();
    return this.#ending;
  }

  #showError(text: string, isReconnecting: boolean): void {
    this.parts.log.error(text);
    this.parts.machine.enter("error", text, isReconnecting ? RECONNECTING : undefined);
  }

  async #recover(former: State, isSameSize: boolean, isCancelled: () => boolean): Promise<void> {
    if (isCancelled()) return;
    const resumes = former === "acquiring" && this.#resumes;
    const goal = resumes ? "acquiring" : former === "ready" ? "ready" : "idle";
    if (!isSameSize) return this.parts.rebuild(goal);
    this.#stopFailure = undefined;
    if (resumes) await this.begin({ ...this.#plan, isResumed: true });
    else if (former === "acquiring") await this.#errand?.putBack();
    if (isCancelled()) return;
    this.parts.log.notice(resumes ? "the camera is back, and acquires again" : "the camera is back");
    this.parts.machine.enter(goal, "");
  }
}

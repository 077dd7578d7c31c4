import { now } from "../../../base/clock.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import { describeFailure } from "../../../plugin/failures.js";
import type { ComingFrames } from "../../../plugin/plugin.js";
import type { RecordingEstimate, RecordingRequest } from "../../../plugin/publisher.js";
import { PROGRESS, STAGE } from "../../shared/counter-layouts.js";
import type { StageSettings } from "../../shared/spec.js";
import type { GroupWiring } from "../../shared/wiring.js";
import { HeldFrames } from "../held-frames.js";
import type { Inbox } from "../inbox.js";
import PublisherRole from "./publisher-role.js";

/**
 * - waiting: for the recording's start time
 * - stopping: takes no new frames, and still writes those that it has accepted
 * - ending: writes no more
 */
type Phase = "off" | "waiting" | "recording" | "stopping" | "ending";

/**
 * Runs a publisher that records. Frames move from the queue to the held frames, which between recordings are the
 * pre-trigger history. The oldest held frame is written first, so the queue keeps moving while that history is written.
 */
export default class RecorderRole extends PublisherRole {
  #phase: Phase = "off";
  #held!: HeldFrames;
  /** How many of the held frames are from before the trigger, and so are counted already. */
  #fromHistory = 0;
  #progress: Float64Array = new Float64Array();
  #startSeconds = 0;
  #frameLimit = 0;
  #failure: string | undefined;
  #lastNumber = Number.NaN;
  /**
   * The stretches of camera frame numbers that belong to the recording, oldest first. They decide, and not the moment
   * at which a frame gets here: it may have been queued in a recipe since before the command. A frame that was
   * made of several has the number of the last one, so it also has to have begun at `sinceSeconds` or later.
   */
  #stretches: { from: number; until: number; sinceSeconds: number }[] = [];
  /** The numbers of the first frames after pauses. The gap before such a frame is no loss. */
  readonly #resumeNumbers = new Set<number>();
  /** Whether a pause has ended, and no frame has been taken since. */
  #hasResumed = false;

  /** Start and Stop do nothing here, because a recording may span several acquisitions. */
  override async activate(): Promise<void> {}
  override async deactivate(): Promise<void> {}

  async record(
    request: RecordingRequest,
    startSeconds: number,
    from: number,
    progress: Float64Array,
  ): Promise<RecordingEstimate> {
    const { plugin, context } = this.stage;
    const sinceSeconds = Math.max(startSeconds, now().unixSeconds);
    const recording = {
      ...request,
      isAborted: false,
      addFile: (path: string): void => this.link.emit({ kind: "file", path }),
      reportSize(bytes: number): void {
        progress[PROGRESS.bytes] = bytes;
      },
    };
    Object.assign(context, { recording });
    await this.stage.activate();
    const estimate = plugin.estimate?.(context) ?? { frames: request.frames ?? 0, secondsPerFrame: 1 / request.rateHz };
    [this.#progress, this.#startSeconds, this.#failure] = [progress, startSeconds, undefined];
    this.#stretches = [{ from, until: Number.POSITIVE_INFINITY, sinceSeconds }];
    this.#frameLimit = estimate.frames || Number.POSITIVE_INFINITY;
    if (startSeconds > now().unixSeconds) this.#enter("waiting");
    else this.#trigger();
    return estimate;
  }

  /** Leaves out the camera's frames from this number on. */
  cutOff(until: number): void {
    const last = this.#stretches.at(-1);
    if (last) last.until = Math.min(last.until, until);
  }

  resume(from: number): void {
    // Empty stretches are dropped, so that pausing again and again without frames takes no memory.
    this.#stretches = [
      ...this.#stretches.filter((each) => each.from < each.until),
      { from, until: Number.POSITIVE_INFINITY, sinceSeconds: Math.max(this.#startSeconds, now().unixSeconds) },
    ];
  }

  override async apply(index: number, settings: StageSettings, coming: ComingFrames[]): Promise<void> {
    await super.apply(index, settings, coming);
    // A history with a hole in it would not be the frames before the trigger.
    if (this.#phase === "off") this.#held?.keep(this.wantsFrames ? this.#historyLength : 0);
  }

  /** Takes no more frames. Those that are in the queue now are still written. */
  stopRecording(): void {
    if (this.#phase === "waiting") this.#endNow();
    else if (this.#phase === "recording") this.#enter("stopping");
  }

  abort(): void {
    if (this.#phase === "off") return;
    Object.assign(this.stage.context.recording ?? {}, { isAborted: true });
    this.#endNow();
  }

  async updateKeywords(cards: string[]): Promise<void> {
    if (this.#phase === "off") return;
    Object.assign(this.stage.context.recording ?? {}, { cards });
    await this.stage.plugin.updateKeywords?.(this.stage.context);
  }

  override async dismantle(): Promise<void> {
    if (this.#phase !== "off") await this.#end();
    await super.dismantle();
  }

  override step(): undefined | Promise<void> {
    const { inbox } = this;
    if (!inbox) return this.link.idle();
    if (this.#phase === "ending") return this.#end();
    while (!this.#held.isFull && inbox.take()) this.#takeIn(inbox);
    if (this.#isWriting && this.#held.length > 0) {
      if (!this.current) this.begin(this.#held.oldest);
      return this.publishCurrent();
    }
    return this.#phase === "stopping" ? this.#end() : inbox.wait();
  }

  protected override connect(pool: FramePool, wiring: GroupWiring): void {
    this.#held = new HeldFrames(this.#historyLength + 1);
    super.connect(pool, wiring);
  }

  protected override get wantsFrames(): boolean {
    const keepsHistory = this.#phase === "off" && this.#historyLength > 0;
    return this.stage.enabled && (keepsHistory || this.#phase === "waiting" || this.#phase === "recording");
  }

  protected override settle(counter: number, error?: unknown): void {
    const progress = this.#progress;
    const { number, timeSeconds } = this.#held.oldest;
    if (counter === STAGE.frames) {
      if (progress[PROGRESS.frames]++ === 0) progress[PROGRESS.firstSeconds] = timeSeconds;
      progress[PROGRESS.lastSeconds] = timeSeconds;
    }
    if (this.#resumeNumbers.delete(number)) this.#lastNumber = Number.NaN;
    if (number > this.#lastNumber + 1) progress[PROGRESS.missing] += number - this.#lastNumber - 1;
    this.#lastNumber = number;
    this.#dropOldest(counter);
    if (counter === STAGE.failed) this.#failure = describeFailure(error);
    if (counter === STAGE.failed || progress[PROGRESS.frames] === this.#frameLimit) this.#enter("ending");
  }

  get #historyLength(): number {
    return this.stage.plugin.preTrigger?.(this.stage.context.params) ?? 0;
  }

  get #isWriting(): boolean {
    return this.#phase === "recording" || this.#phase === "stopping";
  }

  #enter(phase: Phase): void {
    this.#phase = phase;
    this.updateGate();
  }

  #trigger(): void {
    this.#held.keep(Math.min(this.#historyLength, this.#frameLimit));
    this.#fromHistory = this.#held.length;
    this.#lastNumber = Number.NaN;
    this.#enter("recording");
  }

  #takeIn(inbox: Inbox): void {
    const slot = inbox.slot as Slot;
    if (this.#phase === "waiting" && slot.timeSeconds >= this.#startSeconds) this.#trigger();
    if (this.#isWriting && !this.#belongs(slot)) {
      this.counters[STAGE.consumed]++;
    } else {
      this.#held.add(slot);
      this.counters[this.#isWriting ? STAGE.held : STAGE.consumed]++;
      if (!this.#isWriting) this.#held.keep(this.#historyLength);
    }
    inbox.finish();
  }

  #belongs(slot: Slot): boolean {
    const { cameraNumber } = slot;
    while (this.#stretches.length > 1 && cameraNumber >= this.#stretches[1].from) {
      this.#stretches.shift();
      this.#hasResumed = true;
    }
    const { from, until, sinceSeconds } = this.#stretches[0];
    const isEarly =
      cameraNumber < from ||
      (this.#startSeconds > 0 && slot.timeSeconds < this.#startSeconds) ||
      (slot.isCombined && slot.hostStartSeconds < sinceSeconds);
    // With a pre-trigger history an early frame is taken too, or there would be a gap after the history.
    const belongs = cameraNumber < until && (!isEarly || this.#historyLength > 0);
    if (belongs && this.#hasResumed) this.#resumeNumbers.add(slot.number);
    this.#hasResumed &&= !belongs;
    return belongs;
  }

  #dropOldest(counter: number): void {
    this.current = undefined;
    this.#held.keep(this.#held.length - 1);
    if (this.#fromHistory > 0) this.#fromHistory--;
    else {
      this.counters[counter]++;
      this.counters[STAGE.held]--;
    }
  }

  #endNow(): void {
    // Before the trigger the held frames are history, and counted already.
    if (this.#phase === "waiting") this.#held.keep(0);
    this.#enter("ending");
  }

  async #end(): Promise<void> {
    this.#enter("ending");
    while (this.#held.length > 0) this.#dropOldest(STAGE.consumed);
    // The queue is emptied before the file is closed, which is slow, so that the stage before it can go on.
    for (; this.inbox?.take(); this.inbox.finish()) this.counters[STAGE.consumed]++;
    await this.stage.deactivate().catch((error) => {
      const message = describeFailure(error);
      this.#failure = this.#failure && this.#failure !== message ? `${this.#failure}; ${message}` : message;
    });
    Object.assign(this.stage.context, { recording: undefined });
    this.#resumeNumbers.clear();
    this.#enter("off");
    this.link.emit({ kind: "recorded", failure: this.#failure });
  }
}

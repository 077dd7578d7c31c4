import { now } from "../../../base/clock.js";
import { ArgumentError } from "../../../base/errors.js";
import { LIVE_VALUE_TIMEOUT_MS } from "../../../fits/keyword-rules.js";
import type { FramePool } from "../../../frames/pool.js";
import type { Slot } from "../../../frames/slot.js";
import { describeFailure } from "../../../plugin/failures.js";
import { preTriggerOf, recorderHooksOf } from "../../../plugin/groups.js";
import type { Provenance } from "../../../plugin/provenance.js";
import type { RecordingEstimate, RecordingRequest, RecordingSession } from "../../../plugin/publisher.js";
import type { ProvenanceNote, RecorderCommands, StageCommands } from "../../shared/commands.js";
import { PROGRESS, STAGE } from "../../shared/counter-layouts.js";
import type { SentFailure } from "../../shared/plugin-error.js";
import type { PublisherSpec } from "../../shared/spec.js";
import type { GroupWiring, StageInput } from "../../shared/wiring.js";
import { HeldFrames } from "../held-frames.js";
import type { HostedPublisher } from "../hosts/hosted-publisher.js";
import type { Inbox } from "../inbox.js";
import { ProvenanceLog } from "../provenance-log.js";
import { RecordingSpan } from "../recording-span.js";
import PublisherRole from "./publisher-role.js";

/**
 * - waiting: for the recording's start time
 * - stopping: takes no new frames, and still writes those that it has accepted
 * - ending: writes no more
 * - closing: waits for the keywords of its end
 */
type Phase = "off" | "waiting" | "recording" | "stopping" | "ending" | "closing";

/** The main thread gives up on a live value sooner, so this runs out only if that thread is held up. */
const KEYWORD_WAIT_MS = 4 * LIVE_VALUE_TIMEOUT_MS;

/**
 * Runs a publisher that records. Frames move from the queue to the held frames, which between recordings are the
 * pre-trigger history. The oldest held frame is written first, so the queue keeps moving while that history is written.
 */
export default class RecorderRole extends PublisherRole implements RecorderCommands {
  #phase: Phase = "off";
  #held = new HeldFrames(1);
  /** How many frames from before a trigger it wants now, and for how many the pool was sized. */
  #historyLength = 0;
  #historyLimit = 0;
  /** How many of the held frames are from before the trigger, and so are counted already. */
  #fromHistory = 0;
  #progress: Float64Array = new Float64Array();
  #frameLimit = 0;
  #failure: string | undefined;
  #lastNumber = Number.NaN;
  #hasSharedFrames = false;
  #isReplayed = false;
  #isBehindSelection = false;
  #span = new RecordingSpan(0, 0, { rateHz: 1 });
  #provenance = new ProvenanceLog([], () => {});
  #closeAtMs = 0;

  /** Start and Stop do nothing here, because a recording may span several acquisitions. */
  override async activate(): Promise<void> {}
  override async deactivate(): Promise<void> {}

  async record(
    request: RecordingRequest,
    startSeconds: number,
    from: number,
    progress: Float64Array,
    startsCamera = false,
  ): Promise<RecordingEstimate> {
    const span = new RecordingSpan(from, startSeconds, request, this.#isBehindSelection, startsCamera);
    const recording = {
      ...request,
      isAborted: false,
      addFile: (path: string): void => this.link.emit({ kind: "file", path }),
      reportSize(bytes: number): void {
        progress[PROGRESS.bytes] = bytes;
      },
      provenance: () => this.provenanceOf(this.current),
    };
    const estimate = await this.#activateFor(recording);
    this.#progress = progress;
    this.#failure = undefined;
    this.#span = span;
    this.#frameLimit = estimate.frames || Number.POSITIVE_INFINITY;
    if (startSeconds > now().unixSeconds) this.#enter("waiting");
    else this.#trigger();
    return estimate;
  }

  cutOff(until: number): void {
    this.#span.cutOff(until);
  }

  resume(from: number): void {
    this.#span.resume(from);
  }

  note(notes: ProvenanceNote[], count: number, made: Float64Array): void {
    this.#provenance.add(notes, count, made);
  }

  override async apply(...change: Parameters<StageCommands["apply"]>): Promise<SentFailure | undefined> {
    const { plugin, context } = this.stage;
    const wanted = preTriggerOf(plugin, change[1].params);
    // A longer history would take all the places that the frames need in order to pass.
    if (wanted > this.#historyLimit)
      throw new ArgumentError(
        `the pool was sized for ${this.#historyLimit} frames before a trigger; set more in the configuration`,
      );
    const unfitness = await super.apply(...change);
    this.#historyLength = preTriggerOf(plugin, context.params);
    this.updateGate();
    // A history with a hole in it would not be the frames before the trigger.
    if (this.#phase === "off") this.#held.keep(this.wantsFrames ? this.#historyLength : 0);
    return unfitness;
  }

  stopRecording(): void {
    if (this.#phase === "waiting") this.#endNow();
    else if (this.#phase === "recording") this.#enter("stopping");
  }

  abort(): void {
    if (this.#phase === "off") return;
    Object.assign(this.stage.context.recording ?? {}, { isAborted: true });
    this.#endNow();
  }

  async updateKeywords(cards: string[], areLast: boolean): Promise<void> {
    if (this.#phase === "off") return;
    if (areLast) this.#closeAtMs = 0;
    Object.assign(this.stage.context.recording ?? {}, { cards });
    await recorderHooksOf(this.stage.plugin).updateKeywords?.(this.stage.context);
  }

  override async dismantle(): Promise<void> {
    if (this.#phase !== "off") await this.#close();
    await super.dismantle();
  }

  override step(): undefined | Promise<void> {
    const { inbox } = this;
    if (!inbox) return this.link.idle();
    if (this.#phase === "ending") return this.#end();
    if (this.#phase === "closing") return this.#awaitKeywords();
    while (!this.#held.isFull && this.#takeIn(inbox));
    if (this.#isWriting && this.#held.length > 0) {
      if (this.#provenance.isBehind) return void this.link.wait(Number.POSITIVE_INFINITY);
      return this.publish(this.current ?? this.begin(this.#held.oldest));
    }
    if (this.#phase === "stopping" || (this.#phase === "recording" && this.#span.isOver)) return this.#end();
    // A recording with a duration has to end by itself, also if no frame comes to wake it.
    return this.#phase === "recording" && this.#span.isTimed
      ? void this.link.wait(Number.POSITIVE_INFINITY)
      : inbox.wait();
  }

  protected override host(index: number, spec: PublisherSpec, input: StageInput): Promise<HostedPublisher> {
    this.#hasSharedFrames = spec.hasSharedFrames === true;
    this.#isBehindSelection = spec.isBehindSelection === true;
    this.#isReplayed = spec.isReplayed === true;
    this.#provenance = new ProvenanceLog(input.columns, () => this.link.sleep(0));
    return super.host(index, spec, input);
  }

  protected override provenanceOf(slot: Slot | undefined): Provenance {
    if (!slot) throw new Error("a provenance is known only while a frame is published");
    return this.#provenance.of(slot);
  }

  protected override connect(pool: FramePool, wiring: GroupWiring): void {
    this.#historyLength = this.#historyLimit = preTriggerOf(this.stage.plugin, this.stage.context.params);
    this.#held = new HeldFrames(this.#historyLimit + 1);
    super.connect(pool, wiring);
  }

  protected override get wantsFrames(): boolean {
    const keepsHistory = this.#phase === "off" && this.#historyLength > 0;
    return this.stage.enabled && (keepsHistory || this.#phase === "waiting" || this.#phase === "recording");
  }

  protected override settle(counter: number, error?: unknown): void {
    const progress = this.#progress;
    const { number, cameraNumber, timeSeconds } = this.#held.oldest;
    if (counter === STAGE.frames) {
      if (progress[PROGRESS.frames]++ === 0) this.#noteFirst(this.#held.oldest);
      progress[PROGRESS.lastSeconds] = timeSeconds;
      progress[PROGRESS.elapsedSeconds] = this.#span.elapsedSeconds;
    }
    if (this.#span.resumeNumbers.delete(number)) this.#lastNumber = Number.NaN;
    // Shared frames have gaps in their own numbers where other programs took some.
    const counted = this.#hasSharedFrames ? cameraNumber : number;
    if (counted > this.#lastNumber + 1) progress[PROGRESS.missing] += counted - this.#lastNumber - 1;
    this.#lastNumber = counted;
    this.#dropOldest(counter);
    if (counter === STAGE.failed) this.#failure = describeFailure(error);
    if (counter === STAGE.failed || progress[PROGRESS.frames] === this.#frameLimit) this.#enter("ending");
  }

  get #isWriting(): boolean {
    return this.#phase === "recording" || this.#phase === "stopping";
  }

  /** Whether frames from before the recording belong in it. */
  get #takesEarly(): boolean {
    return (this.#historyLength > 0 && !this.#span.isExposure) || this.#isReplayed;
  }

  #noteFirst(slot: Slot): void {
    this.#progress[PROGRESS.firstSeconds] = slot.timeSeconds;
    if (!this.#takesEarly) this.#progress[PROGRESS.earlySeconds] = this.#span.earlySecondsOf(slot);
  }

  #enter(phase: Phase): void {
    if (this.#isWriting) this.#noteMissingTime();
    this.#phase = phase;
    this.updateGate();
  }

  /** At a stop, frames that seem to be missing may only be queued, so it looks again when the queue is empty. */
  #noteMissingTime(): void {
    const atStop = this.#phase === "stopping" ? this.#progress[PROGRESS.missingSeconds] : Number.POSITIVE_INFINITY;
    this.#progress[PROGRESS.missingSeconds] = Math.min(atStop, this.#span.missingSeconds);
  }

  /** If it throws, the publisher is as it was between recordings. */
  async #activateFor(recording: RecordingSession): Promise<RecordingEstimate> {
    const { plugin, context } = this.stage;
    Object.assign(context, { recording });
    try {
      await this.stage.activate();
      const { frames = 0, rateHz } = recording;
      return recorderHooksOf(plugin).estimate?.(context) ?? { frames, secondsPerFrame: 1 / rateHz };
    } catch (error) {
      Object.assign(recording, { isAborted: true });
      await this.stage.deactivate().catch(() => {});
      Object.assign(context, { recording: undefined });
      throw error;
    }
  }

  #trigger(): void {
    this.#held.keep(this.#takesEarly ? Math.min(this.#historyLength, this.#frameLimit) : 0);
    this.#fromHistory = this.#held.length;
    this.#lastNumber = Number.NaN;
    this.#enter("recording");
  }

  /** False if the queue is empty. */
  #takeIn(inbox: Inbox): boolean {
    const slot = inbox.take();
    if (!slot) return false;
    if (this.#phase === "waiting" && !this.#span.isBeforeStart(slot)) this.#trigger();
    if (this.#isWriting && !this.#span.takes(slot, this.#takesEarly)) {
      this.counters[STAGE.consumed]++;
    } else {
      this.#held.add(slot);
      this.counters[STAGE.oldestHeld] = this.#held.oldest.cameraNumber;
      this.counters[this.#isWriting ? STAGE.held : STAGE.consumed]++;
      if (!this.#isWriting) this.#held.keep(this.#historyLength);
    }
    inbox.finish();
    return true;
  }

  #dropOldest(counter: number): void {
    this.current = undefined;
    this.#held.keep(this.#held.length - 1);
    if (this.#held.length > 0) this.counters[STAGE.oldestHeld] = this.#held.oldest.cameraNumber;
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

  #end(): undefined | Promise<void> {
    const { hasLateKeywords, isAborted } = this.stage.context.recording ?? {};
    if (!hasLateKeywords || isAborted) return this.#close();
    this.#enter("closing");
    this.#closeAtMs = now().ms + KEYWORD_WAIT_MS;
    this.link.emit({ kind: "closing" });
  }

  #awaitKeywords(): undefined | Promise<void> {
    if (now().ms >= this.#closeAtMs) return this.#close();
    this.#dropAll();
    this.link.wait(this.#closeAtMs - now().ms);
  }

  /** The queue is emptied before anything slow, so that the stage before it can go on. */
  #dropAll(): void {
    while (this.#held.length > 0) this.#dropOldest(STAGE.consumed);
    for (; this.inbox?.take(); this.inbox.finish()) this.counters[STAGE.consumed]++;
  }

  async #close(): Promise<void> {
    this.#enter("ending");
    this.#dropAll();
    await this.stage.deactivate().catch((error) => {
      const message = describeFailure(error);
      this.#failure = this.#failure && this.#failure !== message ? `${this.#failure}; ${message}` : message;
    });
    Object.assign(this.stage.context, { recording: undefined });
    this.#enter("off");
    this.link.emit({ kind: "recorded", failure: this.#failure });
  }
}

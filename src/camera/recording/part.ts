import { createCounters } from "../../base/shared-counters.js";
import { required } from "../../base/types.js";
import type { Counters } from "../../engine/main/counters.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import type { RemoteRole } from "../../engine/main/supervised-worker.js";
import type { RecorderCommands } from "../../engine/shared/commands.js";
import { CAMERA, PROGRESS, STAGE } from "../../engine/shared/counter-layouts.js";
import { isGap, nextExposureEndSeconds } from "../../engine/shared/exposure-times.js";
import { inForce } from "../../engine/shared/spec.js";
import type { RecordingEstimate } from "../../plugin/publisher.js";
import { keywordsIn } from "../../recorder/basename.js";

/** After this many failures in a row, a pipeline's recipes count as blocking the recording. */
const BLOCKING_FAILURES = 10;

/** One publisher's share of a recording. */
export class Part {
  readonly progress = createCounters(PROGRESS);
  readonly role: RemoteRole<RecorderCommands>;
  estimate: RecordingEstimate = { frames: 0, secondsPerFrame: 0 };
  isOver = false;
  /** Of an exposure: the number of the camera's frame that may have been under way at the call. */
  doubtfulNumber: number | undefined;
  /** What the engine counted as dropped on the way here, over the stretches in which frames were wanted. */
  #dropped = 0;
  #droppedBefore: number | undefined;
  #stopping: Promise<void> | undefined;
  /** The latest command with keywords, and the one that waits for it to be answered. */
  #keywordsSent: Promise<void> = Promise.resolve();
  #keywordsToSend: Promise<void> | undefined;
  #lastPassed: { passed?: number; failed: number } = { failed: 0 };

  constructor(
    readonly group: StageGroup,
    /** The groups of recipes in front of the publisher, in order. */
    private readonly upstream: StageGroup[],
    private readonly counters: Counters,
  ) {
    this.role = required(group.recorder, "the recorder");
  }

  get remaining(): number {
    return Math.max(0, this.estimate.frames - this.progress[PROGRESS.frames]);
  }

  /** Whether its files are named by keywords, which then have to be known before it begins. */
  get needsKeywords(): boolean {
    return keywordsIn(String(this.group.plan.stages[0].params.basename ?? "")).length > 0;
  }

  /** Infinity with neither a count nor a duration. It takes no exposure that begins before `sinceSeconds`. */
  secondsLeft(nowSeconds: number, sinceSeconds: number, durationSeconds = Number.POSITIVE_INFINITY): number {
    const { progress, estimate } = this;
    const intervals = progress[PROGRESS.frames] - 1;
    const measured = (progress[PROGRESS.lastSeconds] - progress[PROGRESS.firstSeconds]) / intervals;
    const intervalSeconds = intervals > 0 ? measured : estimate.secondsPerFrame;
    const countedSeconds = estimate.frames > 0 ? this.remaining * intervalSeconds : Number.POSITIVE_INFINITY;
    const nextEndSeconds = nextExposureEndSeconds(this.counters.camera, sinceSeconds, this.doubtfulNumber);
    const timedSeconds = durationSeconds - progress[PROGRESS.elapsedSeconds];
    if (nextEndSeconds === undefined)
      return Math.max(0, sinceSeconds - nowSeconds) + Math.min(countedSeconds, timedSeconds);
    if (intervals < 0)
      return Math.max(0, nextEndSeconds - nowSeconds) + Math.min(countedSeconds - intervalSeconds, timedSeconds);
    const passedSeconds = Math.min(intervalSeconds, Math.max(0, nowSeconds - progress[PROGRESS.lastSeconds]));
    return Math.min(countedSeconds, timedSeconds) - passedSeconds;
  }

  /** Of a part with that duration which has just ended: the time in which frames should have come, and none did. */
  missingSeconds(nowSeconds: number, durationSeconds = Number.NaN): number {
    const { progress } = this;
    const { camera } = this.counters;
    const [stage] = this.group.plan.stages;
    // Behind a selection, only the camera knows whether frames still came after the last one that was recorded.
    const endSeconds = Math.min(nowSeconds, progress[PROGRESS.firstSeconds] + durationSeconds);
    const silentSeconds = endSeconds - camera[CAMERA.lastFrameSeconds];
    const isSilent =
      stage.kind === "publisher" && stage.isBehindSelection && isGap(silentSeconds, camera[CAMERA.periodSeconds]);
    return progress[PROGRESS.missingSeconds] + (isSilent ? silentSeconds : 0);
  }

  get isComplete(): boolean {
    return this.estimate.frames > 0 && this.remaining === 0;
  }

  /**
   * The frames that should be in the recording and are not. Gaps between recorded frames show in their numbers. Frames
   * dropped after the last recorded one show only in the engine's counters, which also have to do behind a stateful
   * recipe, since that may number its frames as it likes.
   */
  get missing(): number {
    const dropped = this.#dropped + this.#droppedInOpenCount;
    if (this.group.plan.pipeline.recipes.some(({ isStateful }) => isStateful)) return dropped;
    return Math.max(this.progress[PROGRESS.missing], this.isComplete ? 0 : dropped);
  }

  /** Why no frames reach the publisher although the camera runs, or undefined if they do. */
  get blockage(): string | undefined {
    const { pipeline, stages } = this.group.plan;
    if (!inForce(pipeline, stages[0]).enabled) return `${stages[0].path} is disabled`;
    const barrier = pipeline.recipes.find(({ enabled, blocksWhenDisabled }) => blocksWhenDisabled && !enabled);
    if (barrier) return `${barrier.path} is disabled, and so passes no frames`;
    const counts = pipeline.recipes.map(({ path }) => this.counters.stage(path));
    const passed = counts.at(-1)?.[STAGE.frames];
    const failed = counts.reduce((sum, each) => sum + each[STAGE.failed], 0);
    if (passed !== this.#lastPassed.passed) this.#lastPassed = { passed, failed };
    return failed - this.#lastPassed.failed >= BLOCKING_FAILURES
      ? `the recipes of ${pipeline.name} fail on every frame`
      : undefined;
  }

  /** Leaves the camera's next frame, and all after it, out of the recording. */
  cutOff(): Promise<void> {
    this.closeCount();
    return this.role.call("cutOff", this.counters.camera[CAMERA.nextNumber]);
  }

  resume(): Promise<void> {
    this.openCount();
    return this.role.call("resume", this.counters.camera[CAMERA.nextNumber]);
  }

  /** However many clients ask, the worker gets the commands once. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  /** Changes that come while the worker has still to take some earlier ones go to it together. */
  sendKeywords(keywords: { cards: string[] }): Promise<void> {
    const send = (): Promise<void> => {
      this.#keywordsToSend = undefined;
      return this.role.call("updateKeywords", keywords.cards, false);
    };
    this.#keywordsToSend ??= this.#keywordsSent.then(send, send);
    this.#keywordsSent = this.#keywordsToSend;
    return this.#keywordsSent;
  }

  openCount(): void {
    this.#droppedBefore ??= this.#droppedSoFar;
  }

  closeCount(): void {
    this.#dropped += this.#droppedInOpenCount;
    this.#droppedBefore = undefined;
  }

  /** Frames from before the stop that are still in the recipes are waited for. */
  async #stop(): Promise<void> {
    const cut = this.cutOff();
    cut.catch(() => {});
    for (const group of this.upstream) await group.flush();
    await Promise.all([cut, this.isOver || this.role.call("stopRecording")]);
  }

  get #droppedInOpenCount(): number {
    return this.#droppedBefore === undefined ? 0 : this.#droppedSoFar - this.#droppedBefore;
  }

  get #droppedSoFar(): number {
    const { pipeline, stages } = this.group.plan;
    const upstream = pipeline.recipes.map(({ path }) => this.counters.stage(path));
    const dropped = upstream.reduce((sum, recipe) => sum + recipe[STAGE.skipped] + recipe[STAGE.failed], 0);
    return dropped + this.counters.stage(stages[0].path)[STAGE.skipped] + this.counters.camera[CAMERA.lost];
  }
}

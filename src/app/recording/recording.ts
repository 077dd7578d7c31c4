import { unixSeconds } from "../../base/clock.js";
import { type Books, CAMERA, createCounters, PROGRESS, STAGE } from "../../pipeline/counters.js";
import type { PublisherEvent } from "../../pipeline/publisher-role.js";
import type { RecorderRole } from "../../pipeline/recorder-worker.js";
import type { StageGroup } from "../../pipeline/stage-group.js";
import type { SupervisedWorker } from "../../pipeline/supervised-worker.js";
import type { RecordingEstimate } from "../../plugin/publisher.js";
import type { RecStatus, RecStatusName } from "./status.js";

/** One publisher's share of a recording. */
export class Part {
  readonly progress = createCounters(PROGRESS);
  readonly worker: SupervisedWorker<RecorderRole, PublisherEvent>;
  estimate: RecordingEstimate = { frames: 0, secondsPerFrame: 0 };
  isOver = false;
  /** What the engine counted as dropped on the way here, over the stretches in which frames were wanted. */
  #dropped = 0;
  #droppedBefore: number | undefined;

  constructor(
    readonly group: StageGroup,
    private readonly books: Books,
  ) {
    this.worker = group.workers[0] as unknown as SupervisedWorker<RecorderRole, PublisherEvent>;
  }

  get remaining(): number {
    return Math.max(0, this.estimate.frames - this.progress[PROGRESS.frames]);
  }

  get remainingSeconds(): number {
    const intervals = this.progress[PROGRESS.frames] - 1;
    const measured = (this.progress[PROGRESS.lastSeconds] - this.progress[PROGRESS.firstSeconds]) / intervals;
    return this.remaining * (intervals > 0 ? measured : this.estimate.secondsPerFrame);
  }

  /** Gaps between its frames show in their numbers. Those after its last one show only in the engine's counts. */
  get missing(): number {
    return Math.max(this.progress[PROGRESS.missing], this.#dropped);
  }

  openCount(): void {
    this.#droppedBefore ??= this.#droppedSoFar;
  }

  closeCount(): this {
    const isComplete = this.estimate.frames > 0 && this.remaining === 0;
    if (this.#droppedBefore !== undefined && !isComplete) this.#dropped += this.#droppedSoFar - this.#droppedBefore;
    this.#droppedBefore = undefined;
    return this;
  }

  get #droppedSoFar(): number {
    const { pipeline, stages } = this.group.plan;
    const upstream = pipeline.recipes.map(({ path }) => this.books.stage(path));
    const dropped = upstream.reduce((sum, counters) => sum + counters[STAGE.skipped] + counters[STAGE.failed], 0);
    return dropped + this.books.stage(stages[0].path)[STAGE.skipped] + this.books.camera[CAMERA.lost];
  }
}

/** A recording as clients see it, from RecStart until every publisher has closed its files. */
export class Recording {
  readonly files: string[] = [];
  readonly failures: string[] = [];
  /** What it will be called if nothing fails, and why. */
  outcome: Exclude<RecStatusName, "Active" | "Failed"> = "Completed";
  reason = "";
  paused = false;
  starved = false;
  readonly #lostBefore: number;

  constructor(
    readonly id: string,
    private readonly info: string,
    readonly startTime: number,
    public cards: string[],
    readonly parts: Part[],
    private readonly books: Books,
  ) {
    this.#lostBefore = books.camera[CAMERA.lost];
  }

  get isOver(): boolean {
    return this.parts.every((part) => part.isOver);
  }

  get status(): RecStatus {
    const { id, startTime, parts, isOver } = this;
    const now = unixSeconds();
    const isAborted = isOver && this.outcome === "Aborted";
    const sum = (of: (part: Part) => number): number => parts.reduce((total, part) => total + of(part), 0);
    const hasEnd = parts.every((part) => part.estimate.frames > 0);
    const remainingTime =
      isOver || !hasEnd ? 0 : Math.max(0, startTime - now) + Math.max(...parts.map((part) => part.remainingSeconds));
    const missing = sum((part) => part.missing);
    const framesLost = Math.min(missing, parts.length * (this.books.camera[CAMERA.lost] - this.#lostBefore));
    const starved = this.starved && !isOver;
    const remarks = [
      this.info,
      ...this.failures,
      this.reason,
      missing > 0 && `${missing} frames are missing`,
      starved && "it waits for the next Start",
    ];
    return {
      id,
      status: !isOver ? "Active" : this.failures.length > 0 ? "Failed" : this.outcome,
      info: remarks.filter(Boolean).join("; "),
      startTime,
      endTime: isOver || hasEnd ? now + remainingTime : 0,
      timeElapsed: Math.max(0, now - startTime),
      remainingTime,
      framesProcessed: sum((part) => part.progress[PROGRESS.frames]),
      framesRemaining: sum((part) => part.remaining),
      filesGenerated: isAborted ? 0 : this.files.length,
      sizeRecorded: isAborted ? 0 : sum((part) => part.progress[PROGRESS.bytes]),
      dpFiles: isAborted ? [] : this.files,
      paused: this.paused && !isOver,
      framesSkipped: missing - framesLost,
      framesLost,
      starved,
    };
  }
}

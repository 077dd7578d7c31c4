import { rm } from "node:fs/promises";
import { now } from "../../base/clock.js";
import { fileProblemOf, messageOf, UserError } from "../../base/errors.js";
import type { RecStatus, RecStatusName } from "../../base/protocol/rec-status.js";
import { shareOf } from "../../base/protocol/rec-status.js";
import type { Counters } from "../../engine/main/counters.js";
import { CAMERA, PROGRESS } from "../../engine/shared/counter-layouts.js";
import { Operation } from "../../service/operation.js";
import type { RecordingKeywords } from "./keywords.js";
import type { Part } from "./part.js";
import type { RecProperties } from "./requests.js";

/** A first exposure that began more than this before its recording may show things as they were before the user changed them. */
const WELL_BEFORE_SECONDS = 0.5;

export async function removeFiles(paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    await rm(path, { force: true }).catch((error) => {
      throw new UserError(`cannot remove ${path}: ${fileProblemOf(error)}`);
    });
  }
}

/** A recording as clients see it, from RecStart until every publisher has closed its files. */
export class Recording {
  readonly id: string;
  readonly startTime: number;
  readonly files: string[] = [];
  readonly remarks: string[] = [];
  readonly failures: string[] = [];
  /** It ends when every part is over, and the files of an aborted recording are gone. Its result is the files. */
  readonly operation: Operation<string[]> = new Operation(() => shareOf(this.status, this.order.seconds));
  /** Set once it has been told to stop, with why if no client did that. */
  stopReason: string | undefined;
  paused = false;
  hasAcquisitionEnded = false;
  /** What has to be done between the closing of its files and its end. It must not throw. */
  lastStep: (() => Promise<void>) | undefined;
  readonly #lostBefore: number;

  constructor(
    readonly order: Pick<RecProperties, "id" | "info" | "absTime" | "seconds"> & { isExposure: boolean },
    readonly keywords: RecordingKeywords,
    readonly parts: Part[],
    private readonly counters: Counters,
  ) {
    this.id = order.id;
    this.startTime = Math.max(now().unixSeconds, order.absTime);
    this.#lostBefore = counters.camera[CAMERA.lost];
  }

  /** The status with which it will end if nothing fails. */
  get outcome(): Exclude<RecStatusName, "Active" | "Failed"> {
    return this.operation.signal.aborted ? "Aborted" : this.stopReason === undefined ? "Completed" : "Stopped";
  }

  /** Whether it still wants frames, although none has gone missing and nothing is in their way. */
  get lacksFrames(): boolean {
    const isShort = this.parts.some((part) => !part.isOver && part.remaining > 0);
    return (
      isShort && this.outcome === "Completed" && !this.starvation && this.parts.every(({ missing }) => missing === 0)
    );
  }

  /** Sets `lastStep`. False if it is too late for that. */
  endAfter(step: () => Promise<void>): boolean {
    this.lastStep = step;
    return this.parts.some(({ isOver }) => !isOver);
  }

  /** The publishers cannot remove the files themselves, since one may have finished before it heard of the abort. */
  async removeFiles(): Promise<void> {
    await removeFiles(this.files).catch((error) => this.failures.push(messageOf(error)));
  }

  /** Call it when every part is over. */
  end(): void {
    if (this.failures.length > 0 || this.outcome === "Aborted") this.operation.fail(this.failures.join("; "));
    else this.operation.finish(this.files);
  }

  /** Why the frames that the recording waits for will not come, or undefined if they will. */
  get starvation(): string | undefined {
    const waiting = this.parts.filter((part) => !part.isOver && !part.isComplete);
    if (waiting.length === 0 || this.outcome !== "Completed") return undefined;
    if (this.hasAcquisitionEnded) return "it waits for the next Start";
    const blockages = waiting.map((part) => part.blockage);
    return blockages.every(Boolean) ? blockages[0] : undefined;
  }

  get status(): RecStatus {
    const { id, startTime, parts, order } = this;
    const isOver = !this.operation.isRunning;
    const nowSeconds = now().unixSeconds;
    const isAborted = isOver && this.outcome === "Aborted";
    const sum = (of: (part: Part) => number): number => parts.reduce((total, part) => total + of(part), 0);
    const sinceSeconds = order.isExposure ? startTime : order.absTime;
    const secondsLeft = Math.max(0, ...parts.map((part) => part.secondsLeft(nowSeconds, sinceSeconds, order.seconds)));
    const hasEnd = Number.isFinite(secondsLeft);
    const remainingTime = isOver || !hasEnd ? 0 : secondsLeft;
    const missing = sum((part) => part.missing);
    const framesLost = Math.min(missing, parts.length * (this.counters.camera[CAMERA.lost] - this.#lostBefore));
    const { starvation } = this;
    const secondsMissing = isOver
      ? Math.max(0, ...parts.map((part) => part.missingSeconds(nowSeconds, order.seconds)))
      : 0;
    const earliest = Math.max(0, ...parts.map(({ progress }) => progress[PROGRESS.earlySeconds]));
    const secondsEarly = earliest > WELL_BEFORE_SECONDS ? earliest : 0;
    const remarks = [
      order.info,
      ...this.remarks,
      ...this.failures,
      this.stopReason,
      isAborted && this.failures.length > 0 && "it was being aborted",
      missing > 0 && `${missing} frames are missing`,
      secondsMissing > 0 && `no frames came for ${Number(secondsMissing.toFixed(1))} of its ${order.seconds} s`,
      secondsEarly > 0 &&
        `its first exposure began ${secondsEarly.toFixed(1)} s before it; expose waits for a fresh one`,
      starvation,
    ];
    return {
      id,
      status: !isOver ? "Active" : this.failures.length > 0 ? "Failed" : this.outcome,
      info: remarks.filter(Boolean).join("; "),
      startTime,
      endTime: isOver || hasEnd ? nowSeconds + remainingTime : 0,
      timeElapsed: Math.max(0, nowSeconds - startTime),
      remainingTime,
      framesProcessed: sum((part) => part.progress[PROGRESS.frames]),
      framesRemaining: sum((part) => part.remaining),
      filesGenerated: isAborted ? 0 : this.files.length,
      sizeRecorded: isAborted ? 0 : sum((part) => part.progress[PROGRESS.bytes]),
      dpFiles: isAborted ? [] : this.files,
      dpFilesCut: false,
      paused: this.paused && !isOver,
      framesSkipped: missing - framesLost,
      framesLost,
      secondsMissing,
      secondsEarly,
      starved: starvation !== undefined || secondsMissing > 0,
    };
  }
}

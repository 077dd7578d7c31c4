import { within } from "../../base/clock.js";
import { ArgumentError, messageOf, StateError } from "../../base/errors.js";
import { parseJsonInput } from "../../base/input/json.js";
import { timeInName } from "../../base/input/names.js";
import type { Logger } from "../../base/logger.js";
import type { RecStatus, RecWaitStatus } from "../../base/protocol/rec-status.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { CAMERA } from "../../engine/shared/counter-layouts.js";
import type { PublisherEvent } from "../../engine/shared/protocol.js";
import { formatKeywords, keywordList, MAX_KEYWORDS, mergeCards } from "../../fits/keywords.js";
import type { Part } from "./part.js";
import { planRecording, type RecordingContext } from "./plan.js";
import { type Recording, removeFiles } from "./recording.js";
import { MAX_WAIT_SECONDS, type RecProperties } from "./requests.js";

/** How long RecStop and RecAbort wait for the files. Behind a slower disk they answer with the status Active. */
const CLOSING = { timeoutMs: 60_000 };
const SLOW_CLOSE_MS = 1000;
/** Most live values come within this time, and are then in the first file's header from its beginning. */
const QUICK_VALUE_MS = 20;
/** The longest that a timer can run. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** ESO's recording interface: one recording at a time, and a history of those before. */
export class Recorder {
  #active: Recording | undefined;
  /** The recordings that have ended, oldest first. */
  readonly #history = new Map<string, RecStatus>();
  #historyLimit = 1;
  #startTimer: NodeJS.Timeout | undefined;

  constructor(private readonly log: Logger) {}

  get isActive(): boolean {
    return this.#active !== undefined;
  }

  get active(): Recording | undefined {
    return this.#active;
  }

  /** The status of the active recording, or else of the last one. */
  get latestStatus(): RecStatus | undefined {
    return this.#active?.status ?? [...this.#history.values()].at(-1);
  }

  /** Every file that the recordings which it remembers have reported. */
  *reportedFiles(): Generator<string> {
    for (const { dpFiles } of this.#history.values()) yield* dpFiles;
    yield* this.#active?.files ?? [];
  }

  checkIsFree(): void {
    if (this.#active) throw new StateError(`the recording ${this.#active.id} is still active`);
  }

  /** The caller must not call this again before it has answered. `inheritedCards` are those of a file that is replayed. */
  async start(context: RecordingContext, properties: RecProperties, inheritedCards: string[] = []): Promise<RecStatus> {
    this.checkIsFree();
    if (this.#history.has(properties.id)) throw new ArgumentError(`the id ${properties.id} has been used`);
    const id = properties.id || `${context.settings.serverId}_${timeInName(Date.now() / 1000)}`;
    const [recording, requests] = await planRecording(context, id, properties, inheritedCards, (text) =>
      this.log.notice(text),
    );
    const reading = this.#readStartKeywords(recording);
    await (recording.parts.some(({ needsKeywords }) => needsKeywords) ? reading : within(QUICK_VALUE_MS, reading));
    this.#historyLimit = context.settings.historyLimit;
    this.#active = recording;
    const { signal } = recording.operation;
    signal.addEventListener("abort", () => this.#tellParts(recording, (part) => part.role.call("abort")));
    const from = context.counters.camera[CAMERA.nextNumber];
    const starts = await Promise.allSettled(
      recording.parts.map(async (part, index) => {
        if (properties.absTime < Date.now() / 1000) part.openCount();
        if (context.isExposure && !context.startsCamera) part.doubtfulNumber = from;
        part.estimate = await part.role.call(
          "record",
          { ...requests[index], cards: recording.keywords.cards },
          properties.absTime,
          from,
          part.progress,
          context.startsCamera,
        );
      }),
    );
    const refusal = starts.find((each) => each.status === "rejected");
    if (!refusal) return this.status(id);
    for (const [index, part] of recording.parts.entries()) if (starts[index].status === "rejected") this.#endPart(part);
    if (this.#active) await this.abort();
    this.#history.delete(id);
    throw refusal.reason;
  }

  /** Without an id, it gives the status of the active recording, or else of the last one. */
  status(id = ""): RecStatus {
    const status = id === "" || id === this.#active?.id ? this.latestStatus : this.#history.get(id);
    if (status) return status;
    if (id === "") throw new StateError("there has been no recording");
    throw new ArgumentError(`there is no recording ${id}, or no longer`);
  }

  knows(id: string): boolean {
    return id === "" || id === this.#active?.id || this.#history.has(id);
  }

  /** False for the active recording, and for no id. An id that it does not know is refused. */
  hasEnded(id = ""): boolean {
    return id !== "" && this.status(id).status !== "Active";
  }

  /** The paths that recordings after this one have written to. What stands there is no longer this one's. */
  filesWrittenAfter({ id, status }: RecStatus): Set<string> {
    if (status === "Active") return new Set();
    const later = [...this.#history.values()].slice([...this.#history.keys()].indexOf(id) + 1);
    return new Set([...later.flatMap(({ dpFiles }) => dpFiles), ...(this.#active?.files ?? [])]);
  }

  /** Removes the files of a recording that has ended, except those that a later one has written over. */
  async discard(id: string): Promise<void> {
    const status = this.status(id);
    const replaced = this.filesWrittenAfter(status);
    await removeFiles(status.dpFiles.filter((path) => !replaced.has(path)));
    Object.assign(status, { status: "Aborted", dpFiles: [], filesGenerated: 0, sizeRecorded: 0 });
  }

  async stop(reason = ""): Promise<RecStatus> {
    const recording = this.#required;
    if (recording.outcome === "Completed") recording.stopReason = reason;
    this.#tellParts(recording, (part) => part.stop());
    await recording.operation.wait(CLOSING);
    return this.#history.get(recording.id) ?? recording.status;
  }

  async abort(): Promise<void> {
    const { operation } = this.#required;
    operation.cancel();
    await operation.wait(CLOSING);
  }

  async setPaused(paused: boolean): Promise<RecStatus> {
    const recording = this.#required;
    if (recording.paused === paused)
      throw new StateError(paused ? "the recording is paused already" : "the recording is not paused");
    if (recording.outcome !== "Completed") throw new StateError("the recording is ending");
    for (const { role } of recording.parts) role.worker.checkRoomForClient();
    recording.paused = paused;
    await Promise.all(recording.parts.map((part) => (paused ? part.cutOff() : part.resume())));
    return this.status(recording.id);
  }

  async updateKeywords(id: string, json: string): Promise<RecStatus> {
    const recording = this.#required;
    if (id !== "" && id !== recording.id) throw new ArgumentError(`the active recording is ${recording.id}, not ${id}`);
    const cards = mergeCards(recording.keywords.clientCards, formatKeywords(parseJsonInput(keywordList, json)));
    if (cards.length > MAX_KEYWORDS) throw new ArgumentError(`a recording takes at most ${MAX_KEYWORDS} keywords`);
    recording.keywords.clientCards = cards;
    await this.#sendKeywords(recording);
    return this.status(recording.id);
  }

  /** Gives up early when the recording is starved, since the frames that it waits for will not come. */
  async wait(timeoutSeconds: number, wantedId = "", hangUp?: AbortSignal): Promise<RecWaitStatus> {
    const { id } = this.status(wantedId);
    const timeoutMs = 1000 * Math.min(timeoutSeconds || MAX_WAIT_SECONDS, MAX_WAIT_SECONDS);
    const recording = this.#active;
    if (recording?.id === id) await recording.operation.wait({ timeoutMs, hangUp }, () => recording.starvation);
    const recStatus = this.status(id);
    return { status: recStatus.status === "Active" ? "Timeout" : "Success", recStatus };
  }

  onPublisherEvent(group: StageGroup, event: PublisherEvent): void {
    const part = this.#active?.parts.find((each) => each.group === group);
    if (part && event.kind === "file") this.#active?.files.push(event.path);
    if (part && event.kind === "closing") void this.#sendLastKeywords(this.#required, part);
    if (part && event.kind === "recorded") this.#endPart(part, event.failure);
  }

  onAcquisitionStart(): void {
    if (this.#active) this.#active.hasAcquisitionEnded = false;
  }

  /**
   * Called once the queues are empty. It stops an exposure, and a recording that a finite acquisition left short by
   * dropping frames. Any other goes on at the next Start.
   */
  onAcquisitionEnd(wasFinite: boolean): void {
    const recording = this.#active;
    if (recording?.outcome !== "Completed") return;
    const short = recording.parts.filter((part) => !part.isOver && !part.isComplete);
    if (short.some((part) => recording.order.isExposure || (wasFinite && part.remaining > 0 && part.missing > 0))) {
      void this.stop("the acquisition ended before it had all its frames");
      return;
    }
    recording.hasAcquisitionEnded = true;
    recording.operation.announceChange();
  }

  /** What has been accepted is still written, unless the publisher's own worker is what failed. */
  onFailure(cause: string): void {
    const recording = this.#active;
    if (!recording) return;
    recording.failures.push(cause);
    for (const part of recording.parts)
      if (!part.role.worker.isAlive) this.#endPart(part, "Reset will recover its file");
    if (this.#active) void this.stop();
  }

  /** Stops the recording and waits for its files, before the engine is shut down. */
  async finish(reason: string): Promise<void> {
    if (!this.#active) return;
    const { id, operation } = this.#active;
    const timer = setTimeout(
      () => this.log.notice(`waiting for the recording ${id} to be written and closed`),
      SLOW_CLOSE_MS,
    );
    await this.stop(reason);
    clearTimeout(timer);
    for (const part of this.#active?.parts ?? []) this.#endPart(part, "its file was not closed in time");
    await operation.wait(CLOSING);
  }

  get #required(): Recording {
    if (!this.#active) throw new StateError("no recording is active");
    return this.#active;
  }

  async #readStartKeywords(recording: Recording): Promise<void> {
    const waitMs = 1000 * recording.startTime - Date.now();
    if (waitMs > QUICK_VALUE_MS) {
      this.#startTimer = setTimeout(() => void this.#readStartKeywords(recording), Math.min(waitMs, MAX_TIMER_MS));
      return;
    }
    await recording.keywords.readStart(() => {
      if (this.#active === recording) this.#sendKeywords(recording).catch(() => {});
    });
  }

  async #sendKeywords({ parts, keywords }: Recording): Promise<void> {
    await Promise.all(parts.map((part) => part.sendKeywords(keywords)));
  }

  async #sendLastKeywords({ keywords }: Recording, part: Part): Promise<void> {
    await keywords.readEnd();
    if (!part.isOver) await part.role.call("updateKeywords", keywords.cards, true).catch(() => {});
  }

  /** A command fails only if the publisher's worker is gone, so its part is over then. */
  #tellParts({ parts }: Recording, command: (part: Part) => Promise<void>): void {
    for (const part of parts.filter(({ isOver }) => !isOver))
      command(part).catch((error) => this.#endPart(part, messageOf(error)));
  }

  #endPart(part: Part, failure?: string): void {
    const recording = this.#active;
    if (part.isOver || !recording?.parts.includes(part)) return;
    part.isOver = true;
    part.closeCount();
    if (failure) recording.failures.push(failure);
    if (recording.parts.every(({ isOver }) => isOver)) void this.#conclude(recording);
  }

  /** With nothing to wait for, it has ended the recording when it returns. */
  async #conclude(recording: Recording): Promise<void> {
    if (recording.lastStep) await recording.lastStep();
    if (recording.outcome === "Aborted") await recording.removeFiles();
    recording.end();
    clearTimeout(this.#startTimer);
    const { status } = recording;
    this.#active = undefined;
    this.#history.set(status.id, status);
    for (const id of [...this.#history.keys()].slice(0, -this.#historyLimit)) this.#history.delete(id);
    const summary = `the recording ${status.id} is ${status.status} with ${status.framesProcessed} frames`;
    const severity = status.status === "Failed" ? "error" : status.starved ? "notice" : "info";
    this.log[severity](status.info ? `${summary}: ${status.info}` : summary);
  }
}

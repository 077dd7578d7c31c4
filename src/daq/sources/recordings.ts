// Follows an acquisition's recordings while they run, and closes the account of each that has ended.

import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UserError } from "../../base/errors.js";
import type { FoundRecording, RecStatus } from "../../base/protocol/rec-status.js";
import { shareOf } from "../../base/protocol/rec-status.js";
import { type Daq, setAlert, sourceAlertOf } from "../daq.js";
import { type DaqRecord, type RecordingRecord, recordingOf, type SourceRecord, sourceIn } from "../record.js";

const UNKNOWN_RECORDING = "it no longer knows the recording, so it must have restarted, and it finds no file of it";

export const listingOf = (name: string): string => `files-${name}.json`;

type Outcome = Pick<
  RecStatus,
  "status" | "info" | "paused" | "starved" | "framesProcessed" | "framesSkipped" | "framesLost"
>;

/** What its files tell of a recording that its camera has forgotten. It is starved unless they have all that was asked. */
function outcomeOf({ frames, missingFrames, seconds, recovered }: FoundRecording, asked: DaqRecord): Outcome {
  // A duration ends less than one interval after its last frame, and two leave room for one that came late.
  const isLongEnough = seconds * (1 + 2 / (frames - 1)) >= (asked.seconds ?? Number.NaN);
  const isWhole = !recovered && (frames >= (asked.frames || Number.NaN) || isLongEnough);
  const info = `the camera ${recovered ? "was killed, and has recovered" : "has restarted, and left"} ${frames} frames`;
  const counts = { framesProcessed: frames, framesSkipped: 0, framesLost: missingFrames };
  return { status: "Completed", info, paused: false, starved: !isWhole, ...counts };
}

function noteMissingFrames(record: DaqRecord, name: string, { framesSkipped, framesLost }: Outcome): void {
  const description = `the recording of ${name} lacks ${framesSkipped} skipped and ${framesLost} lost frames`;
  setAlert(record, `frames:${name}`, "Warning", framesSkipped + framesLost > 0 ? description : undefined);
}

/** The alert stays when frames come again, since the product is still short of them. */
function noteGap(record: DaqRecord, name: string, { paused, starved, info }: Outcome): void {
  const recording = recordingOf(sourceIn(record, name));
  if (paused || starved) recording.gap ??= `its recording got no frames for a time (${paused ? "paused" : info})`;
  setAlert(record, `gap:${name}`, "Warning", recording.gap && `${name}: ${recording.gap}`);
}

export class SourceRecordings {
  /** By camera. A watcher and a stop may both find that a recording has ended. */
  readonly #closings = new Map<string, Promise<boolean>>();

  constructor(private readonly daq: Daq) {}

  /** Ends when the source's recording has, or at the signal. A source that has no recording is only checked. */
  async watch(source: SourceRecord, signal: AbortSignal): Promise<void> {
    const { daq } = this;
    const { name, recording } = source;
    while (!signal.aborted && !sourceIn(daq.record, name).recording?.end) {
      const pause = sleep(1000 * daq.record.pollSeconds, undefined, { signal }).catch(() => {});
      try {
        if (!recording) await daq.context.remoteOf(source).checkAlive();
        const problem = recording && (await this.#look(source, recording, signal));
        if (signal.aborted || sourceIn(daq.record, name).recording?.end) return;
        await daq.alert(sourceAlertOf(name), "Error", problem && `the source ${name} has failed: ${problem}`);
        if (problem === UNKNOWN_RECORDING) return;
      } catch (error) {
        if (!signal.aborted)
          await daq.alert(sourceAlertOf(name), "Error", `the source ${name} has failed: ${messageOf(error)}`);
      }
      await pause;
    }
  }

  /** Stops the recording if it still runs. Throws if it has not ended well. */
  async stop(source: SourceRecord): Promise<void> {
    if (!source.recording?.end) {
      const status = await this.daq.context.remoteOf(source).stop(recordingOf(source));
      if (status?.status === "Active") throw new UserError("its files are not closed yet");
      if (!(await this.#close(source, status, true))) throw new UserError(UNKNOWN_RECORDING);
    }
    const { failure } = sourceIn(this.daq.record, source.name);
    if (failure) throw new UserError(failure);
  }

  /** Returns what is wrong with the recording, if anything. */
  async #look(source: SourceRecord, recording: RecordingRecord, signal: AbortSignal): Promise<string | undefined> {
    const { daq } = this;
    const { name } = source;
    const remote = daq.context.remoteOf(source);
    const seen = await remote.watch(recording, daq.record.pollSeconds);
    if (signal.aborted) return undefined;
    if (!seen) return (await this.#close(source, undefined, false)) ? undefined : UNKNOWN_RECORDING;
    const { status, isOverdue } = seen;
    const share = shareOf(status, daq.record.seconds);
    if (share !== undefined) daq.progress.set(name, share);
    if (status.status !== "Active") await this.#close(source, status, false);
    else if (status.starved && recording.endsWithCamera && (await remote.hasReachedTarget())) await this.stop(source);
    else {
      await daq.change((record) => {
        noteMissingFrames(record, name, status);
        noteGap(record, name, status);
        setAlert(record, `overdue:${name}`, "Warning", isOverdue ? `the frames of ${name} are overdue` : undefined);
      });
      return status.starved ? `no frames reach its recording (${status.info})` : undefined;
    }
  }

  /** Without a `status`, the camera has forgotten the recording. False if it has no files of it either. */
  #close(source: SourceRecord, status: RecStatus | undefined, isOurStop: boolean): Promise<boolean> {
    const { name } = source;
    const closing =
      this.#closings.get(name) ?? this.#closeNow(source, status, isOurStop).finally(() => this.#closings.delete(name));
    this.#closings.set(name, closing);
    return closing;
  }

  async #closeNow(source: SourceRecord, known: RecStatus | undefined, isOurStop: boolean): Promise<boolean> {
    const { daq } = this;
    const { name } = source;
    const recording = recordingOf(source);
    const remote = daq.context.remoteOf(source);
    const { files, found } = (await remote.listFiles(recording, daq.record.absTime)) ?? {};
    const status = known ?? (found && outcomeOf(found, daq.record));
    if (!files || !status) return false;
    await daq.context.workspace.write(daq.record.id, listingOf(name), files);
    // After a restart, the camera is no longer as we started it.
    if (known)
      await remote
        .release(recording)
        .catch((error) =>
          daq.alert(`camera:${name}`, "Warning", `${name} may still be acquiring: ${messageOf(error)}`),
        );
    const outcome = `its recording is ${status.status} after ${status.framesProcessed} frames (${status.info})`;
    const failure = status.status === "Failed" || status.status === "Aborted" ? outcome : undefined;
    const isShort = !failure && (files.length === 0 || (status.status === "Stopped" && !isOurStop));
    await daq.change((record) => {
      if (!["Acquiring", "Stopping"].includes(record.subState)) return;
      const end = {
        status: status.status,
        files: files.length,
        missingFrames: status.framesSkipped + status.framesLost,
        shortfall: isShort ? outcome : undefined,
      };
      const own = sourceIn(record, name);
      Object.assign(own, { recording: { ...own.recording, end }, failure });
      noteMissingFrames(record, name, status);
      noteGap(record, name, status);
      setAlert(record, `overdue:${name}`, "Warning");
      setAlert(record, sourceAlertOf(name), "Error", failure && `the source ${name} has failed: ${failure}`);
      setAlert(record, `short:${name}`, "Error", end.shortfall && `${name} has ended early: ${end.shortfall}`);
    });
    if (daq.progress.has(name) && status.status === "Completed") daq.progress.set(name, 1);
    return true;
  }
}

// The alarms that every camera has.

import { describeBytes } from "../../base/pixels.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import { keysOf } from "../../base/types.js";
import { CAMERA, STAGE } from "../../engine/shared/counter-layouts.js";
import { inForce, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { type AlarmDefinition, UNDECIDED } from "../../service/alarms/sources.js";
import { BUILT_IN_ALARMS } from "../config/alarms.js";
import type { Needs } from "../core.js";
import type { Recorder } from "../recording/recorder.js";
import type { FreeDisk } from "./free-disk.js";

/** How long an alarm about dropped frames stays after the last of them, so that steady drops do not make it flap. */
const HOLD_MS = 3000;
/** A frame is overdue after twice its period and this long. */
const OVERDUE_MS = 2000;
/** A stream's pace is its sender's. Until two of its frames have shown that, this long is allowed for one. */
const UNKNOWN_PERIOD_MS = 30_000;
/** The time that an operator gets to make room on the disk. */
const DISK_WARNING_SECONDS = 600;
const DISK_FLOOR = { bytes: 1e9, share: 0.05 };
/** An active `disk_low` needs this much more room to clear. */
const DISK_HYSTERESIS = 1.2;
const RATE_WINDOW_SECONDS = 10;

type Check = AlarmDefinition["check"];
type Camera = Needs<"machine" | "state" | "settings" | "counters" | "engine" | "acquisition">;
type Recordings = Pick<Recorder, "isActive" | "latestStatus">;

/** Returns a reader of how much a counter has grown, in a run of growth that has not paused for `HOLD_MS`. */
function growthOf(read: () => number): () => number {
  let last = read();
  let before = last;
  let grownMs = Number.NEGATIVE_INFINITY;
  return () => {
    const count = read();
    const nowMs = performance.now();
    if (count > last) grownMs = nowMs;
    last = count;
    if (nowMs - grownMs > HOLD_MS) before = count;
    return count - before;
  };
}

function cameraError({ machine }: Camera): Check {
  let seen = machine.lastError;
  return () => {
    // A reconnect may have ended the error since the last check.
    const isNew = machine.lastError !== seen;
    seen = machine.lastError;
    return machine.state === "error" || isNew ? seen?.text : undefined;
  };
}

function stageFailing(camera: Camera): Check {
  const checks = camera.settings.engine.pipelines.flatMap((pipeline) =>
    stagesOf(pipeline).map((stage) => {
      const failed = growthOf(() => camera.counters.stage(stage.path)[STAGE.failed]);
      return (): string[] => {
        const failure = camera.engine?.groupOf(stage)?.failureOf(stage);
        // Between long exposures the count stands still, although the stage fails on every frame.
        const goesOn = camera.state === "acquiring" && failure?.isFailing && inForce(pipeline, stage).enabled;
        return failed() > 0 || goesOn ? [`${stage.path}: ${failure?.read() || "its worker ended"}`] : [];
      };
    }),
  );
  return () => checks.flatMap((check) => check()).join("; ") || undefined;
}

function noFrames(camera: Camera): Check {
  let total = camera.counters.camera[CAMERA.total];
  let quietSinceMs = performance.now();
  let lastGapMs = UNKNOWN_PERIOD_MS;
  return () => {
    const { engine } = camera;
    const { camera: counts } = camera.counters;
    const nowMs = performance.now();
    const isDue = camera.acquisition?.areFramesDue === true && counts[CAMERA.isTriggered] === 0;
    const hasFrame = counts[CAMERA.total] !== total;
    if (hasFrame || !isDue) {
      lastGapMs = isDue && counts[CAMERA.sinceStart] > 1 ? nowMs - quietSinceMs : UNKNOWN_PERIOD_MS;
      total = counts[CAMERA.total];
      quietSinceMs = nowMs;
    }
    const periodMs = Math.max(
      1000 / (engine?.actual?.frameRateHz || Number.POSITIVE_INFINITY),
      1000 * (counts[CAMERA.exposureSeconds] || 0),
      engine?.camera?.describesFrames ? lastGapMs : 0,
    );
    const quietMs = nowMs - quietSinceMs;
    return quietMs > 2 * periodMs + OVERDUE_MS ? `no frame has come for ${(quietMs / 1000).toFixed(1)} s` : undefined;
  };
}

function framesLost(camera: Camera): Check {
  const growth = growthOf(() => camera.counters.camera[CAMERA.lost]);
  return () => {
    const lost = growth();
    return lost > 0 ? `${lost} lost between the camera and this server` : undefined;
  };
}

function framesSkipped(camera: Camera): Check {
  const isLive = (stage: StageSpec): boolean => stage.kind === "publisher" && stage.isLive;
  const stages = camera.settings.engine.pipelines.flatMap(stagesOf).filter((stage) => !isLive(stage));
  const growths = stages.map(({ path }) => growthOf(() => camera.counters.stage(path)[STAGE.skipped]));
  return () => {
    const counts = growths.map((growth) => growth());
    const named = counts.flatMap((count, index) => (count > 0 ? [`${count} at ${stages[index].path}`] : []));
    return named.join(", ") || undefined;
  };
}

/** Returns a reader of a recording's bytes a second: the higher of its mean and that of the last few seconds. */
function recordingRate(): (status: RecStatus) => number {
  let mark = { id: "", bytes: 0, seconds: 0, rate: 0 };
  return ({ id, sizeRecorded: bytes, timeElapsed: seconds }) => {
    if (mark.id !== id) mark = { id, bytes: 0, seconds: 0, rate: 0 };
    if (seconds - mark.seconds >= RATE_WINDOW_SECONDS)
      mark = { id, bytes, seconds, rate: (bytes - mark.bytes) / (seconds - mark.seconds) };
    return Math.max(mark.rate, bytes / Math.max(1, seconds));
  };
}

function diskLow(camera: Camera, recorder: Recordings, disk: FreeDisk): Check {
  const rateOf = recordingRate();
  return (isActive) => {
    const { dataRoot, engine } = camera.settings;
    if (!engine.pipelines.some(({ publishers }) => publishers.some(({ isRecording }) => isRecording))) return undefined;
    const space = disk.read(dataRoot);
    if (!space) return UNDECIDED;
    if ("problem" in space) return `cannot measure ${dataRoot}: ${space.problem}`;
    // Some network file systems give no size.
    if (space.totalBytes === 0) return undefined;
    const roomBytes = space.freeBytes / (isActive ? DISK_HYSTERESIS : 1);
    const free = `${dataRoot} has ${describeBytes(space.freeBytes)} free`;
    const recording = recorder.isActive ? recorder.latestStatus : undefined;
    if (recording && !recording.paused && !recording.starved && (recording.framesProcessed > 1 || isActive)) {
      const bytesPerSecond = rateOf(recording);
      const aheadSeconds = Math.min(DISK_WARNING_SECONDS, recording.endTime > 0 ? recording.remainingTime : Infinity);
      if (roomBytes < bytesPerSecond * aheadSeconds)
        return `${free}, which the recording fills in ${Math.round(space.freeBytes / bytesPerSecond)} s`;
    }
    return roomBytes < Math.min(DISK_FLOOR.bytes, DISK_FLOOR.share * space.totalBytes) ? free : undefined;
  };
}

export function builtInAlarms(camera: Camera, recorder: Recordings, disk: FreeDisk): AlarmDefinition[] {
  const checks: Record<keyof typeof BUILT_IN_ALARMS, Check> = {
    camera_error: cameraError(camera),
    stage_failing: stageFailing(camera),
    no_frames: noFrames(camera),
    frames_lost: framesLost(camera),
    frames_skipped: framesSkipped(camera),
    disk_low: diskLow(camera, recorder, disk),
  };
  return keysOf(BUILT_IN_ALARMS).map((name) => ({ name, ...BUILT_IN_ALARMS[name], check: checks[name] }));
}

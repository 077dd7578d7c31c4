// The alarms that every camera has.
import { describeBytes } from "../../base/pixels.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import { CAMERA, STAGE } from "../../engine/shared/counter-layouts.js";
import { inForce, type PublisherSpec, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { type AlarmDefinition, UNDECIDED } from "../../service/alarms/sources.js";
import type { Controller } from "../controller.js";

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

/** Returns a reader of how much a counter has grown, in a run of growth that has not paused for `HOLD_MS`. */
function growthOf(read: () => number): () => number {
  let [last, before, grownMs] = [read(), read(), Number.NEGATIVE_INFINITY];
  return () => {
    const [count, nowMs] = [read(), performance.now()];
    if (count > last) [last, grownMs] = [count, nowMs];
    if (nowMs - grownMs > HOLD_MS) before = count;
    return count - before;
  };
}

function cameraError(app: Controller): Check {
  let seen = app.lastError;
  return () => {
    // A reconnect may have ended the error since the last check.
    const isNew = app.lastError !== seen;
    seen = app.lastError;
    return app.state === "error" || isNew ? seen?.text : undefined;
  };
}

function stageFailing(app: Controller): Check {
  const checks = app.settings.engine.pipelines.flatMap((pipeline) =>
    stagesOf(pipeline).map((stage) => {
      const failed = growthOf(() => app.counters.stage(stage.path)[STAGE.failed]);
      return (): string[] => {
        const failure = app.engine?.groupOf(stage)?.failureOf(stage);
        // Between long exposures the count stands still, although the stage fails on every frame.
        const goesOn = app.state === "acquiring" && failure?.isFailing && inForce(pipeline, stage).enabled;
        return failed() > 0 || goesOn ? [`${stage.path}: ${failure?.read() || "its worker ended"}`] : [];
      };
    }),
  );
  return () => checks.flatMap((check) => check()).join("; ") || undefined;
}

function noFrames(app: Controller): Check {
  let [total, quietSinceMs, lastGapMs] = [app.counters.camera[CAMERA.total], performance.now(), UNKNOWN_PERIOD_MS];
  return () => {
    const [{ camera }, { engine }, nowMs] = [app.counters, app, performance.now()];
    const isDue = app.areFramesDue && camera[CAMERA.isTriggered] === 0;
    const hasFrame = camera[CAMERA.total] !== total;
    if (hasFrame || !isDue) {
      lastGapMs = isDue && camera[CAMERA.sinceStart] > 1 ? nowMs - quietSinceMs : UNKNOWN_PERIOD_MS;
      [total, quietSinceMs] = [camera[CAMERA.total], nowMs];
    }
    const periodMs = Math.max(
      1000 / (engine?.actual?.frameRateHz || Number.POSITIVE_INFINITY),
      1000 * (camera[CAMERA.exposureSeconds] || 0),
      engine?.camera?.describesFrames ? lastGapMs : 0,
    );
    const quietMs = nowMs - quietSinceMs;
    return quietMs > 2 * periodMs + OVERDUE_MS ? `no frame has come for ${(quietMs / 1000).toFixed(1)} s` : undefined;
  };
}

function framesLost(app: Controller): Check {
  const growth = growthOf(() => app.counters.camera[CAMERA.lost]);
  return () => {
    const lost = growth();
    return lost > 0 ? `${lost} lost between the camera and this server` : undefined;
  };
}

function framesSkipped(app: Controller): Check {
  const isLive = (stage: StageSpec): boolean => (stage as PublisherSpec).isLive;
  const stages = app.settings.engine.pipelines.flatMap(stagesOf).filter((stage) => !isLive(stage));
  const growths = stages.map(({ path }) => growthOf(() => app.counters.stage(path)[STAGE.skipped]));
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

function diskLow(app: Controller): Check {
  const rateOf = recordingRate();
  return (isActive) => {
    const { dataRoot, engine } = app.settings;
    if (!engine.pipelines.some(({ publishers }) => publishers.some(({ isRecording }) => isRecording))) return undefined;
    const space = app.disk.read(dataRoot);
    if (!space) return UNDECIDED;
    if ("problem" in space) return `cannot measure ${dataRoot}: ${space.problem}`;
    // Some network file systems give no size.
    if (space.totalBytes === 0) return undefined;
    const roomBytes = space.freeBytes / (isActive ? DISK_HYSTERESIS : 1);
    const free = `${dataRoot} has ${describeBytes(space.freeBytes)} free`;
    const recording = app.recorder.isActive ? app.recorder.latestStatus : undefined;
    if (recording && !recording.paused && !recording.starved && (recording.framesProcessed > 1 || isActive)) {
      const bytesPerSecond = rateOf(recording);
      const aheadSeconds = Math.min(DISK_WARNING_SECONDS, recording.endTime > 0 ? recording.remainingTime : Infinity);
      if (roomBytes < bytesPerSecond * aheadSeconds)
        return `${free}, which the recording fills in ${Math.round(space.freeBytes / bytesPerSecond)} s`;
    }
    return roomBytes < Math.min(DISK_FLOOR.bytes, DISK_FLOOR.share * space.totalBytes) ? free : undefined;
  };
}

const BUILT_INS: Record<string, [priority: number, description: string, checkOf: (app: Controller) => Check]> = {
  camera_error: [3, "The camera is in Error", cameraError],
  stage_failing: [3, "A stage fails on frames", stageFailing],
  no_frames: [2, "Frames are overdue", noFrames],
  frames_lost: [2, "Frames are being lost", framesLost],
  frames_skipped: [2, "Frames are being skipped at a full queue", framesSkipped],
  disk_low: [2, "The disk for recordings is running out", diskLow],
};

export const BUILT_IN_NAMES = Object.keys(BUILT_INS);

export function builtInAlarms(app: Controller): AlarmDefinition[] {
  return Object.entries(BUILT_INS).map(([name, [priority, description, checkOf]]) => ({
    name,
    description,
    priority,
    check: checkOf(app),
  }));
}

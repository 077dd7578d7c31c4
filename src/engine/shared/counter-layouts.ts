import { SHAPE } from "../../base/shared-counters.js";

/** The cells of a stage's counters. Every frame that came to it is in exactly one of the first six, or in its queue. */
export const STAGE = {
  frames: 0,
  skipped: 1,
  failed: 2,
  consumed: 3,
  /** Frames that it has no use for, counted by the stage before it. Users see them as consumed. */
  bypassed: 4,
  /** Frames that a recorder or a live view has taken from its queue and still holds. Users see them as queued. */
  held: 5,
  timeUs: 6,
  /** 1 while the stage wants no frames, so that none is put into its queue. */
  isClosed: 7,
  latencyUs: 8,
  /** 1 once one of its workers has died. Its queue will never have room again, so it skips from then on. */
  isDead: 9,
  /** For a recorder that holds frames, the camera's number of the oldest that it has still to write. */
  oldestHeld: 10,
} as const;

/** The cells that show one publisher's progress in a recording. */
export const PROGRESS = {
  frames: 0,
  bytes: 1,
  missing: 2,
  firstSeconds: 3,
  lastSeconds: 4,
  elapsedSeconds: 5,
  missingSeconds: 6,
  /** How long before the recording its first exposure began. */
  earlySeconds: 7,
} as const;

/** The cells of the camera's counters. */
export const CAMERA = {
  ...SHAPE,
  nextNumber: 3,
  total: 4,
  sinceStart: 5,
  lost: 6,
  rateHz: 7,
  lastFrameSeconds: 8,
  /** That of the setup, and then that of the latest frame: a stream or a write to the camera may have changed it. */
  exposureSeconds: 9,
  /** 1 while frames come only when something outside triggers them. */
  isTriggered: 10,
  starts: 11,
  /** When the next exposure should end, in Unix seconds. 0 while the camera is stopped. */
  dueSeconds: 12,
  /** The time from one frame to the next. */
  periodSeconds: 13,
  /** 1 if the adapter gave the latest frame's time, on a clock that agrees with ours. */
  isStamped: 14,
} as const;

// When the camera's exposures should end, reckoned from its start or its latest frame. No adapter has to say.
import { CAMERA } from "./counter-layouts.js";

/** An exposure that seems to begin this little too soon does so only by rounding. */
const TOLERANCE_SECONDS = 1e-3;
/** A gap counts if it is this many times the usual interval, and longer than a busy host's delays. */
const GAP_INTERVALS = 4;
const MIN_GAP_SECONDS = 0.25;

export function isGap(seconds: number, usualSeconds: number): boolean {
  return seconds > Math.max(GAP_INTERVALS * usualSeconds, MIN_GAP_SECONDS);
}

function isPaced(camera: Float64Array): boolean {
  return camera[CAMERA.dueSeconds] > 0 && camera[CAMERA.isTriggered] === 0;
}

/** Of the exposure under way. It is 0 between two exposures, and for a camera that waits for triggers. */
export function exposureRemainingSeconds(camera: Float64Array, nowSeconds: number): number {
  const leftSeconds = camera[CAMERA.dueSeconds] - nowSeconds;
  const exposureSeconds = camera[CAMERA.exposureSeconds];
  if (!isPaced(camera) || !(leftSeconds <= exposureSeconds + TOLERANCE_SECONDS)) return 0;
  return Math.min(exposureSeconds, Math.max(0, leftSeconds));
}

/**
 * The end of the next exposure that does not begin before `sinceSeconds`, or undefined if none is to be expected. The
 * frame with `doubtfulNumber` counts only if the camera stamps its frames.
 */
export function nextExposureEndSeconds(
  camera: Float64Array,
  sinceSeconds: number,
  doubtfulNumber?: number,
): number | undefined {
  if (!isPaced(camera)) return undefined;
  const dueSeconds = camera[CAMERA.dueSeconds];
  const periodSeconds = camera[CAMERA.periodSeconds];
  const earlySeconds = sinceSeconds - (dueSeconds - (camera[CAMERA.exposureSeconds] || 0)) - TOLERANCE_SECONDS;
  const skipsNext = camera[CAMERA.nextNumber] === doubtfulNumber && camera[CAMERA.isStamped] === 0;
  return dueSeconds + periodSeconds * Math.max(Number(skipsNext), Math.ceil(earlySeconds / periodSeconds));
}

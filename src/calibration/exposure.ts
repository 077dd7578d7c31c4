/** Exposure times that differ by less than this share count as the same. */
const EXPOSURE_TOLERANCE = 0.01;

export function isOtherExposure(oneSeconds: number, otherSeconds: number): boolean {
  return Math.abs(oneSeconds - otherSeconds) > EXPOSURE_TOLERANCE * oneSeconds;
}

// Robust figures of an image, from a sample of its pixels. These allocate, and are not for a frame's path.

/** A normal distribution's standard deviation, over the median of its absolute deviations. */
export const SIGMA_PER_MAD = 1.4826;

const MAX_SAMPLES = 10_000;
const GOLDEN_STEP = (Math.sqrt(5) - 1) / 2;

/** All the indices of a small image, or some of a large one that fall in with no pattern of columns. */
export function sampleIndices(pixelCount: number): number[] {
  const at = (index: number): number =>
    pixelCount <= MAX_SAMPLES ? index : Math.floor(((index * GOLDEN_STEP) % 1) * pixelCount);
  return Array.from({ length: Math.min(pixelCount, MAX_SAMPLES) }, (_, index) => at(index));
}

/** The median of the finite values, or NaN if there are none. */
export function medianOf(values: readonly number[]): number {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

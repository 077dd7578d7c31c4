// Which pixel values become black and white. NaN and the infinities take no part.

export interface Cuts {
  low: number;
  high: number;
}

const ZSCALE = { samples: 1000, contrast: 0.25, rejectionSigma: 2.5, rounds: 5 };
const GOLDEN_FRACTION = (Math.sqrt(5) - 1) / 2;

/** Steps by the golden ratio, because a fixed stride can fall on the same few columns in every row. */
export function samplePixels(pixels: ArrayLike<number>, count: number): Float64Array {
  const sample = new Float64Array(Math.min(count, pixels.length));
  const takesAll = sample.length === pixels.length;
  for (let index = 0; index < sample.length; index++) {
    sample[index] = pixels[takesAll ? index : Math.floor(((index * GOLDEN_FRACTION) % 1) * pixels.length)];
  }
  return sample.filter(Number.isFinite);
}

export function minMax(pixels: ArrayLike<number>): Cuts {
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  for (let index = 0; index < pixels.length; index++) {
    const value = pixels[index];
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return { low: 0, high: 1 };
  return { low, high: high > low ? high : low + 1 };
}

/** Of a line through value against rank, fitted again without the outliers. Undefined if most are outliers. */
function clippedSlope(sorted: Float64Array): number | undefined {
  let ranks = Array.from(sorted.keys());
  let slope = 0;
  const mean = (term: (rank: number) => number): number =>
    ranks.reduce((sum, rank) => sum + term(rank), 0) / ranks.length;
  for (let round = 0; round < ZSCALE.rounds; round++) {
    const meanRank = mean((rank) => rank);
    const meanValue = mean((rank) => sorted[rank]);
    slope = mean((rank) => (rank - meanRank) * (sorted[rank] - meanValue)) / mean((rank) => (rank - meanRank) ** 2);
    const residual = (rank: number): number => sorted[rank] - meanValue - slope * (rank - meanRank);
    const limit = ZSCALE.rejectionSigma * Math.sqrt(mean((rank) => residual(rank) ** 2));
    ranks = ranks.filter((rank) => Math.abs(residual(rank)) <= limit);
    if (ranks.length < sorted.length / 2) return undefined;
  }
  return slope;
}

/** A range around the median that shows the sky's noise. A sky without noise gets min-max. */
export function zscale(pixels: ArrayLike<number>): Cuts {
  const sorted = samplePixels(pixels, ZSCALE.samples).sort();
  const slope = clippedSlope(sorted);
  if (!slope) return minMax(pixels);
  const median = sorted[sorted.length >> 1];
  const reach = (slope / ZSCALE.contrast) * (sorted.length / 2);
  return { low: Math.max(sorted[0], median - reach), high: Math.min(sorted[sorted.length - 1], median + reach) };
}

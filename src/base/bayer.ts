/** The colours of a mosaic's first two pixels, and then of the two below them. Its index says where red is: x + 2 y. */
export const BAYER_PATTERNS = ["RGGB", "GRBG", "GBRG", "BGGR"] as const;

export type BayerPattern = (typeof BAYER_PATTERNS)[number];

/** The pattern of an image whose first pixel was at (x, y) in the mosaic. Mirroring keeps a pattern from its corner. */
export function patternFrom(pattern: BayerPattern | undefined, x: number, y: number): BayerPattern | undefined {
  return pattern && BAYER_PATTERNS[BAYER_PATTERNS.indexOf(pattern) ^ ((x & 1) | ((y & 1) << 1))];
}

/** The pattern once rows and columns have changed places. */
export function transposedPattern(pattern: BayerPattern | undefined): BayerPattern | undefined {
  return pattern === "GRBG" ? "GBRG" : pattern === "GBRG" ? "GRBG" : pattern;
}

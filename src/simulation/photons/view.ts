export const RADIANS_PER_DEGREE = Math.PI / 180;

/** How things stand in one exposure. Fields, since V8 would allocate for fractions that are arguments. */
export class View {
  /** The offset, the drift so far and the jitter together, pixels. */
  shiftX = Number.NaN;
  shiftY = Number.NaN;
  /** How far the stars have turned, and the turbulence has blown in subapertures. */
  angleDegrees = Number.NaN;
  blown = Number.NaN;
  /** The exposure time, times the share of the light that arrives. */
  litSeconds = Number.NaN;
}

/** What shines on the chip. */
export interface Target {
  /** The mirror's, for its owner to fill in. */
  readonly mirrorPositions: Float64Array;
  /** Works out where everything is. */
  place(view: View): void;
  /** Adds its photons to the chip. */
  shine(): void;
}

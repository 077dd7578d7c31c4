import type { Random } from "../../base/random.js";

const WAVES = 256;
/** Along the wind there are so many samples for each subaperture, so that interpolating loses next to nothing. */
export const SAMPLES_PER_SUBAPERTURE = 4;
/** The screen repeats after so many widths of the pupil, or of one of `SMALLEST_GRID` subapertures. */
const LENGTH_PUPILS = 8;
const SMALLEST_GRID = 32;
/** The waves' lengths are from this many subapertures to twice the pupil. */
const SHORTEST_WAVE = 2.5;

/** A frozen wavefront with Kolmogorov's spectrum. It has a row for each row of the subapertures' corners. */
export interface PhaseScreen {
  /** Its last sample is followed by its first. */
  rowLength: number;
  /** In units in which its slopes along each axis are 1 rms. */
  heights: Float32Array;
}

export function phaseScreenOf(grid: number, random: Random): PhaseScreen {
  const subapertures = LENGTH_PUPILS * Math.max(grid, SMALLEST_GRID);
  const rowLength = SAMPLES_PER_SUBAPERTURE * subapertures;
  const heights = new Float32Array(rowLength * (grid + 1));
  const cosines = Float32Array.from({ length: rowLength }, (_, step) => Math.cos((2 * Math.PI * step) / rowLength));
  for (let wave = 0; wave < WAVES; wave++) {
    // Evenly in the logarithm of the wavelength, where Kolmogorov's amplitudes go with its power 5/6.
    const wavelength = SHORTEST_WAVE * ((2 * Math.max(grid, 4)) / SHORTEST_WAVE) ** ((wave + 0.5) / WAVES);
    const amplitude = wavelength ** (5 / 6);
    const direction = random.uniform(-Math.PI / 2, Math.PI / 2);
    const stepsPerSample = Math.max(1, Math.round((subapertures * Math.cos(direction)) / wavelength));
    const firstTurns = random.uniform();
    for (let row = 0; row <= grid; row++) {
      const turns = firstTurns + (row * Math.sin(direction)) / wavelength;
      let step = Math.floor(rowLength * (turns - Math.floor(turns)));
      for (let at = row * rowLength; at < (row + 1) * rowLength; at++, step += stepsPerSample) {
        if (step >= rowLength) step -= rowLength;
        heights[at] += amplitude * cosines[step];
      }
    }
  }
  const rms = slopeRmsOf(heights, rowLength);
  return { rowLength, heights: heights.map((height) => height / rms) };
}

/** A subaperture's slopes along x and y are half the sum and half the difference of its two diagonals' rises. */
function slopeRmsOf(heights: Float32Array, rowLength: number): number {
  const cells = heights.length - rowLength;
  let sum = 0;
  for (let at = 0; at < cells; at++) {
    const next = at - (at % rowLength) + ((at + SAMPLES_PER_SUBAPERTURE) % rowLength);
    sum += (heights[next + rowLength] - heights[at]) ** 2 + (heights[next] - heights[at + rowLength]) ** 2;
  }
  return Math.sqrt(sum / (4 * cells));
}

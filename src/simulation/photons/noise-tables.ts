// The tables from which the kernels draw noise by Walker's alias method: one look-up for each pixel, and no branch.
import type { Arena } from "../../kernels/arena.js";

/** The normal deviates reach this far. One in 500 million would lie beyond. */
const NORMAL_REACH_SIGMAS = 6;
export const SIGMAS_PER_UNIT = NORMAL_REACH_SIGMAS / 2 ** 31;
const NORMAL_BINS = 4096;
const POISSON_COUNTS = 64;
/** The means of the Poisson tables, plus this, grow in so many even steps from each power of 2 to the next. */
const MEAN_OFFSET = 0.25;
const STEPS_PER_OCTAVE = 64;
/** Up to a mean beyond 16. */
const POISSON_TABLES = 6 * STEPS_PER_OCTAVE + 3;

/**
 * Each entry has the same chance of being looked at. Its low bits name another outcome, and its high bits are the share
 * of that chance which stays with its own, as a signed number.
 */
function aliasTableOf(weights: number[]): number[] {
  const sum = weights.reduce((total, weight) => total + weight);
  const shares = weights.map((weight) => (weight * weights.length) / sum);
  const entries = [...shares.keys()];
  const short = entries.filter((outcome) => shares[outcome] < 1);
  const full = entries.filter((outcome) => shares[outcome] >= 1);
  for (let outcome = short.pop(); outcome !== undefined && full.length > 0; outcome = short.pop()) {
    const other = full[full.length - 1];
    entries[outcome] = (Math.floor((shares[outcome] - 0.5) * 2 ** 32) & -weights.length) | other;
    shares[other] -= 1 - shares[outcome];
    if (shares[other] < 1) short.push(...full.splice(-1));
  }
  return entries;
}

/** The bins are numbered in two's complement. */
function normalWeights(): number[] {
  return Array.from({ length: NORMAL_BINS }, (_, bin) => {
    const middle = (bin < NORMAL_BINS / 2 ? bin : bin - NORMAL_BINS) + 0.5;
    return Math.exp(-(((2 * NORMAL_REACH_SIGMAS * middle) / NORMAL_BINS) ** 2) / 2);
  });
}

function poissonWeights(table: number): number[] {
  const octave = Math.floor(table / STEPS_PER_OCTAVE);
  const mean = MEAN_OFFSET * 2 ** octave * (1 + (table % STEPS_PER_OCTAVE) / STEPS_PER_OCTAVE) - MEAN_OFFSET;
  const weights = [1];
  while (weights.length < POISSON_COUNTS) weights.push((weights[weights.length - 1] * mean) / weights.length);
  return weights;
}

/** What the kernels take as `noise`: the 16 words of their generators, the normal table, and the Poisson tables. */
export function noiseSourceIn(arena: Arena): { address: number; generators: Int32Array } {
  const poisson = Array.from({ length: POISSON_TABLES }, (_, table) => aliasTableOf(poissonWeights(table)));
  const words = [...new Array<number>(16).fill(0), ...aliasTableOf(normalWeights()), ...poisson.flat()];
  const address = arena.allocate(4 * words.length);
  arena.pixelsAt("int32", address, words.length).set(words);
  return { address, generators: arena.pixelsAt("int32", address, 16) };
}

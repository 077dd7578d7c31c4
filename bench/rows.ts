export interface Plan {
  /** The long rows run at their whole length, and those that compare options run too. */
  isFull: boolean;
}

export type Target = { atLeast: number } | { atMost: number };

/** One line of the table. Each list holds the figure of every run. */
export interface Row {
  measure: string;
  unit: string;
  ours: number[];
  /** Ours is compared with it as a ratio, unless `isSubtracted`. */
  baseline?: { name: string; runs: number[]; isSubtracted?: boolean };
  /** For the comparison where there is a baseline, else for our own figure. */
  target?: Target;
  remark?: string;
  /** Lines to show below the table. */
  appendix?: string[];
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((one, other) => one - other);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((one, other) => one - other)[Math.ceil(share * values.length) - 1];
}

/** Runs the contestants in turn, again and again, so that the machine's moods touch all alike. */
export async function interleave<Result>(
  rounds: number,
  ...contestants: (() => Promise<Result>)[]
): Promise<Result[][]> {
  const results = contestants.map((): Result[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contestant] of contestants.entries()) results[index].push(await contestant());
  }
  return results;
}

/** The figure that the target is about: the median over the rounds, each compared within itself. */
export function verdictOf({ ours, baseline, target }: Row): { figure: number; holds?: boolean } {
  const compare = (value: number, round: number): number =>
    !baseline ? value : baseline.isSubtracted ? value - baseline.runs[round] : value / baseline.runs[round];
  const figure = median(ours.map(compare));
  return { figure, holds: target && ("atLeast" in target ? figure >= target.atLeast : figure <= target.atMost) };
}

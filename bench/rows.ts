/** One line of the table. Each list holds the figure of every run. */
export interface Row {
  measure: string;
  unit: string;
  ours: number[];
  baseline?: { name: string; runs: number[] };
  /** For the ratio where there is a baseline, else for our own figure. */
  target?: { atLeast: number } | { atMost: number };
  remark?: string;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((one, other) => one - other);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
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

function figure(value: number): string {
  return String(Number(value.toPrecision(3)));
}

function withSpread(runs: number[]): string {
  const spread = runs.length > 1 ? ` (${figure(Math.min(...runs))} to ${figure(Math.max(...runs))})` : "";
  return figure(median(runs)) + spread;
}

function cellsOf({ measure, unit, ours, baseline, target, remark = "" }: Row): string[] {
  const judged = median(baseline ? ours.map((value, run) => value / baseline.runs[run]) : ours);
  const holds = target && ("atLeast" in target ? judged >= target.atLeast : judged <= target.atMost);
  const goal = target && ("atLeast" in target ? `>= ${target.atLeast}` : `<= ${target.atMost}`);
  return [
    `${measure}, ${unit}`,
    withSpread(ours),
    baseline ? `${baseline.name}: ${withSpread(baseline.runs)}` : "",
    baseline ? figure(judged) : "",
    goal ? `${goal}: ${holds ? "holds" : "MISSED"}` : "",
    remark,
  ];
}

export function formatTable(rows: readonly Row[]): string {
  const head = ["Measure", "Ours: median (range)", "Baseline", "Ratio", "Target", "Remark"];
  const lines = [head, ...rows.map(cellsOf)];
  const widths = head.map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  lines.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return lines.map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`).join("\n");
}

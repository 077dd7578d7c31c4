import { median, type Row, verdictOf } from "./rows.js";

export function rounded(value: number): string {
  return String(Number(value.toPrecision(3)));
}

function withSpread(runs: number[]): string {
  const spread = runs.length > 1 ? ` (${rounded(Math.min(...runs))} to ${rounded(Math.max(...runs))})` : "";
  return rounded(median(runs)) + spread;
}

function cellsOf(row: Row): string[] {
  const { measure, unit, ours, baseline, target, remark = "" } = row;
  const { figure, holds } = verdictOf(row);
  const sign = !baseline?.isSubtracted ? "x " : figure < 0 ? "" : "+";
  const goal = target && ("atLeast" in target ? `>= ${target.atLeast}` : `<= ${target.atMost}`);
  return [
    `${measure}, ${unit}`,
    withSpread(ours),
    baseline ? `${baseline.name}: ${withSpread(baseline.runs)}` : "",
    baseline ? sign + rounded(figure) : "",
    goal ? `${goal}: ${holds ? "holds" : "MISSED"}` : "",
    remark,
  ];
}

/** As Markdown. */
export function formatRows(rows: readonly Row[]): string {
  const head = ["Measure", "Ours: median (range)", "Baseline", "Compared", "Target", "Remark"];
  const table = [head, head.map(() => "---"), ...rows.map(cellsOf)].map((cells) =>
    `| ${cells.join(" | ")} |`.replaceAll("  ", " "),
  );
  const appendices = rows.flatMap(({ appendix }) => (appendix ? ["", ...appendix.map((line) => `    ${line}`)] : []));
  return [...table, ...appendices].join("\n");
}

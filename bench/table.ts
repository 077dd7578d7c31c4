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
  const body = rows.map(cellsOf);
  const widths = head.map((title, column) => Math.max(title.length, ...body.map((cells) => cells[column].length)));
  const table = [head, widths.map((width) => "-".repeat(width)), ...body].map(
    (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`,
  );
  const appendices = rows.flatMap(({ appendix }) => (appendix ? ["", ...appendix.map((line) => `    ${line}`)] : []));
  return [...table, ...appendices].join("\n");
}

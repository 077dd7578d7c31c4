import type { Output } from "./surroundings.js";

const BAR_CELLS = 24;

/** On a terminal the line takes the place of the one before, and an empty one clears it. */
export function showProgressLine(output: Output, line: string): void {
  if (output.isTTY) output.write(`\r\x1b[K${line.slice(0, (output.columns || 120) - 1)}`);
  else if (line) output.write(`${line}\n`);
}

export function progressBar(share: number): string {
  return `[${"#".repeat(Math.floor(BAR_CELLS * share)).padEnd(BAR_CELLS, "-")}]`;
}

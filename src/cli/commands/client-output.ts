import { oneLine } from "../../base/logger.js";
import type { CameraClient } from "../../opcua/client/client.js";
import { formatValue, type Value } from "../../opcua/namespace/values.js";

/** What each of a client's commands is given. */
export interface ClientTools {
  withServer(action: (server: CameraClient) => Promise<void>): Promise<void>;
  /** Prints the data with `--json`, and else the text. */
  print(data: unknown, text: string): void;
}

export function table(rows: Value[][]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(formatValue(cell))));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column].length));
  const widths = (cells[0] ?? []).map((_, column) => widthOf(column));
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

/** UTC to the second. */
export function timeOf(unixSeconds: number): string {
  return `${new Date(1000 * unixSeconds).toISOString().slice(0, 19)}Z`;
}

import { closeSync, openSync, rmSync } from "node:fs";
import { encodeFixedCells, rowBytesOf, tableBytesOf, tableHeader } from "../fits/frames-table.js";
import { PixelWriter, padToBlock, writeAll } from "../fits/pixel-writer.js";
import type { Arena } from "../kernels/arena.js";

const NO_MORE_COLUMNS = { columns: [] };
const ROW_BYTES = rowBytesOf(NO_MORE_COLUMNS);
const SAMPLE_IDS = 2 ** 32;

/** The rows of FRAMES for a cube that is still growing. They wait in a file of their own, and so take no memory. */
export class FrameRows {
  readonly #writer: PixelWriter;
  readonly #bytes = new Uint8Array(ROW_BYTES);
  readonly #row = new DataView(this.#bytes.buffer);
  readonly #frame = { number: Number.NaN, timeSeconds: Number.NaN };
  #descriptor = -1;

  constructor(arena: Arena) {
    this.#writer = new PixelWriter(arena);
  }

  begin(scratchPath: string): void {
    this.#descriptor = openSync(scratchPath, "w+");
    // It lives on in the descriptor, and leaves nothing behind after a crash.
    rmSync(scratchPath);
  }

  add(row: number, sampleId: number, timeSeconds: number): void {
    const frame = this.#frame;
    // Sample ids wrap at 32 bits, and the numbers go on.
    const wraps = Math.max(0, Math.round((frame.number - sampleId) / SAMPLE_IDS)) || 0;
    frame.number = sampleId + wraps * SAMPLE_IDS;
    frame.timeSeconds = timeSeconds;
    encodeFixedCells(this.#row, frame);
    writeAll(this.#descriptor, this.#bytes, row * ROW_BYTES);
  }

  writeTable(descriptor: number, position: number, rows: number): void {
    try {
      const target = { descriptor, position: position + tableBytesOf(NO_MORE_COLUMNS, 0) };
      const sum = this.#writer.scan(this.#descriptor, 0, rows * ROW_BYTES, target);
      writeAll(descriptor, tableHeader(NO_MORE_COLUMNS, rows, sum), position);
      padToBlock(descriptor, target.position + rows * ROW_BYTES);
    } finally {
      closeSync(this.#descriptor);
    }
  }
}

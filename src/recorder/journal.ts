// Beside a file that is being recorded lies its journal: one line of JSON, and then a row for each frame. A row is
// written after its frame, so each whole row vouches for a whole frame. Its big-endian cells are the frame's number and
// time, a value for each column, and where the frame ends in the file. In version 1, which only `fits` wrote, that last
// cell is missing.

import { fstatSync, readSync } from "node:fs";
import type { Frame } from "../base/frame.js";
import { MIB, PIXEL_TYPE_NAMES } from "../base/pixels.js";
import { z } from "../base/zod.js";
import { CELL_BYTES, encodeFixedCells, FIXED_CELLS, rowBytesOf } from "../fits/frames-table.js";
import { writeAll } from "../fits/pixel-writer.js";
import type { FileContent, FrameRow } from "./format.js";

const VERSION = 2;
/** More than the keywords of a recording can take. */
const MAX_HEAD_BYTES = 32 * MIB;
const HEAD_STEP_BYTES = 64 * 1024;
const ROWS_PER_READ = 1024;

const size = z.int().min(1);
const described = z.object({
  shape: z.object({ width: size, height: size, pixelType: z.enum(PIXEL_TYPE_NAMES) }),
  columns: z.array(z.string().regex(/^\w+$/)),
  // Journals of the first release have none.
  units: z.array(z.string().regex(/^[ -~]{0,32}$/)).default([]),
});
const headSchema = z.union([
  described.extend({
    version: z.literal(VERSION),
    format: z.string(),
    cards: z.array(z.string()),
    layout: z.unknown().optional(),
  }),
  described
    .extend({ version: z.literal(1), format: z.string(), headerBytes: size })
    .transform(({ format, headerBytes, ...rest }) => ({
      ...rest,
      format: "fits",
      cards: [],
      layout: { format, headerBytes },
    })),
]);

export interface JournalHead extends FileContent {
  /** The name of the file's format. */
  format: string;
  layout?: unknown;
}

function readHeadLine(descriptor: number): Buffer {
  const chunks: Buffer[] = [];
  for (let position = 0; position < MAX_HEAD_BYTES; position += HEAD_STEP_BYTES) {
    const chunk = Buffer.alloc(HEAD_STEP_BYTES);
    const count = readSync(descriptor, chunk, 0, chunk.length, position);
    const end = chunk.indexOf("\n") + 1;
    chunks.push(chunk.subarray(0, end || count));
    if (end > 0) return Buffer.concat(chunks);
    if (count < chunk.length) break;
  }
  throw new Error("its first line has no end");
}

export class Journal {
  readonly rowBytes: number;
  readonly #row: DataView;
  readonly #rowAsBytes: Uint8Array;

  /** Takes an empty file. */
  static begin(descriptor: number, head: JournalHead): Journal {
    const line = Buffer.from(`${JSON.stringify({ version: VERSION, ...head })}\n`);
    writeAll(descriptor, line, 0);
    return new Journal(descriptor, head, line.length, true);
  }

  /** Undefined if its first line never got written. Throws for a file that is no journal of ours. */
  static read(descriptor: number): Journal | undefined {
    if (fstatSync(descriptor).size === 0) return undefined;
    try {
      const line = readHeadLine(descriptor);
      const head = headSchema.parse(JSON.parse(line.toString()));
      return new Journal(descriptor, head, line.length, head.version > 1);
    } catch {
      throw new Error("its journal is damaged, or from a later version");
    }
  }

  private constructor(
    readonly descriptor: number,
    readonly head: JournalHead,
    private readonly rowsPosition: number,
    private readonly hasEnds: boolean,
  ) {
    this.rowBytes = rowBytesOf(head) + (hasEnds ? CELL_BYTES : 0);
    this.#rowAsBytes = new Uint8Array(this.rowBytes);
    this.#row = new DataView(this.#rowAsBytes.buffer);
  }

  /** How many whole rows it has. */
  get length(): number {
    return Math.floor((fstatSync(this.descriptor).size - this.rowsPosition) / this.rowBytes);
  }

  /** A column beyond the results is the camera's time. */
  put(index: number, frame: Frame, results: Float64Array, end: number): void {
    const row = this.#row;
    encodeFixedCells(row, frame);
    for (let column = 0; column < results.length; column++)
      row.setFloat64(CELL_BYTES * (FIXED_CELLS + column), results[column]);
    if (this.head.columns.length > results.length)
      row.setFloat64(this.rowBytes - 2 * CELL_BYTES, frame.cameraTimeSeconds);
    row.setFloat64(this.rowBytes - CELL_BYTES, end);
    writeAll(this.descriptor, this.#rowAsBytes, this.rowsPosition + index * this.rowBytes);
  }

  /** `onProgress` is called now and then, since hours of frames take a while. */
  *rows(count: number, onProgress: () => void): Generator<FrameRow> {
    const row = { number: 0, timeSeconds: 0, values: new Float64Array(this.head.columns.length) };
    for (let first = 0; first < count; first += ROWS_PER_READ) {
      const chunk = this.#readRows(first, Math.min(ROWS_PER_READ, count - first));
      for (let at = 0; at < chunk.length; at += this.rowBytes) {
        row.number = chunk.readInt32BE(at) * 2 ** 32 + chunk.readUInt32BE(at + 4);
        row.timeSeconds = chunk.readDoubleBE(at + CELL_BYTES);
        for (let column = 0; column < row.values.length; column++)
          row.values[column] = chunk.readDoubleBE(at + CELL_BYTES * (FIXED_CELLS + column));
        yield row;
      }
      onProgress();
    }
  }

  /** The frames that a file of this size has whole, and where they end. A power cut may have shortened either file. */
  vouchFor(fileBytes: number): { frames: number; bytes: number } {
    const { length } = this;
    if (!this.hasEnds) return { frames: length, bytes: fileBytes };
    const endOf = (frames: number): number =>
      frames === 0 ? 0 : this.#readRows(frames - 1, 1).readDoubleBE(this.rowBytes - CELL_BYTES);
    for (let frames = length; frames > 0; frames--) {
      const bytes = endOf(frames);
      if (Number.isInteger(bytes) && bytes > 0 && bytes <= fileBytes && bytes >= endOf(frames - 1))
        return { frames, bytes };
    }
    // Rows that make no sense are no reason to remove the frames.
    if (length > 0 && !(Number.isSafeInteger(endOf(1)) && endOf(1) > fileBytes))
      throw new Error("its journal is damaged");
    return { frames: 0, bytes: 0 };
  }

  #readRows(first: number, count: number): Buffer {
    const chunk = Buffer.allocUnsafe(count * this.rowBytes);
    if (readSync(this.descriptor, chunk, 0, chunk.length, this.rowsPosition + first * this.rowBytes) < chunk.length)
      throw new Error("the journal is shorter than what was written to it");
    return chunk;
  }
}

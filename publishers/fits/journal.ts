import { fstatSync, readSync } from "node:fs";
import { z } from "envision-fgf";
import { MIB, PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { rowBytesOf, tableBytesOf, tableHeader } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES } from "../../src/fits/header.js";
import type { Layout } from "./layout.js";
import { FORMATS } from "./params.js";

/**
 * Beside a file that is being recorded lies its journal: one line of JSON, and then the rows of FRAMES as they will
 * stand in the file. A row is written after its frame, so each whole row vouches for a whole frame.
 */
const JOURNAL_VERSION = 1;
const MAX_HEAD_BYTES = MIB;

const size = z.int().min(1);
const head = z.object({
  version: z.literal(JOURNAL_VERSION),
  format: z.enum(FORMATS),
  shape: z.object({ width: size, height: size, pixelType: z.enum(PIXEL_TYPE_NAMES) }),
  headerBytes: size.max(64 * MIB).multipleOf(BLOCK_BYTES),
  columns: z.array(z.string().regex(/^\w+$/)),
  // Journals of the first release have none, and a reader of that release ignores them.
  units: z.array(z.string().regex(/^[ -~]{0,32}$/)).optional(),
});

export function encodeJournalHead(layout: Layout): Buffer {
  return Buffer.from(`${JSON.stringify({ version: JOURNAL_VERSION, ...layout })}\n`);
}

export interface Journal {
  layout: Layout;
  rowsPosition: number;
  rows: number;
}

/** Undefined if its first line never got written. Throws for a file that is no journal of ours. */
export function readJournal(descriptor: number): Journal | undefined {
  const { size: bytes } = fstatSync(descriptor);
  if (bytes === 0) return undefined;
  const start = Buffer.alloc(Math.min(bytes, MAX_HEAD_BYTES));
  readSync(descriptor, start, 0, start.length, 0);
  const rowsPosition = start.indexOf("\n") + 1;
  const layout = layoutIn(start.toString("utf8", 0, rowsPosition));
  if (!layout) throw new Error("its journal is damaged, or from a later version");
  return { layout, rowsPosition, rows: Math.floor((bytes - rowsPosition) / rowBytesOf(layout)) };
}

function layoutIn(line: string): Layout | undefined {
  try {
    const layout = head.parse(JSON.parse(line));
    // A header that outgrew its room would run into the rows.
    return tableHeader(layout, 0, 0).length === tableBytesOf(layout, 0) ? layout : undefined;
  } catch {
    return undefined;
  }
}

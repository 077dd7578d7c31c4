// FRAMES, the table behind a recording's pixels that has a row for each frame.

import { encodeSealedHeader, formatCard } from "./cards.js";
import type { Hdu } from "./hdu.js";
import { CARD_BYTES, paddedToBlock } from "./header.js";
import type { ByteSource } from "./input/byte-source.js";

const FRAMES_NAME = "FRAMES";
/** The name of each frame's extension in an MEF recording. */
export const FRAME_NAME = "FRAME";
/** The last column, where the camera gives its own time. No result has this name, since theirs all have an underscore. */
export const CAMERA_TIME_COLUMN = "CAMTIME";
export const CELL_BYTES = 8;

const FIXED_COLUMNS = [
  { name: "FRAME", form: "K", unit: "", comment: "Number of the frame; a gap is a frame left out" },
  { name: "TIME", form: "D", unit: "s", comment: "End of its exposure, Unix seconds, UTC" },
];
export const FIXED_CELLS = FIXED_COLUMNS.length;

/** The columns after the fixed ones. */
export interface FurtherColumns {
  columns: readonly string[];
  /** The unit of each column, or "" for none. */
  units?: readonly string[];
}

export function rowBytesOf({ columns }: FurtherColumns): number {
  return CELL_BYTES * (FIXED_CELLS + columns.length);
}

/** The size of the table, with its header. */
export function tableBytesOf(further: FurtherColumns, frames: number): number {
  const cardCount = 16 + 2 * (FIXED_CELLS + further.columns.length) + (further.units?.length ?? 0);
  return paddedToBlock(cardCount * CARD_BYTES) + paddedToBlock(frames * rowBytesOf(further));
}

export function tableHeader(further: FurtherColumns, frames: number, dataSum: number): Buffer {
  const columns = [
    ...FIXED_COLUMNS,
    ...further.columns.map((name, index) => ({ name, form: "D", unit: further.units?.[index], comment: "" })),
  ];
  const cards = [
    formatCard("XTENSION", "BINTABLE"),
    formatCard("BITPIX", 8),
    formatCard("NAXIS", 2),
    formatCard("NAXIS1", rowBytesOf(further)),
    formatCard("NAXIS2", frames),
    formatCard("PCOUNT", 0),
    formatCard("GCOUNT", 1),
    formatCard("TFIELDS", columns.length),
    ...columns.flatMap(({ name, form, unit, comment }, index) => [
      formatCard(`TTYPE${index + 1}`, name, comment),
      formatCard(`TFORM${index + 1}`, form),
      ...(unit ? [formatCard(`TUNIT${index + 1}`, unit)] : []),
    ]),
    // Readers would take a column TIME for seconds since MJD 0. FITS has no name for a count without leap seconds.
    formatCard("TCTYP2", "UNIXTIME", "A plain number, and no FITS time coordinate"),
    formatCard("TIMESYS", "UTC"),
    formatCard("EXTNAME", FRAMES_NAME),
  ];
  return encodeSealedHeader(cards, dataSum, tableBytesOf(further, 0));
}

/** Writes the fixed cells of the row that begins `at` that byte. */
export function encodeFixedCells(row: DataView, frame: { number: number; timeSeconds: number }, at = 0): void {
  row.setUint32(at, frame.number / 2 ** 32);
  row.setUint32(at + 4, frame.number >>> 0);
  row.setFloat64(at + CELL_BYTES, frame.timeSeconds);
}

/** What FRAMES says of the frames themselves. */
export interface FrameColumns {
  numbers: Float64Array;
  timesSeconds: Float64Array;
  /** NaN where the table has no such column. */
  cameraTimesSeconds: Float64Array;
}

const ROWS_PER_READ = 1024;

export function isFramesTable({ header }: Hdu): boolean {
  const has = (keyword: string, value: string): boolean => header.text(keyword) === value;
  return (
    has("EXTNAME", FRAMES_NAME) &&
    FIXED_COLUMNS.every(({ name, form }, index) => has(`TTYPE${index + 1}`, name) && has(`TFORM${index + 1}`, form)) &&
    header.get("NAXIS1") === CELL_BYTES * Number(header.get("TFIELDS"))
  );
}

export function readFramesTable(
  source: ByteSource,
  { header, axes: [rowBytes, rows], dataPosition }: Hdu,
): FrameColumns {
  const hasCameraTime = header.text(`TTYPE${rowBytes / CELL_BYTES}`) === CAMERA_TIME_COLUMN;
  const [numbers, timesSeconds, cameraTimesSeconds] = [0, 1, 2].map(() => new Float64Array(rows).fill(Number.NaN));
  for (let first = 0; first < rows; first += ROWS_PER_READ) {
    const chunk = Buffer.allocUnsafe(Math.min(ROWS_PER_READ, rows - first) * rowBytes);
    source.read(chunk, dataPosition + first * rowBytes);
    for (let at = 0, row = first; at < chunk.length; at += rowBytes, row++) {
      numbers[row] = Number(chunk.readBigInt64BE(at));
      timesSeconds[row] = chunk.readDoubleBE(at + CELL_BYTES);
      if (hasCameraTime) cameraTimesSeconds[row] = chunk.readDoubleBE(at + rowBytes - CELL_BYTES);
    }
  }
  return { numbers, timesSeconds, cameraTimesSeconds };
}

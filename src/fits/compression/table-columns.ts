import type { Header } from "../header.js";

const MAX_COLUMNS = 999;
/** The bytes of one element of each TFORM letter. P and Q are descriptors: a count and an offset into the heap. */
const TYPE_BYTES: Record<string, number> = {
  ...{ X: 1 / 8, L: 1, A: 1, B: 1, I: 2, J: 4, K: 8 },
  ...{ E: 4, D: 8, C: 8, M: 16, P: 8, Q: 16 },
};

export interface Column {
  name: string;
  /** Bytes from the start of a row. */
  offset: number;
  /** The TFORM letter. */
  type: string;
  /** The size of the elements that a descriptor points to; 0 for other columns. */
  heapElementBytes: number;
}

/** A binary table's columns by name, without those that take no room. */
export function columnsOf(header: Header, rowBytes: number): Map<string, Column> {
  const count = header.count("TFIELDS");
  if (count > MAX_COLUMNS) throw new Error(`its TFIELDS is ${count}, and FITS allows ${MAX_COLUMNS}`);
  const columns = new Map<string, Column>();
  let offset = 0;
  for (let number = 1; number <= count; number++) {
    const form = header.text(`TFORM${number}`)?.toUpperCase() ?? "";
    const [, repeat, type = "", elementType] = /^ *(\d*)(.)(.?)/.exec(form) ?? [];
    const heapElementBytes = type === "P" || type === "Q" ? TYPE_BYTES[elementType] : 0;
    if (!TYPE_BYTES[type] || heapElementBytes === undefined) throw new Error(`its TFORM${number} is no column format`);
    const bytes = Math.ceil(Number(repeat || 1) * TYPE_BYTES[type]);
    const name = header.text(`TTYPE${number}`)?.toUpperCase() ?? "";
    if (bytes > 0) columns.set(name, { name, offset, type, heapElementBytes });
    offset += bytes;
  }
  if (offset !== rowBytes) throw new Error(`its columns take ${offset} bytes, and its NAXIS1 is ${rowBytes}`);
  return columns;
}

export function numberIn(rows: Buffer, rowOffset: number, { name, offset, type }: Column): number {
  const at = rowOffset + offset;
  if (type === "D") return rows.readDoubleBE(at);
  if (type === "E") return rows.readFloatBE(at);
  if (type === "K") return Number(rows.readBigInt64BE(at));
  if (type === "J" || type === "I") return rows.readIntBE(at, TYPE_BYTES[type]);
  if (type === "B") return rows[at];
  throw new Error(`its column ${name} holds no numbers`);
}

/** The element count (`half` 0) or the heap offset (`half` 1) of a descriptor. */
export function descriptorIn(rows: Buffer, rowOffset: number, { offset, type }: Column, half: 0 | 1): number {
  const at = rowOffset + offset + (half * TYPE_BYTES[type]) / 2;
  return type === "P" ? rows.readUInt32BE(at) : rows.readUInt32BE(at) * 2 ** 32 + rows.readUInt32BE(at + 4);
}

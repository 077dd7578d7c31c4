import { MIB } from "../../base/pixels.js";
import type { Hdu } from "../hdu.js";
import type { ByteSource } from "../input/byte-source.js";
import type { TileLevels } from "./quantisation.js";
import { SourceWindow } from "./source-window.js";
import { type Column, columnsOf, descriptorIn, numberIn } from "./table-columns.js";

/** A larger table is read in pieces of this size. */
const KEPT_TABLE_BYTES = 16 * MIB;

/** A tile is in the first of these that is not empty. The other two take floats that could not be quantised. */
const DATA_COLUMNS = ["COMPRESSED_DATA", "GZIP_COMPRESSED_DATA", "UNCOMPRESSED_DATA"] as const;

export interface Tile extends TileLevels {
  column: (typeof DATA_COLUMNS)[number];
  heapOffset: number;
  heapBytes: number;
}

/** The binary table of a compressed image: a row for each tile, which says where in the heap its data is. */
export class TileTable {
  readonly rows: number;
  readonly heapPosition: number;
  readonly heapBytes: number;
  /** Whether the tiles hold integers that ZSCALE and ZZERO turn into the pixels. */
  readonly isQuantised: boolean;
  /** Whether the table is read only once. */
  readonly isKept: boolean;
  readonly #rowBytes: number;
  readonly #window: SourceWindow;
  readonly #dataColumns: Column[];
  readonly #levels: Record<"scale" | "zero" | "blank", (rowOffset: number) => number>;
  readonly #tile: Tile = {
    index: 0,
    scale: 1,
    zero: 0,
    blank: 0,
    column: DATA_COLUMNS[0],
    heapOffset: 0,
    heapBytes: 0,
  };

  constructor(source: ByteSource, { header, axes, dataPosition, dataBytes }: Hdu) {
    if (axes.length !== 2 || header.number("BITPIX") !== 8) throw new Error("its tiles are not in a binary table");
    [this.#rowBytes, this.rows] = axes;
    if (this.#rowBytes > KEPT_TABLE_BYTES) throw new Error(`its table of tiles has rows of ${this.#rowBytes} bytes`);
    const tableBytes = this.#rowBytes * this.rows;
    const heapStart = header.count("THEAP", tableBytes);
    if (heapStart < tableBytes || heapStart > dataBytes) throw new Error(`its THEAP, ${heapStart}, is out of range`);
    this.heapPosition = dataPosition + heapStart;
    this.heapBytes = dataBytes - heapStart;
    this.isKept = tableBytes <= KEPT_TABLE_BYTES;

    const columns = columnsOf(header, this.#rowBytes);
    this.#dataColumns = DATA_COLUMNS.flatMap((name) => columns.get(name) ?? []).filter((each) => each.heapElementBytes);
    if (this.#dataColumns.length === 0) throw new Error(`its table of tiles has no ${DATA_COLUMNS[0]} arrays`);
    this.isQuantised =
      (columns.has("ZSCALE") || header.get("ZSCALE") !== undefined) && header.text("ZQUANTIZ") !== "NONE";
    this.#window = new SourceWindow(source, dataPosition, tableBytes, KEPT_TABLE_BYTES);

    const columnOrKeyword = (name: string, fallback: number): ((rowOffset: number) => number) => {
      const column = columns.get(name);
      if (column) return (rowOffset) => numberIn(this.#window.bytes, rowOffset, column);
      const value = header.number(name, fallback);
      return () => value;
    };
    this.#levels = {
      scale: columnOrKeyword("ZSCALE", 1),
      zero: columnOrKeyword("ZZERO", 0),
      blank: columnOrKeyword("ZBLANK", typeof header.get("BLANK") === "number" ? header.number("BLANK") : Number.NaN),
    };
  }

  /** The result lies within the heap, and is borrowed until the next call. */
  tileAt(index: number): Tile {
    const rowOffset = this.#window.load(index * this.#rowBytes, this.#rowBytes);
    const tile = this.#tile;
    tile.index = index;
    tile.scale = this.#levels.scale(rowOffset);
    tile.zero = this.#levels.zero(rowOffset);
    tile.blank = this.#levels.blank(rowOffset);
    for (const column of this.#dataColumns) {
      tile.heapBytes = descriptorIn(this.#window.bytes, rowOffset, column, 0) * column.heapElementBytes;
      if (tile.heapBytes === 0) continue;
      tile.heapOffset = descriptorIn(this.#window.bytes, rowOffset, column, 1);
      tile.column = column.name as Tile["column"];
      if (tile.heapOffset + tile.heapBytes > this.heapBytes) throw corruptTile(index, "it lies outside the heap");
      return tile;
    }
    throw corruptTile(index, "it has no data");
  }
}

/** Tiles are numbered from 1 here, as table rows are in other tools. */
export function corruptTile(index: number, problem: string, cause?: unknown): Error {
  return new Error(`its tile ${index + 1} is corrupt: ${problem}`, { cause });
}

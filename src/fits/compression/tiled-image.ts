import { messageOf } from "../../base/errors.js";
import { describeBytes } from "../../base/pixels.js";
import type { Hdu } from "../hdu.js";
import type { ByteSource } from "../input/byte-source.js";
import type { Scaling } from "../pixel-format.js";
import { SourceWindow } from "./source-window.js";
import { TileDecoder } from "./tile-decoder.js";
import { TileGrid } from "./tile-grid.js";
import { corruptTile, TileTable } from "./tile-table.js";

/** A tile can only be decoded whole, so all the planes that it touches are in memory together. */
const MAX_LAYER_BYTES = 2 ** 30;
const HEAP_READ_BYTES = 256 * 1024;

/** A tile-compressed image (section 10 of FITS 4.0), read as the planes of the image that it stands for. */
export class TiledImage {
  readonly #width: number;
  readonly #height: number;
  readonly #pixelBytes: number;
  readonly #grid: TileGrid;
  readonly #table: TileTable;
  readonly #decoder: TileDecoder;
  readonly #heap: SourceWindow;
  /** The planes of the layer `#layerIndex`. */
  #layer: Buffer | undefined;
  #layerIndex = -1;

  constructor(source: ByteSource, hdu: Hdu, axes: number[], scaling: Scaling) {
    [this.#width, this.#height] = axes;
    this.#pixelBytes = Math.abs(scaling.bitpix) / 8;
    this.#grid = new TileGrid(hdu.header, axes);
    this.#table = new TileTable(source, hdu);
    this.#decoder = new TileDecoder(hdu.header, scaling, this.#table.isQuantised);
    const { rows, heapPosition, heapBytes } = this.#table;
    if (rows !== this.#grid.tiles) throw new Error(`its image needs ${this.#grid.tiles} tiles, and it has ${rows}`);
    const largestTileBytes = this.#checkTiles(source);
    if (this.#layerBytes > MAX_LAYER_BYTES) {
      const [needed, limit] = [this.#layerBytes, MAX_LAYER_BYTES].map(describeBytes);
      throw new Error(`its tiles unpack to ${needed} at a time, and the limit is ${limit}; unpack it with funpack`);
    }
    this.#heap = new SourceWindow(source, heapPosition, heapBytes, Math.max(largestTileBytes, HEAP_READ_BYTES));
  }

  /** Fills `target` with a plane's big-endian, unscaled pixels. */
  read(plane: number, target: Uint8Array): void {
    const { layer, planes, depth } = this.#grid.locate(plane);
    this.#layer ??= Buffer.alloc(this.#layerBytes);
    if (layer !== this.#layerIndex) {
      this.#layerIndex = -1;
      this.#decodeLayer(layer, planes, this.#layer);
      this.#layerIndex = layer;
    }
    this.#layer.copy(target, 0, depth * target.length, (depth + 1) * target.length);
  }

  get #layerBytes(): number {
    return this.#grid.maxLayerPlanes * this.#width * this.#height * this.#pixelBytes;
  }

  /** Holds every descriptor against the heap and the tile's size. Returns the bytes of the longest. */
  #checkTiles(source: ByteSource): number {
    let largestBytes = 0;
    let totalBytes = 0;
    let previousEnd = 0;
    for (let index = 0; index < this.#table.rows; index++) {
      const tile = this.#table.tileAt(index);
      const count = this.#grid.pixelsIn(index);
      if (!this.#decoder.isPlausible(tile, count)) {
        throw corruptTile(index, `${tile.heapBytes} bytes cannot be the code of ${count} pixels`);
      }
      // Each step back would inflate the file from its start.
      if (source.stream && (!this.#table.isKept || tile.heapOffset < previousEnd)) {
        throw new Error("its tiles cannot be read in order from so large a gzip file; unpack it with gunzip");
      }
      previousEnd = tile.heapOffset + tile.heapBytes;
      if (index < this.#grid.tilesPerLayer) source.stream?.checkReach(this.#table.heapPosition + previousEnd);
      largestBytes = Math.max(largestBytes, tile.heapBytes);
      totalBytes += tile.heapBytes;
    }
    // Otherwise one small tile could stand for any number of them.
    if (totalBytes > this.#table.heapBytes) throw new Error("its tiles claim more bytes than its heap has");
    if (largestBytes > MAX_LAYER_BYTES)
      throw new Error(`it has a tile of ${describeBytes(largestBytes)}; unpack it with funpack`);
    return largestBytes;
  }

  #decodeLayer(layer: number, planes: number, target: Uint8Array): void {
    const { tileWidth, tileHeight, tilesPerLayer } = this.#grid;
    let index = layer * tilesPerLayer;
    for (let top = 0; top < this.#height; top += tileHeight) {
      const rows = Math.min(tileHeight, this.#height - top);
      for (let left = 0; left < this.#width; left += tileWidth) {
        const columns = Math.min(tileWidth, this.#width - left);
        const pixels = this.#decodeTile(index++, planes * rows * columns);
        const rowBytes = columns * this.#pixelBytes;
        for (let plane = 0, from = 0; plane < planes; plane++) {
          for (let row = top; row < top + rows; row++, from += rowBytes) {
            const pixel = (plane * this.#height + row) * this.#width + left;
            target.set(pixels.subarray(from, from + rowBytes), pixel * this.#pixelBytes);
          }
        }
      }
    }
  }

  #decodeTile(index: number, count: number): Uint8Array {
    const tile = this.#table.tileAt(index);
    const start = this.#heap.load(tile.heapOffset, tile.heapBytes);
    try {
      return this.#decoder.decode(tile, this.#heap.bytes, start, count);
    } catch (error) {
      throw corruptTile(index, messageOf(error), error);
    }
  }
}

import { constants, gunzipSync } from "node:zlib";
import { codeOf } from "../../base/errors.js";
import type { Header } from "../header.js";
import type { Scaling } from "../pixel-format.js";
import { MAX_DEFLATE_RATIO } from "./gzip-inflater.js";
import { Dequantiser } from "./quantisation.js";
import { RiceDecoder } from "./rice.js";
import type { Tile } from "./tile-table.js";

const RICE_NAMES = ["RICE_1", "RICE_ONE"];
const COMPRESSIONS = [...RICE_NAMES, "GZIP_1", "GZIP_2", "NOCOMPRESS"];
/** No coder needs more than this for a pixel, and than this for its own framing. */
const MAX_CODED_PIXEL_BYTES = 16;
const MAX_FRAMING_BYTES = 1024;

/** Turns a tile's bytes into the big-endian pixels that an uncompressed file would hold. */
export class TileDecoder {
  readonly #compression: string;
  readonly #pixelBytes: number;
  /** False if the tiles hold the very bytes of the pixels: floats that are not quantised, or 64-bit integers. */
  readonly #codesIntegers: boolean;
  readonly #blank: number | undefined;
  readonly #rice: RiceDecoder | undefined;
  readonly #dequantiser: Dequantiser | undefined;
  #integers = new Int32Array(0);
  #pixels = new Uint8Array(0);
  #pixelView = new DataView(this.#pixels.buffer);

  constructor(header: Header, { bitpix, blank }: Scaling, isQuantised: boolean) {
    this.#compression = header.text("ZCMPTYPE") ?? "";
    if (!COMPRESSIONS.includes(this.#compression)) {
      throw new Error(`its image is compressed with ${JSON.stringify(this.#compression)}; unpack it with funpack`);
    }
    if (isQuantised && bitpix > 0) throw new Error("its integer tiles have a ZSCALE; unpack it with funpack");
    this.#pixelBytes = Math.abs(bitpix) / 8;
    this.#codesIntegers = isQuantised || (bitpix > 0 && bitpix < 64);
    this.#blank = blank === undefined ? undefined : Number(blank);
    if (isQuantised) this.#dequantiser = new Dequantiser(header);
    if (RICE_NAMES.includes(this.#compression)) {
      if (!this.#codesIntegers) throw new Error(`its RICE_1 tiles cannot hold unquantised pixels of ZBITPIX ${bitpix}`);
      this.#rice = new RiceDecoder(parameterOf(header, "BYTEPIX", 4), parameterOf(header, "BLOCKSIZE", 32));
    }
  }

  /** Whether `count` pixels can take as many bytes as the tile has. */
  isPlausible(tile: Tile, count: number): boolean {
    if (tile.heapBytes > count * MAX_CODED_PIXEL_BYTES + MAX_FRAMING_BYTES) return false;
    if (this.#isPlain(tile)) return tile.heapBytes >= count;
    if (this.#rice && tile.column === "COMPRESSED_DATA") return tile.heapBytes >= this.#rice.fewestBytesFor(count);
    return tile.heapBytes * MAX_DEFLATE_RATIO >= count * (this.#codesIntegers ? 1 : this.#pixelBytes);
  }

  /** The tile's data is at `start` in `heap`. The result begins with the pixels and is borrowed until the next call. */
  decode(tile: Tile, heap: Uint8Array, start: number, count: number): Uint8Array {
    this.#reserve(count);
    const isFallback = tile.column !== "COMPRESSED_DATA";
    if (this.#rice && !isFallback) {
      this.#rice.decode(heap, start, start + tile.heapBytes, this.#integers, count);
      return this.#pixelsFromIntegers(tile, count);
    }
    const holdsIntegers = this.#codesIntegers && !(this.#dequantiser && isFallback);
    const data = heap.subarray(start, start + tile.heapBytes);
    const bytes = this.#isPlain(tile) ? data : gunzip(data, count * (holdsIntegers ? 4 : this.#pixelBytes));
    // No keyword gives the width of the integers, and some writers widen them all to 32 bits.
    const valueBytes = bytes.length / count;
    if (holdsIntegers ? ![1, 2, 4].includes(valueBytes) : valueBytes !== this.#pixelBytes) {
      throw new Error(`it has ${bytes.length} bytes for ${count} pixels`);
    }
    const isShuffled = this.#compression === "GZIP_2" && !isFallback;
    if (!holdsIntegers) return isShuffled ? unshuffle(bytes, count, this.#pixels) : bytes;
    readIntegers(bytes, count, isShuffled, this.#integers);
    return this.#pixelsFromIntegers(tile, count);
  }

  #isPlain({ column }: Tile): boolean {
    return column === "UNCOMPRESSED_DATA" || (column === "COMPRESSED_DATA" && this.#compression === "NOCOMPRESS");
  }

  /** The first tile is the largest, so this allocates once. */
  #reserve(count: number): void {
    if (count * this.#pixelBytes <= this.#pixels.length) return;
    if (this.#codesIntegers) this.#integers = new Int32Array(count);
    this.#pixels = new Uint8Array(count * this.#pixelBytes);
    this.#pixelView = new DataView(this.#pixels.buffer);
  }

  #pixelsFromIntegers(tile: Tile, count: number): Uint8Array {
    const integers = this.#integers;
    const view = this.#pixelView;
    if (this.#dequantiser) {
      this.#dequantiser.restore(integers, count, tile, view, this.#pixelBytes);
      return this.#pixels;
    }
    const tileBlank = tile.blank;
    const imageBlank = this.#blank ?? tileBlank;
    for (let index = 0; index < count; index++) {
      const value = integers[index] === tileBlank ? imageBlank : integers[index];
      if (this.#pixelBytes === 2) view.setInt16(2 * index, value);
      else if (this.#pixelBytes === 4) view.setInt32(4 * index, value);
      else view.setUint8(index, value);
    }
    return this.#pixels;
  }
}

/** A compression's parameters are pairs of ZNAMEn and ZVALn. */
function parameterOf(header: Header, name: string, fallback: number): number {
  for (let number = 1; header.get(`ZNAME${number}`) !== undefined; number++) {
    if (header.text(`ZNAME${number}`)?.toUpperCase() === name) return header.count(`ZVAL${number}`);
  }
  return fallback;
}

function gunzip(data: Uint8Array, maxBytes: number): Uint8Array {
  try {
    // With a byte to spare, zlib sees the end without allocating a second chunk.
    return gunzipSync(data, { maxOutputLength: maxBytes, chunkSize: Math.max(maxBytes + 1, constants.Z_MIN_CHUNK) });
  } catch (error) {
    throw codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? new Error("it inflates to more than its pixels") : error;
  }
}

/** GZIP_2 stores the first bytes of all values, then all their second bytes, and so on. */
function unshuffle(bytes: Uint8Array, count: number, target: Uint8Array): Uint8Array {
  const valueBytes = bytes.length / count;
  for (let byte = 0, from = 0; byte < valueBytes; byte++) {
    for (let to = byte; to < bytes.length; to += valueBytes) target[to] = bytes[from++];
  }
  return target;
}

function readIntegers(bytes: Uint8Array, count: number, isShuffled: boolean, target: Int32Array): void {
  const valueBytes = bytes.length / count;
  const valueStride = isShuffled ? 1 : valueBytes;
  const byteStride = isShuffled ? count : 1;
  for (let index = 0; index < count; index++) {
    let value = 0;
    for (let byte = 0; byte < valueBytes; byte++) value = (value << 8) | bytes[index * valueStride + byte * byteStride];
    target[index] = valueBytes === 2 ? (value << 16) >> 16 : value;
  }
}

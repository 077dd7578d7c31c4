import { closeSync, fsyncSync, ftruncateSync, writeSync } from "node:fs";
import { byteLengthOf, type FrameShape, shapeOf } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { encodeHeader, formatCard } from "./cards.js";
import { paddedToBlock } from "./header.js";
import { FITS_FORMATS, toFitsOrder } from "./pixel-format.js";

/** Small enough to stay in the cache between the byte swap and the write. */
const CHUNK_BYTES = 256 * 1024;

/** Streams planes into the primary HDU of one file after another. Its memory does not grow with their number. */
export class CubeWriter {
  shape: FrameShape = { width: 0, height: 0, pixelType: "uint8" };
  planes = 0;
  readonly #chunkAddress: number;
  readonly #chunk: Uint8Array;
  #descriptor = -1;
  #cards: readonly string[] = [];
  #dataEnd = 0;

  constructor(private readonly arena: Arena) {
    this.#chunkAddress = arena.allocate(CHUNK_BYTES);
    this.#chunk = arena.bytesAt(this.#chunkAddress, CHUNK_BYTES);
  }

  /** Takes over an empty file that is open for writing. `cards` follow the structural ones. */
  begin(descriptor: number, shape: FrameShape, cards: readonly string[]): void {
    this.#descriptor = descriptor;
    this.#cards = cards;
    this.shape = shapeOf(shape);
    this.planes = 0;
    this.#dataEnd = this.#writeHeader();
  }

  /** The pixels at `address` are borrowed for the call. A plane that fails half-way is not part of the cube. */
  append(address: number): void {
    const planeBytes = byteLengthOf(this.shape);
    for (let done = 0; done < planeBytes; done += CHUNK_BYTES) {
      const length = Math.min(CHUNK_BYTES, planeBytes - done);
      toFitsOrder(this.arena.kernels, this.#chunkAddress, address + done, length, this.shape.pixelType);
      this.#write(this.#chunk, length, this.#dataEnd + done);
    }
    this.#dataEnd += planeBytes;
    this.planes++;
  }

  /** Makes the file valid FITS with the planes so far, syncs it and closes it. */
  finish(): void {
    try {
      ftruncateSync(this.#descriptor, this.#dataEnd);
      ftruncateSync(this.#descriptor, paddedToBlock(this.#dataEnd));
      this.#writeHeader();
      fsyncSync(this.#descriptor);
    } finally {
      closeSync(this.#descriptor);
    }
  }

  #writeHeader(): number {
    const { bitpix, bzero } = FITS_FORMATS[this.shape.pixelType];
    const header = encodeHeader([
      formatCard("SIMPLE", true),
      formatCard("BITPIX", bitpix),
      formatCard("NAXIS", 3),
      formatCard("NAXIS1", this.shape.width),
      formatCard("NAXIS2", this.shape.height),
      formatCard("NAXIS3", this.planes),
      ...(bzero ? [formatCard("BSCALE", 1), formatCard("BZERO", bzero)] : []),
      ...this.#cards,
    ]);
    this.#write(header, header.length, 0);
    return header.length;
  }

  #write(bytes: Uint8Array, length: number, position: number): void {
    for (let done = 0; done < length; )
      done += writeSync(this.#descriptor, bytes, done, length - done, position + done);
  }
}

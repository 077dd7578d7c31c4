import { closeSync, fsyncSync, ftruncateSync } from "node:fs";
import { byteLengthOf, type FrameShape, shapeOf } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { encodeSealedHeader, formatCard, imageCards } from "./cards.js";
import { addSum } from "./checksum.js";
import { paddedToBlock } from "./header.js";
import { PixelWriter, padToBlock, writeAll } from "./pixel-writer.js";

/** Streams planes into the primary HDU of one file after another. Its memory does not grow with their number. */
export class CubeWriter {
  shape: FrameShape = { width: 0, height: 0, pixelType: "uint8" };
  planes = 0;
  readonly #pixels: PixelWriter;
  #descriptor = -1;
  #cards: readonly string[] = [];
  #isCube = true;
  #dataEnd = 0;
  #dataSum = 0;

  constructor(arena: Arena) {
    this.#pixels = new PixelWriter(arena);
  }

  /** Takes over an empty file that is open for writing. `cards` follow the structural ones. Without `isCube` it takes one plane. */
  begin(descriptor: number, shape: FrameShape, cards: readonly string[], isCube = true): void {
    this.#isCube = isCube;
    this.#descriptor = descriptor;
    this.#cards = cards;
    this.shape = shapeOf(shape);
    this.planes = this.#dataSum = 0;
    this.#dataEnd = this.#writeHeader();
  }

  /** The pixels at `address` are borrowed for the call. A plane that fails half-way is not part of the cube. */
  append(address: number): void {
    const planeBytes = byteLengthOf(this.shape);
    const sum = this.#pixels.write(this.#descriptor, this.#dataEnd, address, planeBytes, this.shape.pixelType);
    this.#dataSum = addSum(this.#dataSum, sum, this.#dataEnd);
    this.#dataEnd += planeBytes;
    this.planes++;
  }

  /** Makes the file valid FITS with the planes so far, syncs it and closes it. `addHdu` may write one more, from `position`. */
  finish(addHdu?: (descriptor: number, position: number) => void): void {
    try {
      ftruncateSync(this.#descriptor, this.#dataEnd);
      padToBlock(this.#descriptor, this.#dataEnd);
      addHdu?.(this.#descriptor, paddedToBlock(this.#dataEnd));
      this.#writeHeader();
      fsyncSync(this.#descriptor);
    } finally {
      closeSync(this.#descriptor);
    }
  }

  #writeHeader(): number {
    const cards = [
      formatCard("SIMPLE", true),
      ...imageCards(this.shape, this.#isCube ? this.planes : undefined),
      ...this.#cards,
    ];
    const header = encodeSealedHeader(cards, this.#dataSum);
    writeAll(this.#descriptor, header, 0);
    return header.length;
  }
}

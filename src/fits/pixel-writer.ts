import { readSync, writeSync } from "node:fs";
import type { PixelType } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";
import { addSum } from "./checksum.js";
import { BLOCK_BYTES, paddedToBlock } from "./header.js";
import { toFitsOrder } from "./pixel-format.js";

/** Small enough to stay in the cache from the byte swap to the write. */
const CHUNK_BYTES = 256 * 1024;

/** A write may take fewer bytes than it was given, as the last one before a full disk does. */
export function writeAll(descriptor: number, bytes: Uint8Array, position: number, length = bytes.length): void {
  for (let done = 0; done < length; ) {
    const count = writeSync(descriptor, bytes, done, length - done, position + done);
    if (count === 0) throw new Error("the disk takes no more bytes");
    done += count;
  }
}

const ZEROS = new Uint8Array(BLOCK_BYTES);

/** With real zeros: a hole that a reader maps into memory needs space then, and on a full disk it crashes. */
export function padToBlock(descriptor: number, end: number): void {
  writeAll(descriptor, ZEROS, end, paddedToBlock(end) - end);
}

/** Moves data to files through one buffer, and takes its FITS checksum on the way. */
export class PixelWriter {
  readonly #address: number;
  readonly #chunk: Uint8Array;

  /** `onProgress` is called for each chunk of a copy, which may take minutes. */
  constructor(
    private readonly arena: Arena,
    private readonly onProgress: () => void = () => {},
  ) {
    this.#address = arena.allocate(CHUNK_BYTES);
    this.#chunk = arena.bytesAt(this.#address, CHUNK_BYTES);
  }

  /** Returns the sum of what it wrote. The pixels are borrowed for the call. */
  write(descriptor: number, position: number, address: number, length: number, type: PixelType): number {
    const { kernels } = this.arena;
    let sum = 0;
    for (let done = 0; done < length; done += CHUNK_BYTES) {
      const count = Math.min(CHUNK_BYTES, length - done);
      sum = addSum(sum, toFitsOrder(kernels, this.#address, address + done, count, type));
      writeAll(descriptor, this.#chunk, position + done, count);
    }
    return sum;
  }

  /** Returns the sum of a range of a file, and copies it if there is a `target`. */
  scan(source: number, start: number, length: number, target?: { descriptor: number; position: number }): number {
    let sum = 0;
    for (let done = 0; done < length; ) {
      const count = readSync(source, this.#chunk, 0, Math.min(CHUNK_BYTES, length - done), start + done);
      if (count === 0) throw new Error("the file is shorter than what was written to it");
      sum = addSum(sum, this.arena.kernels.sumWords(this.#address, count), done);
      if (target) writeAll(target.descriptor, this.#chunk, target.position + done, count);
      done += count;
      this.onProgress();
    }
    return sum;
  }
}

// node:zlib streams only asynchronously, and a plane is read synchronously.
import { createRequire } from "node:module";
import type * as Pako from "pako";
import { type ByteSource, hasTextAt } from "../input/byte-source.js";

export const GZIP_MAGIC = "\x1f\x8b";
/** Deflate's best case is 258 bytes from two bits. */
export const MAX_DEFLATE_RATIO = 1032;

const INPUT_BYTES = 64 * 1024;
/** zlib's way to ask for the largest window and a gzip wrapper, whose checksum it then verifies. */
const GZIP_WINDOW_BITS = 15 + 16;

/** The content of a gzip file from start to end, across its members, in constant memory. */
export class GzipInflater {
  /** How many bytes have come out. */
  position = 0;
  /** Loaded only now, since every worker imports this module and few meet a gzip file. */
  readonly #pako: typeof Pako = createRequire(import.meta.url)("pako");
  readonly #zlib = new this.#pako.ZStream();
  #filePosition = 0;
  #hasEnded = false;

  constructor(private readonly file: ByteSource) {
    this.#zlib.input = new Uint8Array(INPUT_BYTES);
    this.#pako.zlibInflateInit2(this.#zlib, GZIP_WINDOW_BITS);
  }

  rewind(): void {
    this.#pako.zlibInflateReset(this.#zlib);
    this.#zlib.avail_in = 0;
    this.#filePosition = 0;
    this.#hasEnded = false;
    this.position = 0;
  }

  /** Fills `target` with the next bytes. Returns their number, which is less than its length only at the end. */
  inflate(target: Uint8Array<ArrayBuffer>): number {
    const zlib = this.#zlib;

    zlib.output = target;
    zlib.next_out = 0;
    zlib.avail_out = target.length;
    while (zlib.avail_out > 0 && !this.#hasEnded) {
      if (zlib.avail_in === 0) this.#refill();
      const status = this.#pako.zlibInflate(zlib, this.#pako.Z_NO_FLUSH);
      if (status === this.#pako.Z_STREAM_END) this.#endMember();
      else if (status !== this.#pako.Z_OK) throw new Error(`its gzip data is corrupt: ${zlib.msg}`);
    }
    this.position += zlib.next_out;
    return zlib.next_out;
  }

  #refill(): void {
    const length = Math.min(INPUT_BYTES, this.file.size - this.#filePosition);
    if (length === 0) throw new Error("it is truncated: its gzip data stops short");
    this.file.read(this.#zlib.input.subarray(0, length), this.#filePosition);
    this.#filePosition += length;
    this.#zlib.next_in = 0;
    this.#zlib.avail_in = length;
  }

  /** As in gunzip, what follows a member is ignored unless it is another one: tapes pad with zeros. */
  #endMember(): void {
    if (hasTextAt(this.file, this.#filePosition - this.#zlib.avail_in, GZIP_MAGIC))
      this.#pako.zlibInflateReset(this.#zlib);
    else this.#hasEnded = true;
  }
}

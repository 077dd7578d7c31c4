import { describeBytes, MIB } from "../../base/pixels.js";
import { type ByteSource, memorySource, type StreamTraits, TruncatedError } from "../input/byte-source.js";
import { GzipInflater, MAX_DEFLATE_RATIO } from "./gzip-inflater.js";

/** Less content than this is checked when the file is opened, and kept. More is inflated as it is read. */
const MAX_KEPT_BYTES = 64 * MIB;
const CHUNK_BYTES = MIB;
/** Opening inflates at most the larger of these, so a bomb costs little more than an honest file of its size. */
const REACH_BYTES = 256 * MIB;
const REACH_RATIO = 20;

/** The content of a gzip file. Closing it closes `file`. */
export function openGzipSource(file: ByteSource): ByteSource {
  const inflater = new GzipInflater(file);
  // Pages that are never written cost no memory.
  const head = Buffer.allocUnsafeSlow(Math.min(MAX_KEPT_BYTES, file.size * MAX_DEFLATE_RATIO));
  const size = inflater.inflate(head);
  return size < head.length ? memorySource(head.subarray(0, size), file) : new GzipStream(file, inflater);
}

class GzipStream implements ByteSource, StreamTraits {
  readonly size: number;
  readonly stream: StreamTraits = this;
  /** The bytes that came out last. Headers are probed before they are read, and that must not mean a rewind. */
  readonly #chunk = Buffer.alloc(CHUNK_BYTES);
  #chunkBytes = 0;
  #isEndChecked = false;

  constructor(
    private readonly file: ByteSource,
    private readonly inflater: GzipInflater,
  ) {
    this.size = file.size * MAX_DEFLATE_RATIO;
    inflater.rewind();
  }

  read(target: Uint8Array, position: number): void {
    if (position < this.inflater.position - this.#chunkBytes) this.#rewind();
    for (let done = 0; done < target.length; ) {
      const unreadBytes = this.inflater.position - (position + done);
      if (unreadBytes > 0) done += this.#chunk.copy(target, done, this.#chunkBytes - unreadBytes, this.#chunkBytes);
      else if (!this.#advance()) throw new TruncatedError(position + target.length);
    }
  }

  checkReach(position: number): void {
    const limitBytes = Math.max(REACH_BYTES, REACH_RATIO * this.file.size);
    if (position <= limitBytes) return;
    throw new Error(`no image plane lies within ${describeBytes(limitBytes)} of its gzip data; unpack it with gunzip`);
  }

  checkEnd(): void {
    if (this.#isEndChecked) return;
    const limit = this.inflater.position + MAX_KEPT_BYTES;
    while (this.inflater.position < limit && this.#advance());
    this.#isEndChecked = true;
  }

  close(): void {
    this.file.close();
  }

  #advance(): boolean {
    try {
      const count = this.inflater.inflate(this.#chunk);
      if (count > 0) this.#chunkBytes = count;
      return count > 0;
    } catch (error) {
      // The chunk is half overwritten, and a later Start must still get the planes before the damage.
      this.#rewind();
      throw error;
    }
  }

  #rewind(): void {
    this.inflater.rewind();
    this.#chunkBytes = 0;
  }
}

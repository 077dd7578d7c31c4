import type { ByteSource } from "../input/byte-source.js";

/** Serves many small reads within one region of a source from few large ones. */
export class SourceWindow {
  readonly bytes: Buffer;
  #start = 0;
  #end = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly regionPosition: number,
    private readonly regionBytes: number,
    capacityBytes: number,
  ) {
    this.bytes = Buffer.alloc(Math.min(capacityBytes, regionBytes));
  }

  /** Where in `bytes` a range of the region is, until the next call. The range is no longer than the capacity. */
  load(offset: number, length: number): number {
    if (offset >= this.#start && offset + length <= this.#end) return offset - this.#start;
    // Keeping the overlap means that a stream is never asked to go back.
    const overlaps = offset >= this.#start && offset < this.#end;
    const keptBytes = overlaps ? this.bytes.copy(this.bytes, 0, offset - this.#start, this.#end - this.#start) : 0;
    const end = Math.min(offset + this.bytes.length, this.regionBytes);
    this.#start = this.#end = offset;
    this.source.read(this.bytes.subarray(keptBytes, end - offset), this.regionPosition + offset + keptBytes);
    this.#end = end;
    return 0;
  }
}

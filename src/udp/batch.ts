import type { Arena } from "../kernels/arena.js";

export const MAX_DATAGRAM_BYTES = 65_507;
export const MAX_BATCH_DATAGRAMS = 512;
export const MAX_BATCH_BYTES = 640 * 1024;

/**
 * Datagrams of one size. Their own bytes lie one after another in the batch's memory. Each may borrow a body from
 * elsewhere in the arena, where the bodies lie one after another too.
 */
export class DatagramRun {
  count = 0;
  address = 0;
  ownBytes = 0;
  bodyAddress = 0;
  /** 0 where there is no body. */
  bodyBytes = 0;
  /** The last of the own bytes, which go after the body. */
  tailBytes = 0;

  /** The size of one datagram on the wire. */
  get wireBytes(): number {
    return this.ownBytes + this.bodyBytes;
  }
}

/** Datagrams on their way to a sender. */
export class DatagramBatch {
  /** The size on the wire at which the batch is full: at most `MAX_BATCH_BYTES`. */
  limitBytes = MAX_BATCH_BYTES;
  /** Only the first `runCount` are in use. */
  readonly runs = Array.from({ length: MAX_BATCH_DATAGRAMS }, () => new DatagramRun());
  runCount = 0;
  datagramCount = 0;
  wireBytes = 0;
  readonly #start: number;
  #usedBytes = 0;

  constructor(readonly arena: Arena) {
    this.#start = arena.allocate(MAX_BATCH_BYTES + MAX_DATAGRAM_BYTES);
  }

  /** How many more datagrams of this size it takes. The last of them may go beyond the limit. */
  roomFor(wireBytes: number): number {
    const fitting = ((this.limitBytes - this.wireBytes + wireBytes - 1) / wireBytes) | 0;
    return Math.max(0, Math.min(fitting, MAX_BATCH_DATAGRAMS - this.datagramCount));
  }

  /** The caller writes the run's own bytes, and says where its bodies are if it has any. */
  add(count: number, ownBytes: number, bodyBytes = 0): DatagramRun {
    const run = this.runs[this.runCount++];
    run.count = count;
    run.address = this.#start + this.#usedBytes;
    run.ownBytes = ownBytes;
    run.bodyBytes = bodyBytes;
    this.datagramCount += count;
    this.#usedBytes += count * ownBytes;
    this.wireBytes += count * run.wireBytes;
    return run;
  }

  /** A view of each datagram, for a batch that borrows nothing. */
  *datagrams(): Generator<Uint8Array> {
    for (const { count, address, ownBytes } of this.runs.slice(0, this.runCount)) {
      for (let index = 0; index < count; index++) yield this.arena.bytesAt(address + index * ownBytes, ownBytes);
    }
  }

  clear(): void {
    this.runCount = this.datagramCount = this.wireBytes = this.#usedBytes = 0;
  }
}

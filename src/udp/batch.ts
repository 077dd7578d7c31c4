import type { Arena } from "../kernels/arena.js";

export const MAX_DATAGRAM_BYTES = 65_507;
export const MAX_BATCH_DATAGRAMS = 512;
export const MAX_BATCH_BYTES = 640 * 1024;

/**
 * Datagrams on their way to a sender. Each is built in the batch's own memory, but for a body that it may borrow
 * from elsewhere in the arena, which then follows the built bytes on the wire.
 */
export class DatagramBatch {
  count = 0;
  /** The size on the wire at which the batch is full: at most `MAX_BATCH_BYTES`. */
  limitBytes = MAX_BATCH_BYTES;
  readonly addresses = new Uint32Array(MAX_BATCH_DATAGRAMS);
  /** Of the bytes at `addresses`. */
  readonly ownLengths = new Int32Array(MAX_BATCH_DATAGRAMS);
  /** Of the body at `bodyAddresses`; 0 where there is none. */
  readonly bodyLengths = new Int32Array(MAX_BATCH_DATAGRAMS);
  readonly bodyAddresses = new Uint32Array(MAX_BATCH_DATAGRAMS);
  /** Own bytes that go after the body. They end `ownLengths`. */
  readonly tailLengths = new Int32Array(MAX_BATCH_DATAGRAMS);
  readonly #start: number;
  #usedBytes = 0;
  #wireBytes = 0;

  constructor(readonly arena: Arena) {
    this.#start = arena.allocate(MAX_BATCH_BYTES + MAX_DATAGRAM_BYTES);
  }

  get isFull(): boolean {
    return this.count === MAX_BATCH_DATAGRAMS || this.#wireBytes >= this.limitBytes;
  }

  get wireBytes(): number {
    return this.#wireBytes;
  }

  lengthOf(index: number): number {
    return this.ownLengths[index] + this.bodyLengths[index];
  }

  /** Adds a datagram, and returns the address at which to write its `length` bytes. */
  add(length: number): number {
    const address = this.#start + this.#usedBytes;
    this.addresses[this.count] = address;
    this.ownLengths[this.count] = length;
    this.bodyLengths[this.count++] = 0;
    this.#usedBytes += length;
    this.#wireBytes += length;
    return address;
  }

  /** Puts borrowed bytes into the last datagram, before its final `tailLength` bytes. */
  borrowBody(address: number, length: number, tailLength: number): void {
    const index = this.count - 1;
    this.bodyAddresses[index] = address;
    this.bodyLengths[index] = length;
    this.tailLengths[index] = tailLength;
    this.#wireBytes += length;
  }

  clear(): void {
    this.count = 0;
    this.#usedBytes = 0;
    this.#wireBytes = 0;
  }
}

import type { Arena } from "../../src/kernels/arena.js";
import { ensure } from "./target.js";

const GUARD = Buffer.alloc(256, 0xa5);

/** Arena memory between two guards, of which the second follows the last byte that may be written. */
export class GuardedMemory {
  readonly address: number;
  readonly #bytes: Uint8Array;
  #length = 0;

  constructor(
    arena: Arena,
    readonly capacityBytes: number,
  ) {
    const start = arena.allocate(capacityBytes + 2 * GUARD.length);
    this.address = start + GUARD.length;
    this.#bytes = arena.bytesAt(start, capacityBytes + 2 * GUARD.length);
    this.reset(0, 0);
  }

  /** A copy of the bytes between the guards. */
  get content(): Buffer {
    return Buffer.from(this.#bytes.subarray(GUARD.length, GUARD.length + this.#length));
  }

  reset(length: number, filler: number): void {
    this.#bytes.set(GUARD);
    this.#length = 0;
    this.#moveEnd(length, filler);
  }

  /** Moves the second guard, and keeps the bytes before it. */
  growTo(length: number): void {
    this.check();
    if (length > this.#length) this.#moveEnd(length, 0);
  }

  check(): void {
    for (const start of [0, GUARD.length + this.#length]) {
      ensure(GUARD.equals(this.#bytes.subarray(start, start + GUARD.length)), "there is a write outside the image");
    }
  }

  #moveEnd(length: number, filler: number): void {
    this.#bytes.fill(filler, GUARD.length + this.#length, GUARD.length + length);
    this.#bytes.set(GUARD, GUARD.length + length);
    this.#length = length;
  }
}

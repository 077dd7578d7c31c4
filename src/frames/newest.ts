import type { FramePool } from "./pool.js";
import type { Slot } from "./slot.js";

const EMPTY = -1;

/** Keeps the newest frame that has come to a stage, without waking that stage. */
export class NewestFrame {
  readonly #cell: Int32Array;

  static create(): SharedArrayBuffer {
    return new Int32Array(new SharedArrayBuffer(4)).fill(EMPTY).buffer;
  }

  constructor(
    buffer: SharedArrayBuffer,
    private readonly pool: FramePool,
  ) {
    this.#cell = new Int32Array(buffer);
  }

  keep(slot: Slot): void {
    slot.retain();
    const former = Atomics.exchange(this.#cell, 0, slot.index);
    if (former !== EMPTY) this.pool.slots[former].release();
  }

  /** Undefined if no frame has come yet. One thread at a time may call it. */
  read<Result>(reader: (slot: Slot) => Result): Result | undefined {
    const index = Atomics.exchange(this.#cell, 0, EMPTY);
    if (index === EMPTY) return undefined;
    const slot = this.pool.slots[index];
    try {
      return reader(slot);
    } finally {
      if (Atomics.compareExchange(this.#cell, 0, EMPTY, index) !== EMPTY) slot.release();
    }
  }
}

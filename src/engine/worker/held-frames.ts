import { required } from "../../base/types.js";
import type { Slot } from "../../frames/slot.js";

/** A bounded queue of frames inside one worker, oldest first. It holds a reference to each. */
export class HeldFrames {
  length = 0;
  readonly #slots: (Slot | undefined)[];
  #oldest = 0;

  constructor(capacity: number) {
    this.#slots = new Array(capacity).fill(undefined);
  }

  get isFull(): boolean {
    return this.length === this.#slots.length;
  }

  get oldest(): Slot {
    return required(this.#slots[this.#oldest], "a held frame");
  }

  add(slot: Slot): void {
    slot.retain();
    this.#slots[(this.#oldest + this.length++) % this.#slots.length] = slot;
  }

  /** Lets go of all but the newest `count`. */
  keep(count: number): void {
    for (; this.length > count; this.length--) {
      this.oldest.release();
      this.#oldest = (this.#oldest + 1) % this.#slots.length;
    }
  }
}

import type { Arena } from "./arena.js";

/** A place in the arena that is used again and again, since the arena frees nothing. */
export class Scratch {
  #address = 0;
  #capacityBytes = 0;

  constructor(readonly arena: Arena) {}

  /** The address of at least this much room. It changes, and the content is lost, only if there was less. */
  reserve(bytes: number): number {
    if (bytes > this.#capacityBytes) {
      // Doubling keeps all the abandoned places together smaller than the one in use.
      const capacityBytes = Math.max(bytes, 2 * this.#capacityBytes);
      this.#address = this.arena.allocate(capacityBytes);
      this.#capacityBytes = capacityBytes;
    }
    return this.#address;
  }
}

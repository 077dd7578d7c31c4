import { now } from "../base/clock.js";

const RINGS = 0;
/** `Atomics.notify` takes a lock of the whole process, so it is left out while nobody sleeps. */
const SLEEPERS = 1;

/**
 * Wakes the workers that share it. A worker reads `rings` before it looks for work and then waits on that value,
 * so a ring in between is never missed.
 */
export class Doorbell {
  readonly #cells: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(8)) {
    this.#cells = new Int32Array(buffer);
  }

  get rings(): number {
    return Atomics.load(this.#cells, RINGS);
  }

  ring(): void {
    Atomics.add(this.#cells, RINGS, 1);
    if (Atomics.load(this.#cells, SLEEPERS) > 0) Atomics.notify(this.#cells, RINGS);
  }

  wait(rings: number, timeoutMs: number): void {
    Atomics.add(this.#cells, SLEEPERS, 1);
    Atomics.wait(this.#cells, RINGS, rings, timeoutMs);
    Atomics.sub(this.#cells, SLEEPERS, 1);
  }

  /** Waits without giving up the core. */
  spin(rings: number, timeoutMs: number): void {
    for (const endMs = now().ms + timeoutMs; this.rings === rings && now().ms < endMs; );
  }

  async waitAsync(rings: number, timeoutMs: number): Promise<void> {
    Atomics.add(this.#cells, SLEEPERS, 1);
    await Atomics.waitAsync(this.#cells, RINGS, rings, timeoutMs).value;
    Atomics.sub(this.#cells, SLEEPERS, 1);
  }
}

/**
 * Wakes the workers that share it. A worker reads `rings` before it looks for work and then waits on that value,
 * so a ring in between is never missed.
 */
export class Doorbell {
  readonly #cell: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(4)) {
    this.#cell = new Int32Array(buffer);
  }

  get rings(): number {
    return Atomics.load(this.#cell, 0);
  }

  ring(): void {
    Atomics.add(this.#cell, 0, 1);
    Atomics.notify(this.#cell, 0);
  }

  wait(rings: number, timeoutMs: number): void {
    Atomics.wait(this.#cell, 0, rings, timeoutMs);
  }

  async waitAsync(rings: number, timeoutMs: number): Promise<void> {
    await Atomics.waitAsync(this.#cell, 0, rings, timeoutMs).value;
  }
}

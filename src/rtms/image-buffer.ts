import type { Arena } from "../kernels/arena.js";

/** Arena memory for one image. It grows in powers of two, so all that it ever takes is twice its last size. */
export class ImageBuffer {
  address = 0;
  capacityBytes = 0;

  constructor(private readonly arena: Arena) {}

  /** Makes room for `bytes` and keeps the first `keptBytes`. False if the arena is full. */
  reserve(bytes: number, keptBytes: number): boolean {
    if (bytes <= this.capacityBytes) return true;
    const capacityBytes = 2 ** Math.max(16, Math.ceil(Math.log2(bytes)));
    try {
      const address = this.arena.allocate(capacityBytes);
      this.arena.kernels.copyBytes(address, this.address, keptBytes);
      this.address = address;
      this.capacityBytes = capacityBytes;
      return true;
    } catch {
      return false;
    }
  }
}

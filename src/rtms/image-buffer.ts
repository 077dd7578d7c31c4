import { MIB } from "../base/pixels.js";
import type { Arena } from "../kernels/arena.js";

export const DEFAULT_MAX_IMAGE_BYTES = 256 * MIB;

/** Where one image's pixels are put together. */
export interface PixelBuffer {
  /** In the arena. It may change with `reserve`. */
  readonly address: number;
  /** Makes room for `bytes` and keeps the first `keptBytes`. False if there is none. */
  reserve(bytes: number, keptBytes: number): boolean;
}

/** Arena memory for one image. It grows in powers of two, so all that it ever takes is twice its last size. */
export class ImageBuffer implements PixelBuffer {
  address = 0;
  capacityBytes = 0;

  constructor(private readonly arena: Arena) {}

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

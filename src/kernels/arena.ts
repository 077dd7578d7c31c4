import { UserError } from "../base/errors.js";
import { describeBytes, PIXEL_TYPES, type PixelArray, type PixelType } from "../base/pixels.js";
import { instantiateKernels, type Kernels } from "./kernels.js";

const PAGE_BYTES = 65_536;
const MAX_PAGES = 65_535;
/** A kernel may read this far beyond its pixels, and must not leave the memory when those are the last in it. */
const OVERREAD_BYTES = 64;

/** What 32-bit WebAssembly can address. */
export const ARENA_LIMIT_BYTES = MAX_PAGES * PAGE_BYTES;

const ADDRESS_SPACE_PROBLEM =
  "cannot reserve 10 GiB of address space for the frames, little of which is ever used; raise the limit of ulimit -v";

function createArenaMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  } catch {
    throw new UserError(ADDRESS_SPACE_PROBLEM);
  }
}

/**
 * One thread's handle on the memory that workers, kernels and system calls share. The memory only grows and never
 * moves, so an address and a view stay good for as long as it lives.
 */
export class Arena {
  readonly kernels: Kernels;
  /** Everything that this thread has allocated or asked for. */
  view: DataView;

  constructor(readonly memory: WebAssembly.Memory = createArenaMemory()) {
    this.kernels = instantiateKernels(memory);
    this.view = new DataView(memory.buffer);
  }

  /** The address of zeroed memory in whole 64 KiB pages. It is never freed: allocate once, at the largest size. */
  allocate(bytes: number): number {
    try {
      // Growing is atomic across threads and returns the old size, which makes it a shared bump allocator.
      const address = this.memory.grow(Math.ceil((bytes + OVERREAD_BYTES) / PAGE_BYTES)) * PAGE_BYTES;
      this.reach(address + bytes);
      return address;
    } catch {
      const [wanted, used, limit] = [bytes, this.view.byteLength, ARENA_LIMIT_BYTES].map(describeBytes);
      throw new UserError(`no room for ${wanted} more of frame memory: ${used} of at most ${limit} are in use`);
    }
  }

  /** Catches up with what other threads have allocated, if `endAddress` lies there. */
  reach(endAddress: number): void {
    if (endAddress <= this.view.byteLength) return;
    this.memory.grow(0);
    this.view = new DataView(this.memory.buffer);
  }

  /** A new view, not a copy. */
  bytesAt(address: number, length: number): Uint8Array {
    return this.pixelsAt("uint8", address, length);
  }

  /** A new view, not a copy. */
  pixelsAt<Type extends PixelType>(type: Type, address: number, count: number): ArrayOf<Type> {
    this.reach(address + count * PIXEL_TYPES[type].bytes);
    const View: new (buffer: ArrayBuffer, offset: number, length: number) => PixelArray = PIXEL_TYPES[type].array;
    return new View(this.view.buffer as ArrayBuffer, address, count) as ArrayOf<Type>;
  }
}

type ArrayOf<Type extends PixelType> = (typeof PIXEL_TYPES)[Type]["array"]["prototype"];

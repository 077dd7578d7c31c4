import { totalmem } from "node:os";
import { UserError } from "../base/errors.js";
import { describeBytes, type PixelArray } from "../base/pixels.js";
import { ARENA_LIMIT_BYTES, type Arena } from "../kernels/arena.js";
import { SLOT_HEADER_BYTES, Slot, type SlotPlace } from "./slot.js";

const ALIGNMENT_BYTES = 64;

/** The slots of one producer of frames. It has enough never to find them all taken. */
export interface SlotGroup {
  count: number;
  bytes: number;
  pixels: number;
}

/** By group. Plain data, from which every thread makes its own `FramePool`. */
export type PoolLayout = SlotPlace[][];

function aligned(bytes: number): number {
  return Math.ceil(bytes / ALIGNMENT_BYTES) * ALIGNMENT_BYTES;
}

function headerBytesOf(resultCount: number): number {
  return aligned(SLOT_HEADER_BYTES + 8 * resultCount);
}

/** Returns the pool's size in bytes. */
export function checkPoolFits(groups: readonly SlotGroup[], resultCount: number): number {
  const totalBytes = groups.reduce(
    (sum, { count, bytes }) => sum + count * (headerBytesOf(resultCount) + aligned(bytes)),
    0,
  );
  const limitBytes = Math.min(ARENA_LIMIT_BYTES, totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  if (totalBytes > limitBytes) {
    const parts = groups.map(({ count, bytes }) => `${count} slots of ${describeBytes(bytes)}`).join(" and ");
    throw new UserError(
      `the frame pool would take ${describeBytes(totalBytes)} (${parts}), and the limit here is ` +
        `${describeBytes(limitBytes)}; make the queues or the frames smaller`,
    );
  }
  return totalBytes;
}

export function allocatePool(arena: Arena, groups: readonly SlotGroup[], resultCount: number): PoolLayout {
  const headerBytes = headerBytesOf(resultCount);
  let address = arena.allocate(checkPoolFits(groups, resultCount));
  let index = 0;
  return groups.map(({ count, bytes, pixels }) =>
    Array.from({ length: count }, () => {
      const headerAddress = address;
      address += headerBytes + aligned(bytes);
      return {
        index: index++,
        headerAddress,
        resultCount,
        pixelAddress: headerAddress + headerBytes,
        capacityBytes: bytes,
        capacityPixels: pixels,
      };
    }),
  );
}

/** Reference-counted frames in shared memory. */
export class FramePool {
  readonly slots: readonly Slot[];
  readonly #groups: readonly Slot[][];

  constructor(arena: Arena, layout: PoolLayout) {
    const views = new Map<number, PixelArray>();
    this.#groups = layout.map((places) => places.map((place) => new Slot(arena, place, views)));
    this.slots = this.#groups.flat();
  }

  get slotsInUse(): number {
    return this.slots.filter((slot) => !slot.isFree).length;
  }

  /** The first free slot, so that a pipeline that keeps up uses few, and finds them in the cache. */
  claim(group: number): Slot {
    const slots = this.#groups[group];
    for (let index = 0; index < slots.length; index++) if (slots[index].tryClaim()) return slots[index];
    throw new Error(`all ${slots.length} frame slots are taken: a plugin holds more frames than it declared`);
  }

  touch(group: number): void {
    for (const slot of this.#groups[group]) slot.touch();
  }
}

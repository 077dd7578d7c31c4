// Counters are doubles in shared memory: exact to 2^53, and each has one writer at a time.
import { type FrameShape, PIXEL_TYPES, pixelTypeOfCode } from "./pixels.js";

/** The first cells of a layout that shows a frame's shape. */
export const SHAPE = { width: 0, height: 1, typeCode: 2 } as const;

/** New shared counters, with the values of `previous` if there are any. */
export function createCounters(layout: Record<string, number>, previous?: Float64Array): Float64Array {
  const counters = new Float64Array(new SharedArrayBuffer(8 * Object.keys(layout).length));
  if (previous) counters.set(previous);
  return counters;
}

export function showShape(counters: Float64Array, { width, height, pixelType }: FrameShape): void {
  counters[SHAPE.width] = width;
  counters[SHAPE.height] = height;
  counters[SHAPE.typeCode] = PIXEL_TYPES[pixelType].code;
}

export function shapeShownIn(counters: Float64Array): FrameShape | undefined {
  const pixelType = pixelTypeOfCode(counters[SHAPE.typeCode]);
  return pixelType && { width: counters[SHAPE.width], height: counters[SHAPE.height], pixelType };
}

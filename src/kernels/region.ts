import type { Frame } from "../base/frame.js";
import { type FrameShape, PIXEL_TYPES } from "../base/pixels.js";

/** Pixels in the arena. */
export type Image = FrameShape & Pick<Frame, "address">;

/** How much of a window lies within `available` pixels, along one axis. */
export function clippedLength(start: number, length: number, available: number): number {
  return Math.max(0, Math.min(length || available, available - start));
}

/** A rectangle of an image, as the kernels take it. One object serves every frame. */
export class Region {
  typeCode = 0;
  /** The address of the region's first pixel. */
  address = 0;
  /** Pixels from one row to the next. */
  stride = 0;
  left = 0;
  top = 0;
  width = 0;
  height = 0;

  /** Becomes what the image has of the rectangle. False if that is nothing. */
  select(image: Image, left: number, top: number, width: number, height: number): boolean {
    const { code, bytes } = PIXEL_TYPES[image.pixelType];
    this.typeCode = code;
    this.stride = image.width;
    this.address = image.address + (top * this.stride + left) * bytes;
    this.left = left;
    this.top = top;
    this.width = clippedLength(left, width, this.stride);
    this.height = clippedLength(top, height, image.height);
    return this.width > 0 && this.height > 0;
  }
}

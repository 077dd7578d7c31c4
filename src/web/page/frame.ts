import type { FrameHeader } from "../../frames/frame-message.js";

const PIXEL_ARRAYS = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
} satisfies Record<FrameHeader["pixelType"], unknown>;

export interface Frame extends FrameHeader {
  pixels: ArrayLike<number>;
}

/** On a frame, these are FITS coordinates: the centre of the first pixel is 1, 1, and y grows upwards. */
export interface Point {
  x: number;
  y: number;
}

/** In unbinned pixels of the chip, from 0. */
export interface ChipWindow {
  offsetX: number;
  offsetY: number;
  width: number;
  height: number;
}

export function decodeFrame(message: ArrayBuffer): Frame {
  const headerStart = Uint32Array.BYTES_PER_ELEMENT;
  const pixelStart = headerStart + new DataView(message).getUint32(0, true);
  const header: FrameHeader = JSON.parse(new TextDecoder().decode(message.slice(headerStart, pixelStart)));
  return { ...header, pixels: new PIXEL_ARRAYS[header.pixelType](message, pixelStart, header.width * header.height) };
}

export function nearestPixel({ width, height }: Frame, { x, y }: Point): Point {
  return { x: Math.min(Math.max(Math.round(x), 1), width), y: Math.min(Math.max(Math.round(y), 1), height) };
}

/** Undefined outside the frame. */
export function pixelAt(frame: Frame, point: Point): (Point & { value: number }) | undefined {
  const { x, y } = nearestPixel(frame, point);
  if (x !== Math.round(point.x) || y !== Math.round(point.y)) return undefined;
  return { x, y, value: frame.pixels[(y - 1) * frame.width + x - 1] };
}

/** The part of the chip between two pixels of a frame, both included. */
export function windowBetween({ offsetX, offsetY, binX, binY }: Frame, from: Point, to: Point): ChipWindow {
  return {
    offsetX: offsetX + (Math.min(from.x, to.x) - 1) * binX,
    offsetY: offsetY + (Math.min(from.y, to.y) - 1) * binY,
    width: (Math.abs(to.x - from.x) + 1) * binX,
    height: (Math.abs(to.y - from.y) + 1) * binY,
  };
}

export function centroidsOf(frame: Frame): (Point & { recipe: string })[] {
  return Object.entries(frame.results).flatMap(([recipe, { x, y }]) =>
    typeof x === "number" && typeof y === "number" ? [{ recipe, x, y }] : [],
  );
}

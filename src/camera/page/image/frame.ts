import { type Geometry, type Position, toChip } from "../../../base/geometry.js";
import type { FrameHeader, Tile } from "../../../frames/frame-message.js";

const ARRAY_TYPES = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
} as const satisfies Record<FrameHeader["pixelType"], unknown>;

/** A tile with its pixels, of which it has `columns` x `rows`. */
export interface Picture extends Tile {
  columns: number;
  rows: number;
  pixels: ArrayLike<number>;
}

export interface Frame extends Omit<FrameHeader, "orientation">, Geometry {
  /** The first is the one to show, and the others have every pixel of their regions. */
  pictures: Picture[];
}

/** On a frame, these are FITS coordinates: the centre of the first pixel is 1, 1, and y grows upwards. */
export type Point = Position;

/** In unbinned pixels of the chip, from 0. */
export interface ChipWindow {
  offsetX: number;
  offsetY: number;
  width: number;
  height: number;
}

export function decodeFrame(message: ArrayBuffer): Frame {
  const headerStart = Uint32Array.BYTES_PER_ELEMENT;
  let start = headerStart + new DataView(message).getUint32(0, true);
  const header: FrameHeader = JSON.parse(new TextDecoder().decode(message.slice(headerStart, start)));
  const { width, height, orientation, tiles = [{ x: 0, y: 0, width, height, step: 1 }] } = header;
  const pictures = tiles.map((tile) => {
    const columns = Math.ceil(tile.width / tile.step);
    const rows = Math.ceil(tile.height / tile.step);
    const pixels = new ARRAY_TYPES[header.pixelType](message, start, columns * rows);
    start += pixels.byteLength;
    return { ...tile, columns, rows, pixels };
  });
  return { ...header, orientation, pictures };
}

export function nearestPixel({ width, height }: Frame, { x, y }: Point): Point {
  return { x: Math.min(Math.max(Math.round(x), 1), width), y: Math.min(Math.max(Math.round(y), 1), height) };
}

export function isInside(frame: Frame, point: Point): boolean {
  const { x, y } = nearestPixel(frame, point);
  return x === Math.round(point.x) && y === Math.round(point.y);
}

/** In a reduced picture, that of the brightest pixel nearby. Undefined outside the picture. */
export function valueIn({ x, y, width, height, step, columns, pixels }: Picture, pixel: Point): number | undefined {
  const across = pixel.x - 1 - x;
  const up = pixel.y - 1 - y;
  if (!(across >= 0 && up >= 0 && across < width && up < height)) return undefined;
  return pixels[Math.floor(up / step) * columns + Math.floor(across / step)];
}

/** The true value of a pixel, or undefined if that has not been sent. */
export function exactValueAt({ pictures }: Frame, pixel: Point): number | undefined {
  for (const picture of pictures) {
    const value = picture.step === 1 ? valueIn(picture, pixel) : undefined;
    if (value !== undefined) return value;
  }
}

/** The part of the chip between two pixels of a frame, both included. */
export function windowBetween(frame: Frame, from: Point, to: Point): ChipWindow {
  const [one, other] = [from, to].map((point) => toChip(frame, point, { x: 0, y: 0 }));
  const { binX, binY } = frame;
  return {
    offsetX: Math.round(Math.min(one.x, other.x) - 0.5 - binX / 2),
    offsetY: Math.round(Math.min(one.y, other.y) - 0.5 - binY / 2),
    width: Math.round(Math.abs(other.x - one.x) + binX),
    height: Math.round(Math.abs(other.y - one.y) + binY),
  };
}

import { keysOf } from "./types.js";

/** `code` is the type's number in frame slots, in kernel calls and in our RTMS leader. */
export const PIXEL_TYPES = {
  uint8: { code: 1, bytes: 1, array: Uint8Array },
  int8: { code: 2, bytes: 1, array: Int8Array },
  uint16: { code: 3, bytes: 2, array: Uint16Array },
  int16: { code: 4, bytes: 2, array: Int16Array },
  uint32: { code: 5, bytes: 4, array: Uint32Array },
  int32: { code: 6, bytes: 4, array: Int32Array },
  float32: { code: 7, bytes: 4, array: Float32Array },
  float64: { code: 8, bytes: 8, array: Float64Array },
} as const;

export type PixelType = keyof typeof PIXEL_TYPES;

export type PixelArray =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

/** In the order of their codes. */
export const PIXEL_TYPE_NAMES = keysOf(PIXEL_TYPES);

export function pixelTypeOfCode(code: number): PixelType | undefined {
  return PIXEL_TYPE_NAMES[code - 1];
}

/** The lowest and the highest value of a type. */
export function rangeOf(type: PixelType): [number, number] {
  if (type.startsWith("float")) return [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const values = 2 ** (8 * PIXEL_TYPES[type].bytes);
  return type.startsWith("u") ? [0, values - 1] : [-values / 2, values / 2 - 1];
}

export interface FrameShape {
  width: number;
  height: number;
  pixelType: PixelType;
}

/** What measuring an image needs of it. */
export interface Pixels extends Readonly<FrameShape> {
  readonly pixels: PixelArray;
}

/** Where on the chip a frame was taken, and for how long. Offsets are in unbinned pixels from 0. */
export interface Exposure {
  exposureSeconds: number;
  offsetX: number;
  offsetY: number;
  binX: number;
  binY: number;
}

/** How a frame lies on the chip after flips and turns. */
export interface Orientation {
  /** The chip's columns, or its rows, come in reverse order. */
  readonly reversesX: boolean;
  readonly reversesY: boolean;
  /** The frame's rows run along the chip's columns, as after one or three quarter turns. */
  readonly swapsAxes: boolean;
}

/** A frame that owns its pixels. */
export interface FrameCopy extends FrameShape, Exposure {
  /** Only where it is known, which it is not for a frame from a stream. */
  orientation?: Orientation;
  number: number;
  /** The end of the exposure, in Unix seconds (UTC). */
  timeSeconds: number;
  pixels: PixelArray;
}

/** `pixels` are copied. */
export function copyFrame(
  frame: FrameShape & Exposure,
  number: number,
  timeSeconds: number,
  pixels: PixelArray,
): FrameCopy {
  const { exposureSeconds, offsetX, offsetY, binX, binY } = frame;
  // `slice` would clear the new memory first, and copy shared memory byte by byte.
  const bytes = Buffer.allocUnsafeSlow(pixels.byteLength);
  Buffer.from(pixels.buffer, pixels.byteOffset, pixels.byteLength).copy(bytes);
  return {
    ...shapeOf(frame),
    number,
    timeSeconds,
    exposureSeconds,
    offsetX,
    offsetY,
    binX,
    binY,
    pixels: new PIXEL_TYPES[frame.pixelType].array(bytes.buffer as ArrayBuffer),
  };
}

export function pixelCountOf(shape: FrameShape): number {
  return shape.width * shape.height;
}

export function byteLengthOf(shape: FrameShape): number {
  return shape.width * shape.height * PIXEL_TYPES[shape.pixelType].bytes;
}

export function isSameShape(one: FrameShape, other: FrameShape): boolean {
  return one.width === other.width && one.height === other.height && one.pixelType === other.pixelType;
}

/** Whether a frame has room where the largest one has. Stages size their memory by pixels as well as by bytes. */
export function fitsInto(frame: FrameShape, largest: FrameShape): boolean {
  return pixelCountOf(frame) <= pixelCountOf(largest) && byteLengthOf(frame) <= byteLengthOf(largest);
}

export function shapeOf({ width, height, pixelType }: FrameShape): FrameShape {
  return { width, height, pixelType };
}

export function describeShape(shape: FrameShape): string {
  return `${shape.width} x ${shape.height} ${shape.pixelType}`;
}

export const MIB = 2 ** 20;

export function describeBytes(bytes: number): string {
  return bytes < 1e6 ? `${bytes} bytes` : `${(bytes / 1e6).toFixed(1)} MB`;
}

import type { Frame } from "../base/frame.js";
import type { Exposure, FrameShape, Orientation } from "../base/pixels.js";

const LENGTH_BYTES = 4;

/** A part of a frame, in pixels from 0. */
export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** A region in which each block of `step` x `step` pixels has become its brightest. */
export interface Tile extends Region {
  step: number;
}

/**
 * A frame's message is a little-endian uint32 with the length of this header, the header as UTF-8 JSON, and the
 * pixels, little-endian and row by row from the first FITS pixel. Spaces pad the header so that they are 8-aligned.
 */
export interface FrameHeader extends FrameShape, Exposure {
  stage: string;
  number: number;
  timeSeconds: number;
  /** When the camera delivered it, on the server's clock. */
  arrivalSeconds: number;
  /** Null for pixels that have no such level. */
  saturationAdu: number | null;
  /** Left out for a frame that is no image of the chip. */
  orientation?: Orientation;
  /** If there are any, the pixels are theirs, one tile after the other, in place of the frame's. */
  tiles?: Tile[];
  /** The results of this very frame, by recipe, as in `results.star.x`. */
  results: Record<string, Record<string, number | null>>;
  /** The places that recipes have marked in the frames that they were given, as x and y in turn. */
  marks?: Record<string, (number | null)[]>;
}

/** A copy, in memory of its own that can be handed to another thread. */
export function encodeFrame(
  stage: string,
  frame: Frame,
  measured: Pick<FrameHeader, "results" | "marks">,
  pixels: Uint8Array,
): ArrayBuffer {
  const { number, timeSeconds, exposureSeconds, width, height, pixelType, offsetX, offsetY, binX, binY } = frame;
  const place = { offsetX, offsetY, binX, binY, orientation: frame.orientation };
  const times = { timeSeconds, arrivalSeconds: frame.arrivalSeconds, exposureSeconds };
  const shape = { width, height, pixelType, saturationAdu: frame.saturationAdu };
  return encodeMessage({ stage, number, ...times, ...shape, ...place, ...measured }, pixels);
}

export function encodeMessage(header: FrameHeader, pixels: Uint8Array): ArrayBuffer {
  const json = JSON.stringify(header);
  const pixelsOffset = 8 * Math.ceil((LENGTH_BYTES + Buffer.byteLength(json)) / 8);
  const message = Buffer.allocUnsafeSlow(pixelsOffset + pixels.length).fill(" ", 0, pixelsOffset);
  message.writeUInt32LE(pixelsOffset - LENGTH_BYTES);
  message.write(json, LENGTH_BYTES);
  message.set(pixels, pixelsOffset);
  return message.buffer as ArrayBuffer;
}

/** The pixels are a view of the message. */
export function decodeFrame(message: Buffer): { header: FrameHeader; pixels: Buffer } {
  const pixelsOffset = LENGTH_BYTES + message.readUInt32LE();
  return {
    header: JSON.parse(message.toString("utf8", LENGTH_BYTES, pixelsOffset)),
    pixels: message.subarray(pixelsOffset),
  };
}

import { PIXEL_TYPES } from "../base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards } from "../fits/cards.js";
import { sumOfBlocks } from "../fits/checksum.js";
import { paddedToBlock } from "../fits/header.js";
import { FITS_FORMATS } from "../fits/pixel-format.js";
import type { Frame } from "../frames/frame.js";
import type { FrameHeader } from "./protocol.js";

const LENGTH_BYTES = 4;

/** A copy, in memory of its own that can be handed to another thread. */
export function encodeFrame(
  stage: string,
  frame: Frame,
  results: FrameHeader["results"],
  pixels: Uint8Array,
): ArrayBuffer {
  const { number, timeSeconds, exposureSeconds, width, height, pixelType, offsetX, offsetY, binX, binY } = frame;
  const header: FrameHeader = {
    stage,
    number,
    timeSeconds,
    exposureSeconds,
    width,
    height,
    pixelType,
    offsetX,
    offsetY,
    binX,
    binY,
    results,
  };
  const json = JSON.stringify(header);
  const pixelsOffset = 8 * Math.ceil((LENGTH_BYTES + Buffer.byteLength(json)) / 8);
  const message = Buffer.allocUnsafeSlow(pixelsOffset + pixels.length).fill(" ", 0, pixelsOffset);
  message.writeUInt32LE(pixelsOffset - LENGTH_BYTES);
  message.write(json, LENGTH_BYTES);
  message.set(pixels, pixelsOffset);
  return message.buffer as ArrayBuffer;
}

export function fitsOf(message: Buffer): Buffer {
  const pixelsOffset = LENGTH_BYTES + message.readUInt32LE();
  const header: FrameHeader = JSON.parse(message.toString("utf8", LENGTH_BYTES, pixelsOffset));
  const length = message.length - pixelsOffset;
  const data = Buffer.alloc(paddedToBlock(length));
  message.copy(data, 0, pixelsOffset);
  const { bytes } = PIXEL_TYPES[header.pixelType];
  if (bytes !== 1) data[`swap${(8 * bytes) as 16 | 32 | 64}`]();
  if (FITS_FORMATS[header.pixelType].bzero) for (let offset = 0; offset < length; offset += bytes) data[offset] ^= 0x80;
  const cards = [
    formatCard("SIMPLE", true),
    ...imageCards(header, undefined),
    ...exposureCards(header.timeSeconds - header.exposureSeconds, header.exposureSeconds ?? Number.NaN),
    formatCard("FRAME", header.number, "Number of the frame"),
  ];
  return Buffer.concat([encodeSealedHeader(cards, sumOfBlocks(data)), data]);
}

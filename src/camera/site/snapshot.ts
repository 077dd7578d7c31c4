import { PIXEL_TYPES } from "../../base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards, saturationCards } from "../../fits/cards.js";
import { sumOfBlocks } from "../../fits/checksum.js";
import { paddedToBlock } from "../../fits/header.js";
import { FITS_FORMATS } from "../../fits/pixel-format.js";
import { decodeFrame } from "../../frames/frame-message.js";

const snapshots = new WeakMap<Buffer, Buffer>();

/** A viewer's frame as a FITS file. It is made once, however many ask for it. */
export function snapshotOf(message: Buffer): Buffer {
  const snapshot = snapshots.get(message) ?? encodeSnapshot(message);
  snapshots.set(message, snapshot);
  return snapshot;
}

function encodeSnapshot(message: Buffer): Buffer {
  const { header, pixels } = decodeFrame(message);
  const data = Buffer.concat([pixels], paddedToBlock(pixels.length));
  const { bytes } = PIXEL_TYPES[header.pixelType];
  if (bytes !== 1) data[`swap${(8 * bytes) as 16 | 32 | 64}`]();
  if (FITS_FORMATS[header.pixelType].bzero)
    for (let offset = 0; offset < pixels.length; offset += bytes) data[offset] ^= 0x80;
  const cards = [
    formatCard("SIMPLE", true),
    ...imageCards(header, undefined),
    ...exposureCards(header.timeSeconds - header.exposureSeconds, header.exposureSeconds ?? Number.NaN),
    ...saturationCards(header.saturationAdu ?? Number.NaN),
    formatCard("FRAME", header.number, "Number of the frame"),
  ];
  return Buffer.concat([encodeSealedHeader(cards, sumOfBlocks(data)), data]);
}

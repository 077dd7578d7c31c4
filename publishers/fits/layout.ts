import type { Frame, FrameShape } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards } from "../../src/fits/cards.js";
import {
  CAMERA_TIME_COLUMN,
  CELL_BYTES,
  encodeFixedCells,
  FIXED_CELLS,
  FRAME_NAME,
  type FurtherColumns,
  tableBytesOf,
} from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, CARD_BYTES, paddedToBlock } from "../../src/fits/header.js";
import type { Format } from "./params.js";

/** Where everything is in a recorded file. The journal holds this, and it is all that recovery needs. */
export interface Layout extends FurtherColumns {
  format: Format;
  shape: FrameShape;
  /** The size of the primary header, with its spare room. */
  headerBytes: number;
}

/** The bytes from one frame to the next in the file. */
export function strideOf({ format, shape }: Pick<Layout, "format" | "shape">): number {
  return format === "MEF" ? BLOCK_BYTES + paddedToBlock(byteLengthOf(shape)) : byteLengthOf(shape);
}

export function hasCameraTime({ columns }: Layout): boolean {
  return columns.at(-1) === CAMERA_TIME_COLUMN;
}

export function fileBytesOf(layout: Layout, frames: number): number {
  return layout.headerBytes + paddedToBlock(frames * strideOf(layout)) + tableBytesOf(layout, frames);
}

export function primaryHeader(
  { format, shape, headerBytes }: Layout,
  frames: number,
  dataSum: number,
  cards: readonly string[],
): Buffer {
  const extend = formatCard("EXTEND", true);
  const structure =
    format === "MEF"
      ? [formatCard("BITPIX", 8), formatCard("NAXIS", 0), extend]
      : imageCards(shape, format === "Cube" ? frames : undefined, [extend]);
  const isContinued = cards.some((card) => card.startsWith("CONTINUE", CARD_BYTES));
  const convention = isContinued ? [formatCard("LONGSTRN", "OGIP 1.0", "Long strings go on in CONTINUE cards")] : [];
  return encodeSealedHeader(
    [formatCard("SIMPLE", true), ...structure, ...convention, ...cards],
    format === "MEF" ? 0 : dataSum,
    headerBytes,
  );
}

const EXTENSION_COUNTS = [formatCard("PCOUNT", 0), formatCard("GCOUNT", 1)];

/** One block. `version` counts the file's frames from 1. */
export function extensionHeader(frame: Frame, version: number, dataSum: number, unitCard: string): Buffer {
  const cards = [
    formatCard("XTENSION", "IMAGE"),
    ...imageCards(frame, undefined, EXTENSION_COUNTS),
    formatCard("EXTNAME", FRAME_NAME),
    formatCard("EXTVER", version, "Its row in FRAMES"),
    ...exposureCards(frame.startSeconds, frame.exposureSeconds),
    unitCard,
  ];
  return encodeSealedHeader(cards, dataSum);
}

export function encodeRow(row: DataView, frame: Frame, results: Float64Array): void {
  encodeFixedCells(row, frame);
  for (let index = 0; index < results.length; index++)
    row.setFloat64(CELL_BYTES * (FIXED_CELLS + index), results[index]);
  const end = CELL_BYTES * (FIXED_CELLS + results.length);
  if (end < row.byteLength) row.setFloat64(end, frame.cameraTimeSeconds);
}

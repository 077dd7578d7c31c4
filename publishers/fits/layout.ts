import type { FileContent, Frame, RecordedFile } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards } from "../../src/fits/cards.js";
import { FRAME_NAME, tableBytesOf } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, CARD_BYTES, HISTORY_CARDS, paddedToBlock } from "../../src/fits/header.js";

export const FORMATS = ["Cube", "Single", "MEF"] as const;

/** With a file's shape and columns, this says where everything is in it. */
export interface Layout {
  format: (typeof FORMATS)[number];
  /** The size of the primary header, with its spare room. */
  headerBytes: number;
}

export type FitsRecording = RecordedFile<Layout>;
type Plan = FileContent & { layout: Layout };

/** For the structural cards, and in a file of many frames for keywords that come later. */
const SPARE_CARDS = { Single: 16, Cube: 100 + HISTORY_CARDS, MEF: 100 + HISTORY_CARDS };

export function layoutOf({ cards }: FileContent, { format }: Pick<Layout, "format">): Layout {
  return { format, headerBytes: paddedToBlock(cards.join("").length + SPARE_CARDS[format] * CARD_BYTES) };
}

/** The bytes from one frame to the next in the file. */
export function strideOf({ layout, shape }: Plan): number {
  return layout.format === "MEF" ? BLOCK_BYTES + paddedToBlock(byteLengthOf(shape)) : byteLengthOf(shape);
}

export function fileBytesOf(file: Plan, frames: number): number {
  return file.layout.headerBytes + paddedToBlock(frames * strideOf(file)) + tableBytesOf(file, frames);
}

export function primaryHeader({ layout, shape, frames, cards }: Plan & { frames: number }, dataSum: number): Buffer {
  const { format, headerBytes } = layout;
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

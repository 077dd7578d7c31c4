import type { FileContent, Frame, RecordedFile } from "envision-fgf";
import { byteLengthOf } from "../../src/base/pixels.js";
import { encodeSealedHeader, exposureCards, formatCard, imageCards } from "../../src/fits/cards.js";
import { FRAME_NAME, tableBytesOf } from "../../src/fits/frames-table.js";
import { BLOCK_BYTES, CARD_BYTES, HISTORY_CARDS, paddedToBlock } from "../../src/fits/header.js";
import { isSkyFrameKeyword, isValueKeyword, isWcsKeyword } from "../../src/fits/keyword-kinds.js";
import { keywordOf } from "../../src/fits/keywords.js";

export const FORMATS = ["Cube", "Single", "MEF"] as const;

/** With a file's shape and columns, this says where everything is in it. */
export interface Layout {
  format: (typeof FORMATS)[number];
  /** The size of the primary header, with its spare room. */
  headerBytes: number;
  /** Likewise for each frame of an MEF. Where a journal does not say, it is one block. */
  extensionBytes?: number;
}

export type FitsRecording = RecordedFile<Layout>;
type Plan = FileContent & { layout: Layout };

/** For the structural cards, and in a file of many frames for keywords that come later. */
const SPARE_CARDS = { Single: 16, Cube: 100 + HISTORY_CARDS, MEF: 100 + HISTORY_CARDS };

/** What `extensionCards` gives at most, with the checksums and END. */
const EXTENSION_CARDS = 18;
/** Room for world coordinates that come late. */
const SPARE_EXTENSION_CARDS = 12;

export const isWcsCard = (card: string): boolean => isWcsKeyword(keywordOf(card) ?? "");

/** The cards that a reader looks for beside the pixels, which in an MEF is in each extension. */
export function imageCardsAmong(cards: readonly string[]): string[] {
  const kinds = [isWcsKeyword, isSkyFrameKeyword, isValueKeyword];
  return cards.filter((card) => kinds.some((isKind) => isKind(keywordOf(card) ?? "")));
}

export function layoutOf(
  { cards, isOneImage }: FileContent & { isOneImage?: boolean },
  { format }: Pick<Layout, "format">,
): Layout {
  const bytesOf = (some: readonly string[], more: number): number =>
    paddedToBlock(some.join("").length + more * CARD_BYTES);
  const extensionBytes = bytesOf(imageCardsAmong(cards), EXTENSION_CARDS + SPARE_EXTENSION_CARDS);
  return {
    format: isOneImage && format === "Cube" ? "Single" : format,
    headerBytes: bytesOf(cards, SPARE_CARDS[format]),
    ...(format === "MEF" && { extensionBytes }),
  };
}

export const extensionBytesOf = ({ extensionBytes = BLOCK_BYTES }: Layout): number => extensionBytes;

export function fitsExtension(cards: readonly string[], layout: Layout): boolean {
  return cards.join("").length + EXTENSION_CARDS * CARD_BYTES <= extensionBytesOf(layout);
}

/** The bytes from one frame to the next in the file. */
export function strideOf({ layout, shape }: Plan): number {
  return layout.format === "MEF" ? extensionBytesOf(layout) + paddedToBlock(byteLengthOf(shape)) : byteLengthOf(shape);
}

export function fileBytesOf(file: Plan, frames: number): number {
  return file.layout.headerBytes + paddedToBlock(frames * strideOf(file)) + tableBytesOf(file, frames);
}

export function primaryHeader(
  { layout, shape, frames }: Plan & { frames: number },
  cards: readonly string[],
  dataSum: number,
): Buffer {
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

/** `version` counts the file's frames from 1. */
export function extensionCards(frame: Frame, version: number): string[] {
  return [
    formatCard("XTENSION", "IMAGE"),
    ...imageCards(frame, undefined, EXTENSION_COUNTS),
    formatCard("EXTNAME", FRAME_NAME),
    formatCard("EXTVER", version, "Its row in FRAMES"),
    // The primary header may have a client's scale.
    formatCard("TIMESYS", "UTC"),
    ...exposureCards(frame.startSeconds, frame.exposureSeconds),
  ];
}

// The keywords that go from a file into one that is made of its frames: each is kept, corrected, or no longer holds.
import { formatCard, formatCommentary, startCards } from "../cards.js";
import { Header, splitCards, splitKeywords } from "../header.js";
import * as kinds from "../keyword-kinds.js";
import { cardFor } from "../keyword-rules.js";
import { asciiOf, isLiteralCard, isReservedKeyword, keywordOf } from "../keywords.js";
import type { FitsFile } from "./fits-file.js";
import type { FrameFacts } from "./recorded-frames.js";

/** What the recipes do to the frames. */
export interface Processing {
  changesValues: boolean;
  /** Set if they move pixels. Its factors are NaN unless each new pixel is so many of the old ones, unturned. */
  regridding?: { binX: number; binY: number };
}

/** The recorder writes these itself, from the frames. */
const WRITTEN_ANEW =
  /^(DATE|CREATOR|BUNIT|SATURATE|BAYERPAT|[XY]BAYROFF|ESO \S+ (WIN (STR[XY]|N[XY]|BIN[XY]|AXES)|CHIP N[XY]|REC ID))$/;
const OF_THE_OLD_FILE = [
  ...[kinds.isTimeKeyword, kinds.isDurationKeyword, kinds.isStatisticKeyword],
  ...[kinds.isTilingKeyword, kinds.isPlaceInFileKeyword, isReservedKeyword],
];

/** Gives no card if it no longer holds. */
function corrected(card: string, keyword: string, { changesValues, regridding }: Processing): string[] {
  const value = new Header(splitCards(card)).get(keyword);
  // In a snapshot FRAME is the frame's number, and elsewhere its type, such as Light.
  if (keyword === "FRAME" && typeof value === "number") return [];
  if (WRITTEN_ANEW.test(keyword) || OF_THE_OLD_FILE.some((isKind) => isKind(keyword))) return [];
  if (changesValues && kinds.isRawKeyword(keyword)) return [];
  if (!regridding) return [card];
  if (kinds.isWcsKeyword(keyword) || kinds.isGridKeyword(keyword)) return [];
  if (!kinds.isPixelWidthKeyword(keyword) && !kinds.isPixelHeightKeyword(keyword)) return [card];
  const size = Number(value) * (kinds.isPixelWidthKeyword(keyword) ? regridding.binX : regridding.binY);
  return size > 0 ? [formatCard(keyword, Number(size.toPrecision(12)))] : [];
}

/** A card that is no valid FITS is written anew from its value, or else kept as a comment. */
function validFormOf(card: string, keyword: string | undefined): string {
  if (!/[^ -~]/.test(card) && isLiteralCard(card.slice(0, 80))) return card;
  // A header is read as Latin-1, and most programs that go beyond ASCII write UTF-8.
  const decoded = (text: string): string => {
    const asUtf8 = Buffer.from(text, "latin1").toString();
    return asUtf8.includes("\ufffd") ? text : asUtf8;
  };
  try {
    const value = new Header(splitCards(card)).get(keyword ?? "");
    return cardFor(keyword ?? "", typeof value === "string" ? decoded(value) : value);
  } catch {
    return formatCommentary("COMMENT", asciiOf(decoded(keyword ? card : card.slice(8)).trimEnd()));
  }
}

export function inheritedCardsOf(file: FitsFile, processing: Processing): string[] {
  const { headers } = file;
  const hasEquinox = headers.some((header) => header.get("EQUINOX") !== undefined);
  return headers.flatMap(({ cards }) => {
    const seen = new Set<string>();
    return splitKeywords(cards.join("")).flatMap((given) => {
      const card = hasEquinox ? given : given.replace(/^EPOCH {3}=/, "EQUINOX =");
      const keyword = keywordOf(card)?.toUpperCase();
      if (card.trim() === "" || (keyword && seen.has(keyword))) return [];
      if (keyword) seen.add(keyword);
      return (keyword ? corrected(card, keyword, processing) : [card]).map((each) => validFormOf(each, keyword));
    });
  });
}

/** For a file without FRAMES: what the new header has to say of times that the old one lacks. */
export function timeCardsOf({ startSeconds, exposureSeconds }: FrameFacts): string[] {
  const comment = (text: string): string => formatCommentary("COMMENT", text);
  if (Number.isNaN(startSeconds)) return [comment("The times in this file are the replay's, and not the exposure's.")];
  if (!Number.isNaN(exposureSeconds)) return [];
  return [...startCards(startSeconds), comment("The exposure time is unknown, so TIME in FRAMES is the start.")];
}

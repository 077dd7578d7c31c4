// A header as the merger sees it: a list of keywords, each with all the cards that it takes.
import { CARD_BYTES, splitCards } from "../../fits/header.js";
import * as kinds from "../../fits/keyword-kinds.js";
import { isLiteralCard, isReservedKeyword, keywordOf } from "../../fits/keywords.js";

export type EntryKind = "value" | "eso" | "commentary";

export interface Entry {
  kind: EntryKind;
  /** Without HIERARCH and ESO. */
  name: string;
  /** One card, and its CONTINUE cards. */
  text: string;
}

export const EXPOSURE = "exposure";
/** Beside the pixels' own keywords, these too are true of one exposure only. */
const OF_THE_EXPOSURE = [
  ...[kinds.isSkyFrameKeyword, kinds.isTimeKeyword, kinds.isDurationKeyword, kinds.isCircumstanceKeyword],
  ...[kinds.isPixelWidthKeyword, kinds.isPixelHeightKeyword, kinds.isGridKeyword],
  ...[kinds.isStatisticKeyword, kinds.isRawKeyword],
];

export function entriesOf(cards: readonly string[]): Entry[] {
  const entries: Entry[] = [];
  for (const card of cards) {
    const last = entries.at(-1);
    if (last && last.kind !== "commentary" && card.startsWith("CONTINUE")) last.text += card;
    else entries.push(entryOf(card));
  }
  return entries;
}

export function entryOf(text: string): Entry {
  const name = keywordOf(text.slice(0, CARD_BYTES))?.toUpperCase();
  if (name === undefined) return { kind: "commentary", name: text.slice(0, 8).trim(), text };
  const isEso = text.startsWith("HIERARCH ") && name.startsWith("ESO ");
  return isEso ? { kind: "eso", name: name.slice(4), text } : { kind: "value", name, text };
}

/** Two entries with the same key must not stand in one header. */
export function keyOf({ kind, name }: Entry): string {
  return kind === "eso" ? `ESO ${name}` : name;
}

/** Whether it belongs to its own HDU, and never goes into another. */
export function isStructural(entry: Entry): boolean {
  const { kind, name } = entry;
  return kind === "value" && (isReservedKeyword(name) || kinds.isPlaceInFileKeyword(name) || describesImage(entry));
}

/** Whether it is true of one HDU's pixels only. In another HDU it would describe the wrong ones. */
export function describesImage({ kind, name }: Entry): boolean {
  return kind === "value" && (kinds.isWcsKeyword(name) || kinds.isValueKeyword(name));
}

/**
 * Keywords of one subject must all come from one image, or the header would describe an exposure that never was. The
 * subjects are the exposure, and each detector by its prefix. Undefined for a keyword that any image may add.
 */
export function subjectOf({ kind, name }: Entry): string | undefined {
  if (kind === "eso") return /^(PRO|DPR) /.test(name) ? EXPOSURE : /^DET\d*(?= )/.exec(name)?.[0];
  return kind === "value" && OF_THE_EXPOSURE.some((isKind) => isKind(name)) ? EXPOSURE : undefined;
}

/** Whether its cards are valid FITS. */
export function isSound({ text }: Entry): boolean {
  const [first, ...rest] = splitCards(text);
  return isLiteralCard(first) && rest.every((card) => /^CONTINUE {2,}'([ -&(-~]|'')*' *(\/[ -~]*)?$/.test(card));
}

/** What follows the equals sign. */
export function fieldOf({ text }: Entry): string {
  return text.slice(text.indexOf("=") + 1);
}

// A header as the merger sees it: a list of keywords, each with all the cards that it takes.
import { CARD_BYTES } from "../../fits/header.js";
import { isLiteralCard, isReservedKeyword, keywordOf } from "../../fits/keywords.js";

export type EntryKind = "value" | "eso" | "commentary";

export interface Entry {
  kind: EntryKind;
  /** Without HIERARCH and ESO. */
  name: string;
  /** One card, and its CONTINUE cards. */
  text: string;
}

/** What is true of one HDU's pixels only. In another HDU it would describe the wrong ones. */
const OF_THE_IMAGE =
  /^(BUNIT|DATAM(IN|AX)|BAYERPAT|ROWORDER|[XY]BAYROFF|(WCS(AXES|NAME)|L(ON|AT)POLE|C(TYPE|UNIT|RVAL|RPIX|DELT|ROTA|NAME|RDER|SYER)\d+|(CD|PC|PV|PS)\d+_\d+)[A-Z]?|[AB]P?_(ORDER|DMAX|\d+_\d+)|LT(V\d|M\d_\d))$/;
/** What says where an HDU stands in its own file. */
const OF_THE_FILE = /^(EXTLEVEL|HDU(NAME|VER|LEVEL)|INHERIT|NEXTEND)$/;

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

export function splitCards(text: string): string[] {
  return text.match(/.{1,80}/gs) ?? [];
}

/** Two entries with the same key must not stand in one header. */
export function keyOf({ kind, name }: Entry): string {
  return kind === "eso" ? `ESO ${name}` : name;
}

/** Whether it belongs to its own HDU, and never goes into another. */
export function isStructural({ kind, name }: Entry): boolean {
  return kind === "value" && (isReservedKeyword(name) || OF_THE_IMAGE.test(name) || OF_THE_FILE.test(name));
}

export function describesImage({ kind, name }: Entry): boolean {
  return kind === "value" && OF_THE_IMAGE.test(name);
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

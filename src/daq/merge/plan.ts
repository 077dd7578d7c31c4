// Works out the product's headers, and where each HDU's data come from. Nothing here reads or writes a file.
import { required } from "../../base/types.js";
import { formatCard, formatFitsTime } from "../../fits/cards.js";
import type { Hdu } from "../../fits/hdu.js";
import { holdsImage } from "../../fits/input/image-reader.js";
import { describesImage, type Entry, entriesOf, entryOf, isStructural, keyOf } from "./entries.js";
import { PrimaryKeywords } from "./primary-keywords.js";
import { ruleCompiler } from "./rules.js";
import { SourceFileError } from "./source-file.js";
import type { MergeSource, Product } from "./specification.js";

/** The keywords that an HDU begins with, in the order that FITS prescribes. */
const LEADING = /^(SIMPLE|BITPIX|NAXIS\d*|GROUPS|PCOUNT|GCOUNT)$/;
/** The keywords that the merger writes anew in every HDU. */
const SUMS = ["CHECKSUM", "DATASUM"];
const MAX_NAME_CHARACTERS = 68;

export interface PlannedHdu {
  /** All but DATASUM, CHECKSUM and END. */
  cards: string[];
  /** The HDU whose data follow, byte for byte. */
  data?: { path: string; hdu: Hdu };
}

export interface PlanOptions {
  hdusOf(path: string): Iterable<Hdu>;
  /** The product's own name. */
  fileName: string;
  nowSeconds: number;
  warn(message: string): void;
}

/** Gives each extension a name and a version that no other has. */
class ExtensionNames {
  readonly #versions = new Map<string, { taken: Set<number>; highest: number }>();

  /** An extension keeps its own version where that is free, since it may stand for a chip. */
  cardsFor(name: string, own: unknown): string[] {
    const versions = this.#versions.get(name.toUpperCase()) ?? { taken: new Set<number>(), highest: 0 };
    const isFree = Number.isSafeInteger(own) && !versions.taken.has(own as number);
    const version = isFree ? (own as number) : versions.highest + 1;
    versions.taken.add(version);
    versions.highest = Math.max(versions.highest, version);
    this.#versions.set(name.toUpperCase(), versions);
    return [formatCard("EXTNAME", name), formatCard("EXTVER", version)];
  }
}

function textsWithout(entries: readonly Entry[], names: readonly string[]): string[] {
  const kept = entries.filter(({ kind, name }) => kind !== "value" || !names.includes(name)).map(({ text }) => text);
  // Blank cards at the end are only room for later ones.
  return kept.slice(0, kept.findLastIndex((text) => text.trim() !== "") + 1);
}

const isLeading = ({ kind, name }: Entry): boolean => kind === "value" && LEADING.test(name);

function ownEntriesOf({ fileId, instrument }: Product, { fileName, nowSeconds }: PlanOptions): Entry[] {
  return [
    formatCard("ARCFILE", `${fileId}.fits`, "Name in the archive"),
    formatCard("ORIGFILE", fileName.replace(/[^ -~]/g, "_"), "Name when written"),
    formatCard("DATE", formatFitsTime(nowSeconds), "UTC when written"),
    ...(instrument ? [formatCard("INSTRUME", instrument, "Instrument")] : []),
  ].flatMap((text) => entriesOf(text.match(/.{80}/g) ?? []));
}

function primaryCardsOf(target: Hdu | undefined, keywords: readonly Entry[]): string[] {
  const empty = [formatCard("SIMPLE", true), formatCard("BITPIX", 8), formatCard("NAXIS", 0)].map(entryOf);
  const structure = target ? entriesOf(target.header.cards).filter(isStructural) : empty;
  const isContinued = keywords.some(({ text }) => text.startsWith("CONTINUE", 80));
  return [
    ...structure.filter(isLeading).map(({ text }) => text),
    formatCard("EXTEND", true),
    ...textsWithout(
      structure.filter((entry) => !isLeading(entry) && !describesImage(entry)),
      [...SUMS, "EXTEND", "NEXTEND", "LONGSTRN"],
    ),
    ...(isContinued ? [formatCard("LONGSTRN", "OGIP 1.0", "Long texts go on in CONTINUE cards")] : []),
    ...keywords.map(({ text }) => text),
  ];
}

/** A primary HDU as an image extension, with all its keywords. */
function imageExtensionCardsOf({ header, axes }: Hdu): string[] {
  return [
    formatCard("XTENSION", "IMAGE"),
    formatCard("BITPIX", header.number("BITPIX")),
    formatCard("NAXIS", axes.length),
    ...axes.map((length, axis) => formatCard(`NAXIS${axis + 1}`, length)),
    formatCard("PCOUNT", 0),
    formatCard("GCOUNT", 1),
    ...textsWithout(
      entriesOf(header.cards).filter((entry) => !isLeading(entry)),
      [...SUMS, "EXTEND", "NEXTEND", "BLOCKED", "EXTNAME", "EXTVER"],
    ),
  ];
}

/** The product's primary header is another, so an extension gets for itself what it has inherited from its own. */
function inheritedTextsOf(own: readonly Entry[], primary: readonly Entry[], isImage: boolean): string[] {
  const taken = new Set(own.map(keyOf));
  const passes = (entry: Entry): boolean => !isStructural(entry) || (isImage && describesImage(entry));
  return primary
    .filter((entry) => entry.kind !== "commentary" && passes(entry) && !taken.has(keyOf(entry)))
    .map(({ text }) => text);
}

function extensionCardsOf(
  { name: source, isTarget }: MergeSource,
  hdu: Hdu,
  primary: Hdu,
  names: ExtensionNames,
): string[] {
  const { header, index } = hdu;
  if (index === 0) return [...imageExtensionCardsOf(hdu), ...names.cardsFor(source, undefined)];
  const own = String(header.get("EXTNAME") || `HDU${index}`).replace(/[^ -&(-~]/g, "_");
  const name = (isTarget ? own : `${source}.${own}`).slice(0, MAX_NAME_CHARACTERS);
  const entries = entriesOf(header.cards);
  const inherits = header.get("INHERIT") === true;
  const inherited = inherits ? inheritedTextsOf(entries, entriesOf(primary.header.cards), holdsImage(hdu)) : [];
  return [
    ...textsWithout(entries, [...SUMS, "EXTNAME", "EXTVER", ...(inherits ? ["INHERIT"] : [])]),
    ...(inherits ? [formatCard("INHERIT", false, "It has its own file's keywords"), ...inherited] : []),
    ...names.cardsFor(name, header.get("EXTVER")),
  ];
}

function survey(hdus: Iterable<Hdu>): { primary: Hdu; hasImage: boolean } {
  let primary: Hdu | undefined;
  let hasImage = false;
  for (const hdu of hdus) {
    primary ??= hdu;
    hasImage ||= holdsImage(hdu);
  }
  return { primary: required(primary, "the primary HDU"), hasImage };
}

/**
 * The product's HDUs in order. It goes through the files twice and keeps none of their headers, so that their number
 * costs little memory. Any fault in a header shows before the first HDU is given.
 */
export function* planProduct(product: Product, options: PlanOptions): Generator<PlannedHdu> {
  const targetPath = product.sources.find(({ isTarget }) => isTarget)?.path;
  const [targetHdu] = targetPath === undefined ? [] : options.hdusOf(targetPath);
  const targetEntries = targetHdu && entriesOf(targetHdu.header.cards);
  const keywords = new PrimaryKeywords(ownEntriesOf(product, options), targetEntries, options.warn);
  const compile = ruleCompiler();
  /** Sources whose primary HDU has to become an extension: for its pixels, or for keywords that would be lost. */
  const keepsPrimary = new Set<MergeSource>();
  let target: PlannedHdu["data"];
  for (const source of product.sources) {
    const { name, path, cards = [], isTarget } = source;
    const rules = compile(source.rules);
    if (path === undefined) {
      keywords.add(name, entriesOf(cards), rules, "list");
      continue;
    }
    const { primary, hasImage } = survey(options.hdusOf(path));
    if (isTarget) {
      keywords.add(name, targetEntries, rules, "target");
      target = { path, hdu: primary };
    } else if (primary.header.get("GROUPS") === true || primary.header.number("PCOUNT", 0) > 0) {
      throw new SourceFileError(path, "it has random groups, which only a merge target may have");
    } else {
      const hasAll = keywords.add(name, entriesOf(primary.header.cards), rules, hasImage ? "image" : "file");
      if (primary.dataBytes > 0 || !hasAll) keepsPrimary.add(source);
    }
  }
  yield { cards: primaryCardsOf(target?.hdu, keywords.entries), data: target };

  const names = new ExtensionNames();
  for (const source of product.sources.toSorted((one, other) => Number(!one.isTarget) - Number(!other.isTarget))) {
    const { path } = source;
    if (path === undefined) continue;
    let primary: Hdu | undefined;
    for (const hdu of options.hdusOf(path)) {
      primary ??= hdu;
      if (hdu.index > 0 || keepsPrimary.has(source))
        yield { cards: extensionCardsOf(source, hdu, primary, names), data: { path, hdu } };
    }
  }
}

import { messageOf } from "../../base/errors.js";
import { CARD_BYTES, Header, splitCards } from "../../fits/header.js";
import { isTimeKeyword } from "../../fits/keyword-kinds.js";
import { withTimesFollowing } from "../../fits/times.js";
import { describesImage, type Entry, EXPOSURE, entryOf, isSound, isStructural, keyOf, subjectOf } from "./entries.js";
import type { Rules } from "./rules.js";

const CATEGORIES = ["DPR", "OBS", "TPL", "GEN", "TEL", "ADA", "INS", "DET"];
/** These differ from file to file, and say nothing of an observation. */
const OF_THE_WRITING = ["ARCFILE", "ORIGFILE", "DATE"];
/** Readers give up on a header at some length, and ours does at 100,000 cards. */
const MAX_CARDS = 50_000;

function categoryRankOf({ name }: Entry): number {
  const rank = CATEGORIES.indexOf(name.split(" ")[0].replace(/\d+$/, ""));
  return rank < 0 ? CATEGORIES.length : rank;
}

function haveSameValue(one: Entry, other: Entry): boolean {
  const cardValueOf = (entry: Entry): unknown => new Header(splitCards(entry.text)).get(keyOf(entry));
  return one.text === other.text || cardValueOf(one) === cardValueOf(other);
}

/**
 * Where keywords come from: the merge target's header, that of another file with images, that of a file without, or a
 * list that has no HDU to stay in.
 */
type Origin = "target" | "image" | "file" | "list";

/** Gathers the descriptive keywords of the product's primary header. Of two with one name, the earlier wins. */
export class PrimaryKeywords {
  readonly #named = new Map<string, Entry>();
  readonly #commentary: Entry[] = [];
  /** Each source's commentary so far. Its further files mostly repeat that. */
  readonly #seen = new Set<string>();
  readonly #ownKeys: Set<string>;
  /** The header from which each subject's keywords come. */
  readonly #owners = new Map<string, readonly Entry[]>();
  #cardCount = 0;

  /** `own` are the merger's keywords, which take the place of any source's. `target` is the merge target's header. */
  constructor(
    own: readonly Entry[],
    private readonly target: readonly Entry[] | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.#ownKeys = new Set(own.map(keyOf));
    for (const entry of own) this.#put(entry);
    if (target)
      for (const subject of [EXPOSURE, ...target.flatMap((entry) => subjectOf(entry) ?? [])])
        this.#owners.set(subject, target);
  }

  /** Value keywords by source, ESO's by category, and then the commentary. */
  get entries(): Entry[] {
    const named = this.#withAgreeingTimes([...this.#named.values()]);
    const eso = named.filter(({ kind }) => kind === "eso");
    eso.sort((one, other) => categoryRankOf(one) - categoryRankOf(other));
    return [...named.filter(({ kind }) => kind === "value"), ...eso, ...this.#commentary];
  }

  /** Adds those of one header. False if one that the rules chose has found no place. */
  add(source: string, entries: readonly Entry[], rules: Rules, origin: Origin): boolean {
    let hasAll = true;
    const comments: string[] = [];
    if (origin === "image" && !this.#owners.has(EXPOSURE)) this.#owners.set(EXPOSURE, entries);
    for (const given of entries.filter(({ text }) => text.trim() !== "")) {
      try {
        const isOfTargetImage = origin === "target" && describesImage(given);
        if (origin !== "list" && isStructural(given) && !isOfTargetImage) {
          hasAll &&= !describesImage(given) && given.name !== "EPOCH";
          continue;
        }
        const entry = isOfTargetImage ? given : rules(given);
        if (!entry) continue;
        if (origin === "image" && !this.#claim(subjectOf(entry), entries)) {
          hasAll = false;
          continue;
        }
        if (isStructural(entry) && !(this.target && describesImage(entry)))
          throw new Error(describesImage(entry) ? "only a merge target gives it an image" : "it describes one file");
        const earlier = entry.kind === "commentary" ? undefined : this.#named.get(keyOf(entry));
        if (earlier && !haveSameValue(earlier, entry) && !OF_THE_WRITING.includes(keyOf(entry))) {
          if (origin === "list" && this.#ownKeys.has(keyOf(entry))) throw new Error("the product has its own");
          hasAll = false;
        }
        if (earlier || this.#seen.has(source + entry.text)) continue;
        if (origin !== "target" && !isSound(entry)) throw new Error("its card is no valid FITS, or has no value");
        if (this.#cardCount >= MAX_CARDS) throw new Error(`the header has ${MAX_CARDS} cards already`);
        this.#put(entry);
        if (entry.kind === "commentary") comments.push(source + entry.text);
      } catch (error) {
        hasAll = false;
        this.warn(`${keyOf(given)} of ${source} is not in the primary header: ${messageOf(error)}`);
      }
    }
    for (const comment of comments) this.#seen.add(comment);
    return hasAll;
  }

  #claim(subject: string | undefined, header: readonly Entry[]): boolean {
    if (subject && !this.#owners.has(subject)) this.#owners.set(subject, header);
    return !subject || this.#owners.get(subject) === header;
  }

  /** A client's time or time scale may have won over the image's, whose other times then follow it. */
  #withAgreeingTimes(named: Entry[]): Entry[] {
    const image = this.#owners.get(EXPOSURE) ?? [];
    const textsOf = (entries: readonly Entry[]): string[] => entries.map(({ text }) => text);
    const isTime = ({ kind, name }: Entry): boolean => kind === "value" && (isTimeKeyword(name) || name === "TIMESYS");
    const given = named.filter((entry) => isTime(entry) && !image.includes(entry));
    const own = textsOf(image);
    const following = withTimesFollowing(own, textsOf(given));
    if (following === own) return named;
    const isFree = (entry: Entry): boolean => isTime(entry) && !given.some(({ name }) => name === entry.name);
    return [...named.filter((entry) => !isFree(entry)), ...following.map(entryOf).filter(isFree)];
  }

  #put(entry: Entry): void {
    if (entry.kind === "commentary") this.#commentary.push(entry);
    else this.#named.set(keyOf(entry), entry);
    this.#cardCount += entry.text.length / CARD_BYTES;
  }
}

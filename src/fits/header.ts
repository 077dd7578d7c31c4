export const BLOCK_BYTES = 2880;
export const CARD_BYTES = 80;

/** A `bigint` only where a number would lose digits. */
export type CardValue = string | number | bigint | boolean;

export function paddedToBlock(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

export function splitCards(text: string): string[] {
  return text.match(/.{1,80}/gs) ?? [];
}

/** Each card with the CONTINUE cards that follow it. */
export function splitKeywords(text: string): string[] {
  return text.match(/.{80}(CONTINUE.{72})*/gs) ?? [];
}

/** The values of one HDU's cards. Of a repeated keyword the first counts, as in astropy. */
export class Header {
  readonly #values = new Map<string, CardValue>();

  /** `cards` are the 80-character records before END. */
  constructor(readonly cards: readonly string[]) {
    for (let index = 0; index < cards.length; index++) {
      const [keyword, field] = splitCard(cards[index]);
      let value = parseValue(field);
      if (typeof value === "string") {
        const pieces = [value];
        for (let last = value; last.endsWith("&"); index++) {
          const next = continuationIn(cards[index + 1]);
          if (next === undefined) break;
          pieces.splice(-1, 1, last.slice(0, -1), next);
          last = next;
        }
        value = pieces.join("").trimEnd();
      }
      if (value !== undefined && !this.#values.has(keyword)) this.#values.set(keyword, value);
    }
  }

  /** `keyword` is in upper case. That of a HIERARCH card is the words after HIERARCH, such as `ESO DET NAME`. */
  get(keyword: string): CardValue | undefined {
    return this.#values.get(keyword);
  }

  /** Every keyword that has a value. */
  entries(): Iterable<[keyword: string, value: CardValue]> {
    return this.#values;
  }

  text(keyword: string): string | undefined {
    const value = this.get(keyword);
    return typeof value === "string" ? value : undefined;
  }

  number(keyword: string, fallback?: number): number {
    const value = this.get(keyword) ?? fallback;
    if (typeof value === "number" || typeof value === "bigint") return Number(value);
    throw new Error(value === undefined ? `its header has no ${keyword}` : `its ${keyword} is not a number`);
  }

  /** A size or a count. */
  count(keyword: string, fallback?: number): number {
    const value = this.number(keyword, fallback);
    if (Number.isSafeInteger(value) && value >= 0) return value;
    throw new Error(`its ${keyword} is ${value}, which is no valid size`);
  }
}

/** The keyword and what follows its equals sign, which is nothing on a card of commentary. */
function splitCard(card: string): [keyword: string, field: string] {
  const hierarch = /^HIERARCH ([^=]+)=(.*)/is.exec(card);
  if (hierarch) return [hierarch[1].trim().replace(/ +/g, " ").toUpperCase(), hierarch[2]];
  return [card.slice(0, 8).trim().toUpperCase(), card[8] === "=" ? card.slice(9) : ""];
}

function continuationIn(card: string | undefined): string | undefined {
  return card?.startsWith("CONTINUE") ? parseString(card.slice(8)) : undefined;
}

function parseString(field: string): string | undefined {
  return /^\s*'((?:[^']|'')*)'/.exec(field)?.[1].replaceAll("''", "'").trimEnd();
}

function parseValue(field: string): CardValue | undefined {
  const text = parseString(field);
  if (text !== undefined) return text;
  const token = field.split("/", 1)[0].trim();
  if (token === "T" || token === "F") return token === "T";
  if (/^[+-]?\d+$/.test(token)) return Number.isSafeInteger(Number(token)) ? Number(token) : BigInt(token);
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)([ED][+-]?\d+)?$/i.test(token)) return Number(token.replace(/D/i, "E"));
  return token === "" ? undefined : token;
}

/** The room in a recording's header for the changes that come while its file is written. */
export const HISTORY_CARDS = 50;

export const RECOVERED_REMARK = "This recording was interrupted, and the file recovered later.";

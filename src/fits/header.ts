export const BLOCK_BYTES = 2880;
export const CARD_BYTES = 80;

/** A `bigint` only where a number would lose digits. */
export type CardValue = string | number | bigint | boolean;

export function paddedToBlock(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

/** The values of one HDU's cards. Of a repeated keyword the first counts, as in astropy. */
export class Header {
  readonly #values = new Map<string, CardValue>();

  /** `cards` are the 80-character records before END. */
  constructor(cards: readonly string[]) {
    for (const card of cards) {
      const keyword = card.slice(0, 8).trim().toUpperCase();
      const value = card[8] === "=" ? parseValue(card.slice(9)) : undefined;
      if (value !== undefined && !this.#values.has(keyword)) this.#values.set(keyword, value);
    }
  }

  get(keyword: string): CardValue | undefined {
    return this.#values.get(keyword);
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

function parseValue(field: string): CardValue | undefined {
  const quoted = /^\s*'((?:[^']|'')*)'/.exec(field);
  if (quoted) return quoted[1].replaceAll("''", "'").trimEnd();
  const token = field.split("/", 1)[0].trim();
  if (token === "T" || token === "F") return token === "T";
  if (/^[+-]?\d+$/.test(token)) return Number.isSafeInteger(Number(token)) ? Number(token) : BigInt(token);
  if (/^[+-]?(\d+\.?\d*|\.\d+)([ED][+-]?\d+)?$/i.test(token)) return Number(token.replace(/D/i, "E"));
  return token === "" ? undefined : token;
}

import { ArgumentError, messageOf } from "../base/errors.js";
import { JsonNumber } from "../base/input/json.js";
import { shortened } from "../base/logger.js";
import { z } from "../base/zod.js";
import { formatCard, formatCommentary, NumberText, real } from "./cards.js";
import { CARD_BYTES } from "./header.js";

export const MAX_KEYWORDS = 2000;
const MAX_TEXT_CHARACTERS = 4000;

/** ESO's JSON form of FITS keywords. */
export const keywordList = z
  .array(
    z.object({
      type: z.enum(["valueKeyword", "esoKeyword", "literalKeyword"]),
      name: z.string().optional(),
      value: z.unknown().optional(),
      comment: z.string().default(""),
    }),
  )
  .max(MAX_KEYWORDS);

export type KeywordInput = z.output<typeof keywordList>[number];

/** What describes the file's structure, and what FITS allows only in tables or no longer at all. */
const RESERVED =
  /^(SIMPLE|BITPIX|NAXIS\d*|EXTEND|XTENSION|[PG]COUNT|GROUPS|BZERO|BSCALE|BLANK|END|CHECKSUM|DATASUM|CONTINUE|HIERARCH|LONGSTRN|EXTNAME|EXTVER|ZIMAGE|BLOCKED|EPOCH|TFIELDS|THEAP|(T(TYPE|FORM|UNIT|SCAL|ZERO|NULL|DISP|DIM|BCOL|CTYP|CUNI|CRVL|CDLT|CRPX|CROT)|P(TYPE|SCAL|ZERO))\d+)$/;
const TAKES_TEXT =
  /^(ORIGIN|AUTHOR|CREATOR|REFERENC|TELESCOP|INSTRUME|OBSERVER|OBJECT|BUNIT|RADESYS|TIMESYS|DATE.*|C(TYPE|UNIT)\d+[A-Z]?)$/;
const TAKES_NUMBER =
  /^(EQUINOX|MJD-(OBS|AVG)|EXPTIME|DATAM(IN|AX)|C(RVAL|RPIX|DELT|ROTA)\d+[A-Z]?|(CD|PC)\d+_\d+[A-Z]?)$/;
const SHORT_NAME = /^[A-Z0-9_-]{1,8}$/;
const LONG_NAME = /^[A-Z0-9_-][A-Z0-9_ -]*$/;
const COMMENTARY = /^(COMMENT|HISTORY|)$/;
const DATE = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])(T([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?)?$/;
const LITERAL =
  /^(?:HIERARCH +([^=]+?) *=|(.{8})= ) *('(?:[^']|'')*'|[TF]|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ED][+-]?\d+)?) *(?:\/.*)?$/;

/** The cards of users' keywords. Throws, naming the keyword, unless each will read back as it was given. */
export function formatKeywords(keywords: readonly KeywordInput[]): string[] {
  return keywords.map((keyword, index) => {
    try {
      return keyword.type === "literalKeyword" ? literalCard(keyword.value) : valueCard(keyword);
    } catch (error) {
      throw new ArgumentError(
        `keyword ${keyword.name ? JSON.stringify(keyword.name.slice(0, 80)) : index + 1}: ${messageOf(error)}`,
      );
    }
  });
}

/** The keyword of a card, or undefined for commentary, of which there may be many. */
export function keywordOf(card: string): string | undefined {
  const name = card.startsWith("HIERARCH ") ? card.slice(9, card.indexOf("=")) : card.slice(0, 8);
  return COMMENTARY.test(name.trim()) ? undefined : name.trim().replace(/ +/g, " ");
}

/** A later card takes the place of an earlier one of its keyword. */
export function mergeCards(...lists: (readonly string[])[]): string[] {
  return [...new Map(lists.flat().map((card, index) => [keywordOf(card) ?? index, card])).values()];
}

function escaped(text: string): string {
  return text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** For text that has to go into a card as it is. What a card cannot hold is escaped as in JSON, so it can be restored. */
export function asciiOf(text: string): string {
  return shortened(escaped(text.slice(0, MAX_TEXT_CHARACTERS + 1)), MAX_TEXT_CHARACTERS);
}

/** Like `formatKeywords`, but text that is not ASCII is escaped, and not refused. */
export function escapedCardsOf(keywords: readonly KeywordInput[]): string[] {
  const escapedValue = (value: unknown): unknown => (typeof value === "string" ? escaped(value) : value);
  return formatKeywords(
    keywords.map((each) => ({ ...each, value: escapedValue(each.value), comment: escaped(each.comment) })),
  );
}

/** Whether the keyword describes a file's structure, so that it is never taken from a user or from another file. */
export function isReservedKeyword(name: string): boolean {
  return RESERVED.test(name);
}

/** Whether a user could give this card as a literal keyword. */
export function isLiteralCard(card: string): boolean {
  try {
    return literalCard(card) !== "";
  } catch {
    return false;
  }
}

function checkText(what: string, text: string): string {
  if (/[\r\n]/.test(text)) throw new Error(`${what} has a line break, which a FITS card cannot hold`);
  const [odd] = /[^ -~]/u.exec(text) ?? [];
  if (odd) throw new Error(`${what} has ${JSON.stringify(odd)}, and FITS cards hold only printable ASCII`);
  if (text.length > MAX_TEXT_CHARACTERS) throw new Error(`${what} is longer than ${MAX_TEXT_CHARACTERS} characters`);
  return text;
}

function checkKeyword(name: string, value: string | boolean | NumberText): void {
  if (!SHORT_NAME.test(name))
    throw new Error("a name has 1 to 8 letters, digits, _ and -; for a longer one use an esoKeyword");
  if (RESERVED.test(name)) throw new Error(`${name} is reserved: it would change how the file is read`);
  if (COMMENTARY.test(name)) throw new Error(`${name} takes only text, with no equals sign`);
  if (TAKES_TEXT.test(name) && typeof value !== "string") throw new Error(`FITS wants text for ${name}`);
  if (TAKES_NUMBER.test(name) && !(value instanceof NumberText)) throw new Error(`FITS wants a number for ${name}`);
  if (name.startsWith("DATE") && !DATE.test(String(value).trimEnd()))
    throw new Error("FITS wants YYYY-MM-DD or YYYY-MM-DDThh:mm:ss.s");
}

function cardValueOf(value: unknown): string | boolean | NumberText {
  if (typeof value === "string") return checkText("the value", value);
  if (typeof value === "boolean") return value;
  if (!(value instanceof JsonNumber))
    throw new Error("the value has to be text, true, false or a finite number, and not NaN or null");
  if (/^-?\d+$/.test(value.text)) {
    if (value.text.length <= 20 && BigInt(value.text) >= -(2n ** 63n) && BigInt(value.text) < 2n ** 64n)
      return new NumberText(value.text);
    throw new Error("the integer has more than 64 bits");
  }
  return real(finiteNumberOf(value.text));
}

function finiteNumberOf(text: string): number {
  const number = Number(text.replace("D", "E"));
  if (!Number.isFinite(number)) throw new Error("the number is too large for a double");
  return number;
}

function valueCard({ type, name: given = "", value: input, comment }: KeywordInput): string {
  const name = checkText("the name", given).trim().toUpperCase().replace(/ +/g, " ");
  const value = cardValueOf(input);
  checkText("the comment", comment);
  if (type === "esoKeyword") {
    const words = name.replace(/[ .]+/g, " ").trim();
    if (!LONG_NAME.test(words)) throw new Error("a name has letters, digits, _, - and spaces");
    return formatCard(`ESO ${words.replace(/^(HIERARCH )?ESO /, "")}`, value, comment);
  }
  if (name && COMMENTARY.test(name) && typeof value === "string") return formatCommentary(name, value);
  checkKeyword(name, value);
  return formatCard(name, value, comment);
}

function literalCard(input: unknown): string {
  if (typeof input !== "string") throw new Error("a literal keyword's value is the text of a card");
  const card = checkText("the card", input).trimEnd().padEnd(CARD_BYTES);
  if (card.length > CARD_BYTES) throw new Error("a card has at most 80 characters");
  const name = card.slice(0, 8).trimEnd();
  if (COMMENTARY.test(name)) return card;
  const [, hierarch, , token] = LITERAL.exec(card) ?? [];
  if (!hierarch && RESERVED.test(name)) checkKeyword(name, "");
  if (token === undefined) throw new Error("it is no card of the form NAME    = value / comment");
  // astropy looks a HIERARCH card up by its name alone, so one named NAXIS1 would pass for the real thing.
  if (hierarch && (RESERVED.test(hierarch) || !LONG_NAME.test(hierarch)))
    throw new Error(`${hierarch.trim() || "a blank"} is no name for a HIERARCH card`);
  const value = token.startsWith("'") ? token.slice(1, -1) : /^[TF]$/.test(token) || real(finiteNumberOf(token));
  if (!hierarch || SHORT_NAME.test(hierarch)) checkKeyword(hierarch ?? name, value);
  return card;
}

import type { FrameShape } from "../base/pixels.js";
import { addSum, encodeChecksum, sumOfBlocks, ZERO_CHECKSUM } from "./checksum.js";
import { CARD_BYTES, type CardValue, paddedToBlock } from "./header.js";
import { FITS_FORMATS } from "./pixel-format.js";

const FIXED_VALUE_WIDTH = 20;
const CONTINUE = "CONTINUE  ";
const COMMENTARY_WIDTH = CARD_BYTES - 8;

/** A number whose text is settled already. */
export class NumberText {
  constructor(readonly text: string) {}
}

/**
 * The card of a keyword: 80 characters, or several times that where a string is continued or the comment has to go
 * on a COMMENT card. A keyword that begins with "ESO " is a HIERARCH one. All text must be printable ASCII.
 */
export function formatCard(keyword: string, value: CardValue | NumberText, comment = ""): string {
  const isHierarch = keyword.startsWith("ESO ");
  const start = isHierarch ? `HIERARCH ${keyword} = ` : `${keyword.padEnd(8)}= `;
  const lines =
    typeof value === "string"
      ? stringLines(start, value, isHierarch ? 0 : 8)
      : [start + formatScalar(value).padStart(isHierarch ? 0 : FIXED_VALUE_WIDTH)];
  if (lines[0].length > CARD_BYTES) throw new Error("the name leaves no room for the value on a card of 80 characters");
  const last = lines[lines.length - 1];
  const commented = [`${last.padEnd(10 + FIXED_VALUE_WIDTH)} / ${comment}`, `${last} / ${comment}`].find(
    ({ length }) => length <= CARD_BYTES,
  );
  if (comment && commented) lines[lines.length - 1] = commented;
  const cards = lines.map((line) => line.padEnd(CARD_BYTES)).join("");
  return comment && !commented ? cards + formatCommentary("COMMENT", `${keyword}: ${comment}`) : cards;
}

/** COMMENT or HISTORY, on as many cards as the text takes. */
export function formatCommentary(keyword: string, text: string): string {
  const pieces = text.match(new RegExp(`.{1,${COMMENTARY_WIDTH}}`, "g")) ?? [""];
  return pieces.map((piece) => (keyword.padEnd(8) + piece).padEnd(CARD_BYTES)).join("");
}

function stringLines(start: string, value: string, minLength: number): string[] {
  const escaped = value.replaceAll("'", "''");
  const whole = `${start}'${escaped.padEnd(value === "" ? 0 : minLength)}'`;
  if (whole.length <= CARD_BYTES) return [whole];
  const lines = [`${start}'`];
  // By characters of the value, so that a doubled quote is never split. A last "&" needs one more piece behind it.
  for (const character of value.match(/./g) ?? []) {
    const text = character === "'" ? "''" : character;
    if (lines[lines.length - 1].length + text.length + 2 > CARD_BYTES) lines.push(`${CONTINUE}'`);
    lines[lines.length - 1] += text;
  }
  if (value.trimEnd().endsWith("&")) lines.push(`${CONTINUE}'`);
  return lines.map((line, index) => line + (index < lines.length - 1 ? "&'" : "'"));
}

function formatScalar(value: number | bigint | boolean | NumberText): string {
  if (value instanceof NumberText) return value.text;
  if (typeof value === "boolean") return value ? "T" : "F";
  return Number.isSafeInteger(value) || typeof value === "bigint" ? String(BigInt(value)) : real(value).text;
}

/** A number that reads back as a real one, even if it is whole. */
export function real(value: number): NumberText {
  return new NumberText(
    String(value)
      .replace(/^(-?\d+)(e|$)/, "$1.0$2")
      .toUpperCase(),
  );
}

/** The cards that follow SIMPLE or XTENSION. Without `planes` the image has two axes. */
export function imageCards(
  { width, height, pixelType }: FrameShape,
  planes: number | undefined,
  afterAxes: string[] = [],
): string[] {
  const { bitpix, bzero } = FITS_FORMATS[pixelType];
  const axes = planes === undefined ? [width, height] : [width, height, planes];
  return [
    formatCard("BITPIX", bitpix),
    formatCard("NAXIS", axes.length),
    ...axes.map((length, axis) => formatCard(`NAXIS${axis + 1}`, length)),
    ...afterAxes,
    ...(bzero ? [formatCard("BSCALE", 1), formatCard("BZERO", bzero)] : []),
  ];
}

/** The cards and END in whole blocks. Blank cards before END bring it to `minBytes`. */
export function encodeHeader(cards: readonly string[], minBytes = 0): Buffer {
  const text = `${cards.join("").padEnd(minBytes - CARD_BYTES)}END`;
  return Buffer.from(text.padEnd(paddedToBlock(text.length)), "latin1");
}

/** Encodes a header with DATASUM and CHECKSUM, for data with the given sum. */
export function encodeSealedHeader(cards: readonly string[], dataSum: number, minBytes = 0): Buffer {
  const sums = [formatCard("DATASUM", String(dataSum >>> 0)), formatCard("CHECKSUM", ZERO_CHECKSUM)];
  const header = encodeHeader([...cards, ...sums], minBytes);
  const position = cards.join("").length + CARD_BYTES + sums[1].indexOf(ZERO_CHECKSUM);
  header.write(encodeChecksum(addSum(sumOfBlocks(header), dataSum)), position, "latin1");
  return header;
}

/** Year 9999: DATE-OBS has four digits for it. */
const LAST_FITS_SECONDS = 253_402_300_799;
export const MJD_OF_1970 = 40_587;

/** UTC to the microsecond. */
export function formatFitsTime(unixSeconds: number): string {
  const microseconds = Math.round(unixSeconds * 1e6);
  const whole = Math.floor(microseconds / 1e6);
  return `${new Date(whole * 1000).toISOString().slice(0, 19)}.${String(microseconds - whole * 1e6).padStart(6, "0")}`;
}

/** None for a time that cannot be. One just before 1970 is that of a stream whose sender leaves its timestamps 0. */
export function startCards(startSeconds: number, what = "UTC start"): string[] {
  const mjd = MJD_OF_1970 + startSeconds / 86_400;
  if (!(mjd > 0 && startSeconds < LAST_FITS_SECONDS) || Math.floor(mjd) === MJD_OF_1970 - 1) return [];
  return [
    formatCard("DATE-OBS", formatFitsTime(startSeconds), `${what} of the first exposure`),
    formatCard("MJD-OBS", real(mjd), "[d] The same"),
  ];
}

/** When an exposure began and how long it took. None for a time or an exposure that cannot be. */
export function exposureCards(startSeconds: number, exposureSeconds: number): string[] {
  const start = exposureSeconds >= 0 ? startCards(startSeconds) : [];
  return start.length > 0 ? [...start, exposureTimeCard(exposureSeconds)] : [];
}

/** None for pixels that have no such limit, as floats usually do. */
export function saturationCards(saturationAdu: number): string[] {
  return Number.isFinite(saturationAdu) ? [formatCard("SATURATE", saturationAdu, "Level of a saturated pixel")] : [];
}

/** To twelve digits, since a sum or a mean of exposures has rounding in its last ones. */
export function exposureTimeCard(seconds: number): string {
  return formatCard("EXPTIME", real(Number(seconds.toPrecision(12))), "[s] Exposure time of a frame");
}

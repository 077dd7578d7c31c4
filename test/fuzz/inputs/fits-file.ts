import { productOf } from "../../../src/fits/hdu.js";
import { CARD_BYTES, paddedToBlock } from "../../../src/fits/header.js";
import type { Dice } from "../dice.js";
import { ODD_NUMBERS } from "./damage.js";

/** Each value is as it stands on the card. */
export type Cards = Record<string, string | number>;

export interface Unit {
  cards: Cards;
  data: Buffer;
}

/** An image as stored, and the physical values that a reader has to give, within `tolerance`. */
export interface Picture {
  bitpix: number;
  axes: number[];
  scaling: Cards;
  stored: Buffer;
  values: number[];
  tolerance: number;
}

const KEYWORDS =
  `SIMPLE XTENSION BITPIX NAXIS NAXIS1 NAXIS2 NAXIS3 NAXIS4 PCOUNT GCOUNT GROUPS BSCALE BZERO BLANK EXTNAME
  CONTINUE HIERARCH END THEAP TFIELDS TFORM1 TFORM2 TTYPE1 TTYPE2 ZIMAGE ZBITPIX ZNAXIS ZNAXIS3 ZTILE1 ZTILE2 ZTILE3
  ZCMPTYPE ZQUANTIZ ZDITHER0 ZSCALE ZZERO ZBLANK ZVAL1 ZVAL2`.split(/\s+/);
const WORDS =
  `IMAGE BINTABLE TABLE RICE_1 GZIP_1 GZIP_2 NOCOMPRESS PLIO_1 NONE NO_DITHER SUBTRACTIVE_DITHER_2 1PB 1QB 1PJ
  1PX 1PP 0PB 2PB P 1D 1E 1K 8A 64X 1C 99999999999999999999B ZSCALE ZZERO ZBLANK COMPRESSED_DATA GZIP_COMPRESSED_DATA
  UNCOMPRESSED_DATA BYTEPIX BLOCKSIZE more&`.split(/\s+/);
const ODD_VALUES = ["T", "F", "", "''", "'", "(1, 2)", "1D2", "8", "16", "32", "64", "-32", "-64", "4", "999", "1000"];

export const EMPTY_PRIMARY: Unit = { cards: { SIMPLE: "T", BITPIX: 8, NAXIS: 0 }, data: Buffer.alloc(0) };

export function numbered(keyword: string, values: readonly (string | number)[]): Cards {
  return Object.fromEntries(values.map((value, index) => [keyword + (index + 1), value]));
}

export function makePicture(dice: Dice, bitpix: number = dice.pick([8, 16, 32, 64, -32, -64])): Picture {
  const axes = [dice.size(40), dice.size(12), ...dice.list(0, 2, () => dice.size(3))];
  const bytes = Math.abs(bitpix) / 8;
  const stored = Buffer.alloc(productOf(axes) * bytes);
  const otherSign = bitpix === 8 ? -128 : 2 ** (bitpix - 1);
  const [bscale, bzero] = dice.pick([
    [1, 0],
    [1, bitpix > 0 && bitpix < 64 ? otherSign : 0],
    [0.5, 100],
  ]);
  // Values that every type holds exactly, also when scaled.
  const spread = dice.size(bitpix === 8 ? 256 : 2 ** 15) - 1;
  const values = Array.from({ length: productOf(axes) }, (_, index) => {
    const value = dice.integer(bitpix === 8 ? 0 : -spread, spread);
    if (bitpix === -32) stored.writeFloatBE(value, index * bytes);
    else if (bitpix === -64) stored.writeDoubleBE(value, index * bytes);
    else if (bitpix === 64) stored.writeBigInt64BE(BigInt(value), index * bytes);
    else if (bitpix === 8) stored[index] = value;
    else stored.writeIntBE(value, index * bytes, bytes);
    return value * bscale + bzero;
  });
  return { bitpix, axes, scaling: { BSCALE: bscale, BZERO: bzero }, stored, values, tolerance: 0 };
}

export function extension(kind: string, bitpix: number, axes: number[], heapBytes = 0): Cards {
  const sizes = { NAXIS: axes.length, ...numbered("NAXIS", axes), PCOUNT: heapBytes, GCOUNT: 1 };
  return { XTENSION: `'${kind}'`, BITPIX: bitpix, ...sizes };
}

/** The picture as the primary image, or as an extension that may come after a table. */
export function plainUnits(dice: Dice, { bitpix, axes, scaling, stored }: Picture): Unit[] {
  const notes = { OBJECT: "'it''s &' / \xb5", CONTINUE: "'long'", "HIERARCH ESO DET DIT ": "1.5D0" };
  if (dice.chance(0.5)) {
    const sizes = { BITPIX: bitpix, NAXIS: axes.length, ...numbered("NAXIS", axes) };
    return [{ cards: { SIMPLE: "T", ...sizes, ...scaling, ...notes }, data: stored }];
  }
  const tables = dice.list(0, 2, () => ({ cards: extension("BINTABLE", 8, [8, 3], 3000), data: Buffer.alloc(3024) }));
  const cards = { ...extension("IMAGE", bitpix, axes), EXTNAME: "'SCI'", ...scaling, ...notes };
  return [EMPTY_PRIMARY, ...tables, { cards, data: stored }];
}

/** Changes, adds or removes a few cards, mostly of the last unit. */
export function damageCards(dice: Dice, original: readonly Unit[]): Unit[] {
  const units = original.map(({ cards, data }) => ({ cards: { ...cards }, data }));
  for (let left = dice.size(4); left > 0; left--) {
    const { cards } = dice.chance(0.8) ? units[units.length - 1] : dice.pick(units);
    const keyword = dice.pick(dice.chance(0.7) ? Object.keys(cards) : KEYWORDS) ?? "END";
    const old = cards[keyword];
    if (dice.chance(0.1)) delete cards[keyword];
    else if (typeof old === "number" && dice.chance(0.4)) cards[keyword] = dice.pick([old - 1, old + 1, old * 2, -old]);
    else if (typeof old === "string" && dice.chance(0.7)) cards[keyword] = `'${dice.pick(WORDS)}'`;
    else cards[keyword] = dice.pick(dice.pick([ODD_NUMBERS, ODD_VALUES]));
  }
  return units;
}

export function encodeUnits(units: readonly Unit[]): Buffer {
  const parts = units.flatMap(({ cards, data }) => {
    const lines = Object.entries(cards).map(([keyword, value]) =>
      `${keyword.padEnd(8)}${keyword === "CONTINUE" ? " " : "="} ${value}`.padEnd(CARD_BYTES).slice(0, CARD_BYTES),
    );
    const header = `${lines.join("")}END`;
    const padding = Buffer.alloc(paddedToBlock(data.length) - data.length);
    return [Buffer.from(header.padEnd(paddedToBlock(header.length)), "latin1"), data, padding];
  });
  return Buffer.concat(parts);
}

import { gzipSync } from "node:zlib";
import type { Dice } from "../dice.js";
import { type Cards, extension, makePicture, numbered, type Picture, type Unit } from "./fits-file.js";
import { riceCodeOf } from "./rice-code.js";

const QUANTUM = 0.25;

export interface TiledPicture {
  picture: Picture;
  unit: Unit;
  /** The size of the rows of the tile table, which its heap follows. */
  tableBytes: number;
}

export function makeTiledPicture(dice: Dice): TiledPicture {
  const compression = dice.pick(["RICE_1", "RICE_1", "GZIP_1", "GZIP_2", "NOCOMPRESS"]);
  const isQuantised = dice.chance(0.35);
  const source = makePicture(dice, isQuantised ? 32 : compression === "RICE_1" ? dice.pick([8, 16, 32]) : undefined);
  const valueBytes = Math.abs(source.bitpix) / 8;
  const sides = source.axes.map((length) =>
    dice.chance(0.4) ? length : dice.integer(Math.ceil(length / 4), length + 1),
  );
  const blockPixels = dice.pick([1, 16, 32, 256]);
  const tiles = pixelsOfTiles(source.axes, sides).map((pixels) => {
    const cells = pixels.map((pixel) => source.stored.subarray(pixel * valueBytes, (pixel + 1) * valueBytes));
    if (compression === "NOCOMPRESS") return Buffer.concat(cells);
    if (compression === "GZIP_1") return gzipSync(Buffer.concat(cells));
    if (compression === "GZIP_2") {
      return gzipSync(Buffer.from([...cells[0].keys()].flatMap((byte) => cells.map((cell) => cell[byte]))));
    }
    const integers = cells.map((cell) => cell.readIntBE(0, valueBytes));
    return riceCodeOf(dice, integers, valueBytes, blockPixels);
  });

  const descriptorBytes = dice.pick([8, 16]);
  const rowBytes = descriptorBytes + (isQuantised ? 16 : 0);
  const table = Buffer.alloc(rowBytes * tiles.length);
  let heapBytes = 0;
  for (const [index, tile] of tiles.entries()) {
    const row = table.subarray(index * rowBytes);
    row.writeUInt32BE(tile.length, descriptorBytes / 2 - 4);
    row.writeUInt32BE(heapBytes, descriptorBytes - 4);
    if (isQuantised) row.writeDoubleBE(QUANTUM, descriptorBytes);
    heapBytes += tile.length;
  }
  const picture = isQuantised ? asQuantised(dice, source) : source;
  const names = ["'COMPRESSED_DATA'", ...(isQuantised ? ["'ZSCALE'", "'ZZERO'"] : [])];
  const cards: Cards = {
    ...extension("BINTABLE", 8, [rowBytes, tiles.length], heapBytes),
    TFIELDS: names.length,
    ...numbered("TTYPE", names),
    ...numbered("TFORM", [descriptorBytes === 8 ? "'1PB'" : "'1QB'", ...names.slice(1).map(() => "'1D'")]),
    ...{ ZIMAGE: "T", ZCMPTYPE: `'${compression}'`, ZBITPIX: picture.bitpix, ZNAXIS: sides.length },
    ...numbered("ZNAXIS", picture.axes),
    ...numbered("ZTILE", sides),
    ...numbered("ZNAME", ["'BLOCKSIZE'", "'BYTEPIX'"]),
    ...numbered("ZVAL", [blockPixels, valueBytes]),
    ...picture.scaling,
  };
  return { picture, unit: { cards, data: Buffer.concat([table, ...tiles]) }, tableBytes: table.length };
}

/** The floats that the stored integers stand for. A dither moves each by up to half a step. */
function asQuantised(dice: Dice, source: Picture): Picture {
  const method = dice.pick(["NO_DITHER", "SUBTRACTIVE_DITHER_1", "SUBTRACTIVE_DITHER_2"]);
  return {
    ...source,
    bitpix: dice.pick([-32, -64]),
    scaling: { ZQUANTIZ: `'${method}'`, ZDITHER0: dice.pick([1, 9999, 10_000]) },
    values: source.values.map((_, index) => source.stored.readInt32BE(4 * index) * QUANTUM),
    tolerance: method === "NO_DITHER" ? 0 : QUANTUM / 2,
  };
}

/** For each tile, where its pixels are in the image. */
function pixelsOfTiles(axes: number[], sides: number[]): number[][] {
  let tiles = [[0]];
  let stride = 1;
  for (const [axis, length] of axes.entries()) {
    const wider: number[][] = [];
    for (let start = 0; start < length; start += sides[axis]) {
      const offsets = Array.from(
        { length: Math.min(sides[axis], length - start) },
        (_, step) => (start + step) * stride,
      );
      wider.push(...tiles.map((tile) => offsets.flatMap((offset) => tile.map((pixel) => pixel + offset))));
    }
    tiles = wider;
    stride *= length;
  }
  return tiles;
}

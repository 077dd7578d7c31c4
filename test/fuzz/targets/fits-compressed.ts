import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { BLOCK_BYTES } from "../../../src/fits/header.js";
import type { Dice } from "../dice.js";
import { checkImage } from "../fits-oracle.js";
import { damageBytes, damageInteger, overwriteBytes } from "../inputs/damage.js";
import { damageCards, EMPTY_PRIMARY, encodeUnits, extension, makePicture, plainUnits } from "../inputs/fits-file.js";
import { makeTiledPicture } from "../inputs/fits-tiles.js";
import { type Verdict, verdictOf } from "../target.js";

/** This much ballast makes a gzip file so large that it is inflated as it is read, and not kept in memory. */
const BALLAST_MEMBERS = 64;
const BALLAST_MEMBER_BYTES = 365 * BLOCK_BYTES;
const BALLAST_MEMBER = gzipSync(Buffer.alloc(BALLAST_MEMBER_BYTES));

export default function fitsCompressed(dice: Dice, folder: string): Verdict {
  const harm = dice.pick(["none", "cards", "cards", "table", "heap", "wrapper"]);
  const { picture, unit, tableBytes } = makeTiledPicture(dice);
  if (harm === "table") damageInteger(dice, unit.data, 4 * dice.integer(0, tableBytes / 4 - 1), 4);
  if (harm === "heap") overwriteBytes(dice, unit.data.subarray(tableBytes)).copy(unit.data, tableBytes);
  const plain = (harm === "none" || harm === "wrapper") && dice.chance(0.4) ? makePicture(dice) : undefined;
  const units = plain ? plainUnits(dice, plain) : [EMPTY_PRIMARY, unit];
  let bytes = encodeUnits(harm === "cards" ? damageCards(dice, units) : units);
  if (plain || harm === "wrapper" || dice.chance(0.1)) bytes = wrapped(dice, bytes, !plain && dice.chance(0.003));
  const path = join(folder, "image.fits");
  writeFileSync(path, harm === "wrapper" ? damageBytes(dice, bytes) : bytes);

  // Under gzip's checksum, damage may get a file refused, but never gives wrong pixels.
  const isGuarded = harm === "wrapper" || (harm === "heap" && String(unit.cards.ZCMPTYPE).includes("GZIP"));
  const expected = harm === "none" || isGuarded ? (plain ?? picture) : undefined;
  return verdictOf(() => checkImage(path, expected), harm === "none");
}

/** In two members, of which either may be empty. The ballast is an HDU after the first, which has to be one block. */
function wrapped(dice: Dice, bytes: Buffer, hasBallast: boolean): Buffer {
  const split = hasBallast ? BLOCK_BYTES : dice.pick([0, bytes.length, dice.integer(0, bytes.length)]);
  const members = [bytes.subarray(0, split), bytes.subarray(split)].map((part) =>
    gzipSync(part, { level: dice.pick([0, 1, 9]) }),
  );
  if (hasBallast) {
    const cards = extension("IMAGE", 8, [BALLAST_MEMBERS * BALLAST_MEMBER_BYTES]);
    const header = gzipSync(encodeUnits([{ cards, data: Buffer.alloc(0) }]));
    members.splice(1, 0, header, ...Array<typeof header>(BALLAST_MEMBERS).fill(BALLAST_MEMBER));
  }
  return Buffer.concat(members);
}

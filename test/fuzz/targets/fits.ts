import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Dice } from "../dice.js";
import { checkImage } from "../fits-oracle.js";
import { damageBytes } from "../inputs/damage.js";
import { damageCards, encodeUnits, makePicture, plainUnits } from "../inputs/fits-file.js";
import { type Verdict, verdictOf } from "../target.js";

export default function fits(dice: Dice, folder: string): Verdict {
  const picture = makePicture(dice);
  const units = plainUnits(dice, picture);
  const harm = dice.pick(["none", "cards", "cards", "cards", "bytes"]);
  const bytes = encodeUnits(harm === "cards" ? damageCards(dice, units) : units);
  const path = join(folder, "image.fits");
  writeFileSync(path, harm === "bytes" ? damageBytes(dice, bytes) : bytes);
  const hdu = harm !== "none" && dice.chance(0.2) ? dice.pick(["0", "1", "2", "sci", "PRIMARY", ""]) : undefined;
  return verdictOf(() => checkImage(path, harm === "none" ? picture : undefined, hdu), harm === "none");
}

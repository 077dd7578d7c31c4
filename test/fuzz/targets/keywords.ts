import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { JsonNumber, MAX_JSON_CHARACTERS, parseJsonInput } from "../../../src/base/input/json.js";
import { CARD_BYTES, Header } from "../../../src/fits/header.js";
import { formatKeywords, type KeywordInput, keywordList, keywordOf } from "../../../src/fits/keywords.js";
import type { Dice } from "../dice.js";
import { damageText, ODD_NUMBERS, ODD_TEXTS } from "../inputs/damage.js";
import { ensure, type Verdict, verdictOf } from "../target.js";

const NAMES = ["OBJECT", "gain", "A-B_1", "EXPTIME", "DATE-OBS", "COMMENT", "HISTORY", "NAXIS1", "END", "CONTINUE"];
const NAME_PARTS = ["ESO", "HIERARCH", "DET", "chip1", "A", "LONGERWORD", "BZERO", "COMMENT", "OBJECT", ""];
const TEXT_PARTS = ["a", "word ", " ", "'", "&", " / ", "= ", "x".repeat(30), " ".repeat(30), "2030-01-31"];
const JSON_WORDS = ["[", "]", "{", "}", '"value":', '"type":', "[]", "{}", '{"toString":1}', "\\u0000", '\\"', "false"];
const STRUCTURAL = ["SIMPLE", "BITPIX", "NAXIS", "NAXIS1", "BZERO", "BSCALE", "END", "CONTINUE", "HIERARCH"];

export default function keywords(dice: Dice, folder: string): Verdict {
  let json = `[${dice.list(1, 2, () => makeKeyword(dice))}]`;
  if (dice.chance(0.25)) json = damageText(dice, json, JSON_WORDS, MAX_JSON_CHARACTERS);
  writeFileSync(join(folder, "keywords.json"), json);
  return verdictOf(() => {
    const given = parseJsonInput(keywordList, json);
    for (const [index, cards] of formatKeywords(given).entries()) checkCards(cards, given[index]);
  }, false);
}

function makeKeyword(dice: Dice): string {
  const text = (): string =>
    dice.list(0, dice.size(20), () => dice.pick(dice.chance(0.01) ? ODD_TEXTS : TEXT_PARTS)).join("");
  const words = (): string => dice.list(1, dice.size(12), () => dice.pick(NAME_PARTS)).join(dice.pick([" ", " ", "."]));
  const number = (): string =>
    dice.chance(0.5) ? dice.pick(ODD_NUMBERS) : String(dice.normal() * 10 ** dice.size(30));
  const type = dice.pick(["valueKeyword", "esoKeyword", "literalKeyword"]);
  if (type === "literalKeyword") {
    const start = dice.chance(0.5) ? `HIERARCH ${words()} ` : dice.pick(NAMES).padEnd(8);
    const value = dice.pick([number, () => "T", () => `'${text().slice(0, 30).replaceAll("'", "''")}'`])();
    return JSON.stringify({ type, value: `${start}= ${value}${dice.pick(["", " / note"])}` });
  }
  const name = type === "esoKeyword" ? words() : dice.pick(NAMES);
  const value = dice.chance(0.6) ? JSON.stringify(text()) : dice.chance(0.8) ? number() : dice.pick(["true", "null"]);
  return `{"type":"${type}","name":"${name}","value":${value},"comment":${JSON.stringify(text())}}`;
}

function checkCards(text: string, { type, name, value }: KeywordInput): void {
  ensure(/^[ -~]+$/.test(text) && text.length % CARD_BYTES === 0, `a card is not 80 printable characters: ${text}`);
  const cards = text.match(/.{80}/g) ?? [];
  ensure(
    cards.slice(1).every((card) => /^(CONTINUE|COMMENT |HISTORY )/.test(card)),
    `a stray card follows: ${text}`,
  );
  const keyword = keywordOf(text);
  if (keyword === undefined) {
    ensure(/^(COMMENT |HISTORY | {8})/.test(text), `a card with a value passes for commentary: ${text}`);
    const written = type === "literalKeyword" ? text : cards.map((card) => card.slice(8)).join("");
    ensure(written.trimEnd() === String(value).trimEnd(), `commentary does not read back: ${text}`);
    return;
  }
  ensure(!STRUCTURAL.includes(keyword), `a card changes the file's structure: ${text}`);
  ensure(type !== "esoKeyword" || keyword.startsWith("ESO "), `an ESO keyword has no name: ${name}`);
  const read = new Header(cards).get(keyword);
  ensure(keyword !== "OBJECT" || typeof read === "string", `a standard keyword has the wrong type: ${text}`);
  if (type === "literalKeyword") {
    ensure(
      (read !== undefined && Math.abs(Number(read)) !== Infinity) || typeof read === "string",
      `a literal has no finite value: ${text}`,
    );
  } else if (value instanceof JsonNumber) {
    const exact = /^-?\d+$/.test(value.text) ? BigInt(value.text) : Number(value.text);
    const isEqual = (typeof read === "number" || typeof read === "bigint") && read >= exact && read <= exact;
    ensure(isEqual, `a number does not read back: ${value.text} as ${read}`);
  } else {
    // FITS ignores the spaces at the end of a string.
    ensure(read === (typeof value === "string" ? value.trimEnd() : value), `a value does not read back: ${text}`);
  }
}

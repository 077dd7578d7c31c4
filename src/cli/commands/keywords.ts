import { UserError } from "../../base/errors.js";
import { Spelled } from "../../base/input/plain-data.js";
import { CARD_BYTES } from "../../fits/header.js";
import { cardFor, keywordNamed } from "../../fits/keyword-rules.js";
import { asciiOf, type KeywordInput } from "../../fits/keywords.js";

/** NAME=VALUE as a keyword of RecStart. The value is a number, T or F where it looks like one, unless it is in quotes. */
export function keywordFrom(assignment: string): KeywordInput {
  const [, name, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (name === undefined) throw new UserError(`"${assignment}" is no NAME=VALUE`);
  const [, , quoted] = /^(['"])(.*)\1$/s.exec(text) ?? [];
  const truth = { T: true, true: true, F: false, false: false }[text];
  const number = /^[+-]?\d+$/.test(text)
    ? BigInt(text)
    : /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)
      ? Number(text)
      : undefined;
  const typed = typeof truth === "boolean" ? truth : number;
  const card = cardFor(name, quoted ?? (typed === undefined ? text : new Spelled(typed, text)));
  // A literal card keeps a number's digits. Only a long text needs more than one card.
  return card.length === CARD_BYTES
    ? { type: "literalKeyword", value: card, comment: "" }
    : keywordNamed(name, asciiOf(quoted ?? text));
}

// Keywords that a configuration asks for: fixed ones, and live ones whose values are read from somewhere.
import { within } from "../base/clock.js";
import { messageOf } from "../base/errors.js";
import { isNullTime } from "../base/input/iso-time.js";
import { JsonNumber } from "../base/input/json.js";
import { isRecord, Spelled } from "../base/input/plain-data.js";
import { parseInput } from "../base/input/schema.js";
import { z } from "../base/zod.js";
import { real } from "./cards.js";
import { asciiOf, formatKeywords, type KeywordInput, MAX_KEYWORDS } from "./keywords.js";

/** A value that has not come by then is left out. */
export const LIVE_VALUE_TIMEOUT_MS = 500;

/** Each is a request to a device. */
const MAX_LIVE_KEYWORDS = 200;

export type Moment = "start" | "end";

export interface LiveKeyword {
  name: string;
  comment: string;
  /** What the value is read from. */
  from: string;
  at: Moment;
}

export interface KeywordRules {
  fixedCards: string[];
  live: LiveKeyword[];
}

const longForm = z.object({
  value: z.unknown().optional(),
  from: z.string().optional(),
  at: z.enum(["start", "end"]).default("start"),
  comment: z.string().default(""),
});

/** A name that begins with ESO makes a HIERARCH card. */
export function keywordNamed(name: string, value: unknown, comment = ""): KeywordInput {
  return { type: /^\s*(HIERARCH +)?ESO[ .]/i.test(name) ? "esoKeyword" : "valueKeyword", name, value, comment };
}

/** The values that a card could have for this one, the most fitting first. */
function readingsOf(given: unknown): unknown[] {
  const [value, text] = given instanceof Spelled ? [given.value, given.text] : [given, String(given)];
  if (isNullTime(value) || (value instanceof Date && !(value.getUTCFullYear() < 9999)))
    throw new Error("its time is not set");
  if (value instanceof Date) return [value.toISOString().slice(0, -1)];
  if (typeof value === "string") return [asciiOf(value)];
  if (typeof value === "boolean") return [value, text];
  if (typeof value !== "number" && typeof value !== "bigint") return [value];
  // Leading zeros would be lost in a number, and a whole one that was spelt as a real stays real.
  if (/^0\d/.test(text)) return [text];
  if (typeof value === "number" && !Number.isFinite(value)) return [value];
  const isReal =
    typeof value === "number" && (!Number.isSafeInteger(value) || /[.e]/i.test(text.replace(/^0x.*/i, "")));
  return [new JsonNumber(isReal ? real(value).text : String(value)), text];
}

/** Text that is not ASCII is escaped, and a number becomes text for a keyword such as OBJECT. Throws if there is no way. */
export function cardFor(name: string, value: unknown, comment = ""): string {
  const [first, second] = readingsOf(value).map((each) => keywordNamed(name, each, asciiOf(comment)));
  try {
    return formatKeywords([first])[0];
  } catch (error) {
    if (!second || !/wants text/.test(messageOf(error))) throw error;
    return formatKeywords([second])[0];
  }
}

/** Reads a configuration's `keywords`. `errorAt` adds the file and line of an entry, or with no keys of the block. */
export function readKeywordRules(
  entries: Record<string, unknown>,
  errorAt: (keys: string[], message: string) => Error,
): KeywordRules {
  const rules: KeywordRules = { fixedCards: [], live: [] };
  for (const [name, entry] of Object.entries(entries)) {
    try {
      addKeywordRule(rules, name, entry);
    } catch (error) {
      throw errorAt([name], messageOf(error));
    }
  }
  if (rules.fixedCards.length > MAX_KEYWORDS || rules.live.length > MAX_LIVE_KEYWORDS)
    throw errorAt([], `there may be ${MAX_KEYWORDS} fixed keywords, and ${MAX_LIVE_KEYWORDS} live ones`);
  return rules;
}

function addKeywordRule(rules: KeywordRules, name: string, entry: unknown): void {
  const { value, from, at, comment } = parseInput(longForm, isRecord(entry) ? entry : { value: entry });
  if ((value === undefined) === (from === undefined))
    throw new Error(`the keyword ${name} needs either a value or a from`);
  if (from === undefined) {
    rules.fixedCards.push(cardFor(name, value, comment));
    return;
  }
  // Its type is not known yet, so the name has to take a number or a date.
  try {
    cardFor(name, 0);
  } catch {
    cardFor(name, new Date());
  }
  rules.live.push({ name, comment, from, at });
}

/** Reads one live keyword. If that fails or takes too long, it warns and gives undefined. */
export async function readLiveCard(
  { name, comment, from }: LiveKeyword,
  read: (from: string) => unknown,
  warn: (message: string) => void,
  timeoutMs = LIVE_VALUE_TIMEOUT_MS,
): Promise<string | undefined> {
  try {
    const answer = await within(
      timeoutMs,
      Promise.resolve(read(from)).then((value) => ({ value })),
    );
    if (!answer) throw new Error(`no answer came within ${timeoutMs / 1000} s`);
    return cardFor(name, answer.value, comment);
  } catch (error) {
    warn(`the keyword ${name} is left out, since ${from} gave no value for it: ${messageOf(error)}`);
    return undefined;
  }
}

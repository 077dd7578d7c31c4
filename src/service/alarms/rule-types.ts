// ESO's three types of alarm rule.

import { messageOf } from "../../base/errors.js";
import { compileRegex, type LinearRegex } from "../../base/input/regex.js";
import { InputError, parseBoolean, parseInput, parseNumber } from "../../base/input/schema.js";
import { shortened } from "../../base/logger.js";
import { MAX_PRIORITY } from "../../base/protocol/alarm-status.js";
import { z } from "../../base/zod.js";
import { formatValue, isNumeric, isText, type ScalarType, type Value } from "../../opcua/namespace/values.js";

const MAX_REGEX_CHARACTERS = 500;
const MAX_TEXT_MATCHED = 2000;
const MAX_TEXT_SHOWN = 200;

/** Says what is wrong with a value, or gives undefined if nothing is. It throws if it cannot judge the value. */
export type Judge = (value: Value, isActive: boolean) => string | undefined;

const common = z.object({
  type: z.string().optional(),
  dp: z.string().min(1),
  desc: z.string().max(500).default(""),
  priority: z.int().min(1).max(MAX_PRIORITY).default(2),
  delay: z.number().min(0).default(0),
});

export interface RuleType {
  /** What its input has to be, in words and as a test of a node's type. */
  needs: string;
  takes(type: ScalarType): boolean;
  parse(entry: unknown): z.output<typeof common> & { judge: Judge };
}

const limit = z.number().optional();
const minMax = common.extend({ lowOn: limit, lowOff: limit, highOn: limit, highOff: limit });

function quoted(value: Value): string {
  return JSON.stringify(shortened(formatValue(value), MAX_TEXT_SHOWN));
}

function limitJudge(limits: z.output<typeof minMax>): Judge {
  // A limit that stands alone serves both to raise and to clear.
  const { lowOn = limits.lowOff ?? -Infinity, highOn = limits.highOff ?? Infinity } = limits;
  const { lowOff = lowOn, highOff = highOn } = limits;
  if (lowOn === -Infinity && highOn === Infinity) throw new InputError([], "give it lowOn or highOn");
  if (lowOff < lowOn) throw new InputError(["lowOff"], `lowOff ${lowOff} is below lowOn ${lowOn}`);
  if (highOff > highOn) throw new InputError(["highOff"], `highOff ${highOff} is above highOn ${highOn}`);
  if (lowOff > highOff)
    throw new InputError([], `no value is above ${lowOff} and below ${highOff}, so it would never clear`);
  /** The limit that raised the alarm. Only that one has its hysteresis. */
  let passed: "low" | "high" | undefined;
  return (value, isActive) => {
    // A camera may give its numbers as text.
    const number = typeof value === "string" ? parseNumber(value) : Number(value);
    if (number === undefined) throw new Error(`${quoted(value)} is no number`);
    if (Number.isNaN(number)) return "is NaN";
    const held = isActive ? passed : undefined;
    const isLow = number < lowOn || (held === "low" && lowOff > lowOn && number <= lowOff);
    const isHigh = number > highOn || (held === "high" && highOff < highOn && number >= highOff);
    passed = isLow ? "low" : isHigh ? "high" : undefined;
    const shown = Number.isInteger(number) ? number : Number(number.toPrecision(7));
    return passed && (isLow ? `is ${shown}, and its low limit ${lowOn}` : `is ${shown}, and its high limit ${highOn}`);
  };
}

const booleanJudge: Judge = (value) => {
  const isTrue = parseBoolean(String(value));
  if (isTrue === undefined) throw new Error(`${quoted(value)} is neither true nor false`);
  return isTrue ? "is true" : undefined;
};

function regexJudge(pattern: string): Judge {
  let regex: LinearRegex;
  try {
    regex = compileRegex(pattern);
  } catch (error) {
    throw new InputError(["re"], messageOf(error));
  }
  let last: { text: string; matches: boolean } | undefined;
  return (value) => {
    const text = formatValue(value).slice(0, MAX_TEXT_MATCHED);
    if (last?.text !== text) last = { text, matches: regex.matches(text) };
    return last.matches ? `is ${quoted(text)}` : undefined;
  };
}

function ruleType<Schema extends typeof common>(
  needs: string,
  takes: RuleType["takes"],
  schema: Schema,
  judgeOf: (fields: z.output<Schema>) => Judge,
): RuleType {
  return {
    needs,
    takes,
    parse(entry) {
      const fields = parseInput(schema, entry);
      return { ...fields, judge: judgeOf(fields) };
    },
  };
}

export const RULE_TYPES: Record<string, RuleType> = {
  MinMaxAlarm: ruleType("a number", isNumeric, minMax, limitJudge),
  BoolAlarm: ruleType(
    "a Boolean",
    (type) => type === "Boolean",
    common,
    () => booleanJudge,
  ),
  RegexAlarm: ruleType("a text", isText, common.extend({ re: z.string().max(MAX_REGEX_CHARACTERS) }), ({ re }) =>
    regexJudge(re),
  ),
};

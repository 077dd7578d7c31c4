import { UserError } from "../base/errors.js";
import { parseBoolean, parseNumber } from "../base/schema.js";

/** A `bigint` for the 64-bit integer types. */
export type Value = number | bigint | boolean | string;

const INTEGER_RANGES = {
  SByte: [-(2n ** 7n), 2n ** 7n - 1n],
  Byte: [0n, 2n ** 8n - 1n],
  Int16: [-(2n ** 15n), 2n ** 15n - 1n],
  UInt16: [0n, 2n ** 16n - 1n],
  Int32: [-(2n ** 31n), 2n ** 31n - 1n],
  UInt32: [0n, 2n ** 32n - 1n],
  Int64: [-(2n ** 63n), 2n ** 63n - 1n],
  UInt64: [0n, 2n ** 64n - 1n],
} as const;

type IntegerType = keyof typeof INTEGER_RANGES;

export type ScalarType = IntegerType | "Float" | "Double" | "Boolean" | "String";

export const SCALAR_TYPES = [...Object.keys(INTEGER_RANGES), "Float", "Double", "Boolean", "String"] as ScalarType[];

export interface ValueRules {
  type: ScalarType;
  min?: number | bigint;
  max?: number | bigint;
}

/** A value that a node does not take. */
export class ValueError extends UserError {
  constructor(
    readonly problem: "type" | "range",
    message: string,
  ) {
    super(message);
  }
}

export function is64Bit(type: string): boolean {
  return type === "Int64" || type === "UInt64";
}

export function zeroOf(type: ScalarType): Value {
  if (type === "String") return "";
  return type === "Boolean" ? false : fitValue({ type }, 0);
}

/** The value as the node holds it. A number of any type will do if it fits exactly. */
export function fitValue(rules: ValueRules, value: unknown): Value {
  const { type, min, max } = rules;
  if (type === "String" && typeof value === "string") return value;
  if (type === "Boolean" && typeof value === "boolean") return value;
  if (type === "String" || type === "Boolean" || (typeof value !== "number" && typeof value !== "bigint")) {
    throw new ValueError("type", `${typeof value === "string" ? JSON.stringify(value) : value} is no ${type}`);
  }
  const fitted = type === "Float" || type === "Double" ? fitReal(type, value) : fitInteger(type, value);
  const isBounded = min !== undefined || max !== undefined;
  if (isBounded && !Number.isFinite(Number(value))) throw new ValueError("range", `${value} is not finite`);
  if (min !== undefined && value < min) throw new ValueError("range", `${value} is below the minimum of ${min}`);
  if (max !== undefined && value > max) throw new ValueError("range", `${value} is above the maximum of ${max}`);
  return fitted;
}

/** The same, for text that a person typed. */
export function parseValue(rules: ValueRules, text: string): Value {
  if (rules.type === "String") return text;
  if (rules.type === "Boolean") return fitValue(rules, parseBoolean(text) ?? text);
  if (/^nan$/i.test(text)) return fitValue(rules, Number.NaN);
  return fitValue(rules, /^[+-]?\d+$/.test(text) && is64Bit(rules.type) ? BigInt(text) : (parseNumber(text) ?? text));
}

function fitInteger(type: IntegerType, value: number | bigint): Value {
  const [lowest, highest] = INTEGER_RANGES[type];
  if (!(value >= lowest && value <= highest)) throw new ValueError("range", `${value} does not fit ${type}`);
  if (typeof value === "number" && !Number.isInteger(value))
    throw new ValueError("type", `${value} is no whole number`);
  return is64Bit(type) ? BigInt(value) : Number(value);
}

/** A fraction is rounded to a Float, since few have an exact one. An integer is not. */
function fitReal(type: "Float" | "Double", value: number | bigint): number {
  const real = type === "Float" ? Math.fround(Number(value)) : Number(value);
  const overflows = !Number.isFinite(real) && Number.isFinite(Number(value));
  if (overflows || (typeof value === "bigint" && BigInt(real) !== value)) {
    throw new ValueError("range", `${value} does not fit ${type}`);
  }
  return real;
}

/** For the engine's values: a count that has outgrown its node's integer type wraps, as it would in C. */
export function wrapToType(type: ScalarType, value: Value): Value {
  if (!(type in INTEGER_RANGES)) return value;
  const [lowest, highest] = INTEGER_RANGES[type as IntegerType];
  const span = highest - lowest + 1n;
  return fitInteger(type as IntegerType, ((BigInt(Math.trunc(Number(value))) - lowest) % span) + lowest);
}

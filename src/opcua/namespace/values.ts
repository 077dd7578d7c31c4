import { ArgumentError } from "../../base/errors.js";
import { isNullTime, NULL_TIME_MS } from "../../base/input/iso-time.js";
import { parseBoolean, parseNumber } from "../../base/input/schema.js";
import type { Value } from "../../plugin/bindings.js";
import {
  formatNodeId,
  formatQualifiedName,
  parseGuid,
  parseHex,
  parseNodeId,
  parseQualifiedName,
  parseTime,
} from "./text-forms.js";

export type { Value };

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

interface TextType {
  zero: string;
  /** The one spelling that a read returns, or undefined for text that is not of the type. */
  canonical(text: string): string | undefined;
}

const ANY_TEXT: TextType = { zero: "", canonical: (text) => text };

function canonicalNodeId(text: string): string | undefined {
  const parts = parseNodeId(text);
  return parts && formatNodeId(parts);
}

/** The types whose values are strings here. */
const TEXT_TYPES = {
  String: ANY_TEXT,
  LocalizedText: ANY_TEXT,
  XmlElement: ANY_TEXT,
  Guid: { zero: "00000000-0000-0000-0000-000000000000", canonical: parseGuid },
  NodeId: { zero: "i=0", canonical: (text) => (/^(svr|nsu)=/.test(text) ? undefined : canonicalNodeId(text)) },
  ExpandedNodeId: { zero: "i=0", canonical: canonicalNodeId },
  QualifiedName: {
    zero: "",
    canonical(text: string): string | undefined {
      const parts = parseQualifiedName(text);
      return parts && formatQualifiedName(parts);
    },
  },
} satisfies Record<string, TextType>;

const OTHER_TYPES = ["Float", "Double", "Boolean", "DateTime", "ByteString", "StatusCode"] as const;

export type ScalarType = IntegerType | keyof typeof TEXT_TYPES | (typeof OTHER_TYPES)[number];

export const SCALAR_TYPES = [
  ...Object.keys(INTEGER_RANGES),
  ...OTHER_TYPES,
  ...Object.keys(TEXT_TYPES),
] as ScalarType[];

/** OPC UA takes any time after 9999 to mean "never". */
const LATEST_TIME = Date.UTC(9999, 11, 31, 23, 59, 59);

const EXAMPLES: Partial<Record<ScalarType, string>> = {
  DateTime: "2030-01-31T12:00:00Z",
  ByteString: "00ff7a",
  Guid: TEXT_TYPES.Guid.zero,
  NodeId: "ns=4;s=Name",
  ExpandedNodeId: "nsu=urn:example;i=7",
  QualifiedName: "4:Name",
};

export interface ValueRules {
  type: ScalarType;
  min?: number | bigint;
  max?: number | bigint;
}

/** A value that a node does not take. */
export class ValueError extends ArgumentError {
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

export function isNumeric(type: ScalarType): type is IntegerType | "Float" | "Double" {
  return type in INTEGER_RANGES || type === "Float" || type === "Double";
}

export function isText(type: ScalarType): type is keyof typeof TEXT_TYPES {
  return type in TEXT_TYPES;
}

export function zeroOf(type: ScalarType): Value {
  if (isText(type)) return TEXT_TYPES[type].zero;
  if (type === "DateTime") return new Date(NULL_TIME_MS);
  if (type === "ByteString") return new Uint8Array();
  return type === "Boolean" ? false : fitValue({ type }, 0);
}

/** The text that `parseValue` reads back: a time in ISO 8601 or as nothing if it is null, and bytes in hexadecimal. */
export function formatValue(value: Value): string {
  if (isNullTime(value)) return "";
  if (value instanceof Date) return value.toJSON() ?? String(value);
  return value instanceof Uint8Array ? Buffer.from(value).toString("hex") : String(value);
}

function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  const isScalar = typeof value !== "object" || value === null || value instanceof Date || value instanceof Uint8Array;
  if (isScalar) return formatValue(value as Value);
  return Array.isArray(value) || ArrayBuffer.isView(value) ? "a list" : "a mapping";
}

function mismatch(type: ScalarType, value: unknown): ValueError {
  const hint = typeof value === "string" && EXAMPLES[type] ? `, which is written like ${EXAMPLES[type]}` : "";
  return new ValueError("type", `${describe(value)} is no ${type}${hint}`);
}

/** The value as the node holds it. A number of any type will do if it fits exactly. */
export function fitValue(rules: ValueRules, value: unknown): Value {
  const { type, min, max } = rules;
  const isNumber = typeof value === "number" || typeof value === "bigint";
  if (type === "Boolean" && typeof value === "boolean") return value;
  if (type === "ByteString" && value instanceof Uint8Array) return new Uint8Array(value);
  if (type === "DateTime" && value instanceof Date) return fitTime(value);
  if (type === "StatusCode" && isNumber) return fitInteger("UInt32", value);
  const text = isText(type) && typeof value === "string" ? TEXT_TYPES[type].canonical(value) : undefined;
  if (text !== undefined) return text;
  if (!isNumeric(type) || !isNumber) throw mismatch(type, value);
  const fitted = type === "Float" || type === "Double" ? fitReal(type, value) : fitInteger(type, value);
  const isBounded = min !== undefined || max !== undefined;
  if (isBounded && !Number.isFinite(Number(value))) throw new ValueError("range", `${value} is not finite`);
  // A Float of 0.1 lies a little above a maximum of 0.1, unless both are rounded.
  const held = (number: number | bigint): number | bigint => (type === "Float" ? Math.fround(Number(number)) : number);
  if (min !== undefined && held(value) < held(min))
    throw new ValueError("range", `${value} is below the minimum of ${min}`);
  if (max !== undefined && held(value) > held(max))
    throw new ValueError("range", `${value} is above the maximum of ${max}`);
  return fitted;
}

/** The value that a person typed, as the node holds it. */
export function parseValue(rules: ValueRules, text: string): Value {
  if (isText(rules.type)) return fitValue(rules, text);
  if (rules.type === "DateTime" && text === "") return zeroOf("DateTime");
  if (rules.type === "DateTime") return fitValue(rules, parseTime(text) ?? text);
  if (rules.type === "ByteString") return fitValue(rules, parseHex(text) ?? text);
  if (rules.type === "StatusCode" && /^0x[0-9a-f]+$/i.test(text)) return fitValue(rules, Number(text));
  if (/^[+-]?Infinity$/.test(text)) return fitValue(rules, Number(text));
  if (rules.type === "Boolean") return fitValue(rules, parseBoolean(text) ?? text);
  if (/^nan$/i.test(text)) return fitValue(rules, Number.NaN);
  return fitValue(rules, /^[+-]?\d+$/.test(text) && is64Bit(rules.type) ? BigInt(text) : (parseNumber(text) ?? text));
}

function fitTime(time: Date): Date {
  if (time.getTime() >= NULL_TIME_MS && time.getTime() <= LATEST_TIME) return new Date(time);
  throw new ValueError("range", `${formatValue(time)} is not within the years 1601 to 9999`);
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

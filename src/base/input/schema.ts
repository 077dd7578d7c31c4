import { ArgumentError } from "../errors.js";
import { z } from "../zod.js";
import { matchIgnoringCase, suggestion } from "./names.js";
import { isRecord, type KeyPath, Spelled } from "./plain-data.js";

/** Input that a schema refused. `keys` lead to the value, in the input's own spelling. */
export class InputError extends ArgumentError {
  constructor(
    readonly keys: KeyPath,
    message: string,
  ) {
    super(message);
  }
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const HEXADECIMAL_OR_OCTAL = /^0(x[\da-f]+|o[0-7]+)$/i;

export const DECIMAL_HINT = "write a number with a decimal point, and with no commas";

export function parseNumber(text: string): number | undefined {
  return DECIMAL.test(text.trim()) || HEXADECIMAL_OR_OCTAL.test(text.trim()) ? Number(text) : undefined;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text.trim())) return true;
  return /^(false|no|off|0)$/i.test(text.trim()) ? false : undefined;
}

/** The schema under its defaults and optionals. */
export function coreOf(schema: z.core.$ZodType): z.core.$ZodType {
  const isWrapper =
    schema instanceof z.ZodDefault || schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault;
  return isWrapper ? coreOf(schema.unwrap()) : schema;
}

/**
 * Parses what a person typed. Quoted numbers, `yes`, another letter case and an empty value count as what they
 * mean; an unknown key is an error that names the nearest known one.
 */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  what = "the content",
): z.output<Schema> {
  const result = schema.safeParse(normalise(schema, input, []), { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const name = issue.path.findLast((key) => typeof key === "string") ?? what;
  if (issue.input === undefined) throw new InputError(issue.path, `${name} is missing`);
  const hasComma = issue.code === "invalid_type" && typeof issue.input === "string" && /^[+-]?\d+,\d/.test(issue.input);
  const cause = hasComma
    ? DECIMAL_HINT
    : issue.message.replace(/^(Invalid input|Invalid option|Too small|Too big): /, "");
  throw new InputError(issue.path, `${name} cannot be ${describeValue(issue.input)}: ${cause}`);
}

function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  if (Array.isArray(value)) return "a list";
  return isRecord(value) ? "a mapping" : String(value);
}

function normalise(wrapped: z.core.$ZodType, value: unknown, keys: KeyPath): unknown {
  const schema = coreOf(wrapped);
  if (value === null || value === undefined) return undefined;
  if (schema instanceof z.ZodUnion) {
    // Only "one, or a list of them" is taken as people mean it.
    const [one, list] = schema.options;
    if (schema.options.length === 2 && list instanceof z.ZodArray)
      return normalise(Array.isArray(value) ? list : one, value, keys);
  }
  if (value instanceof Spelled && !(schema instanceof z.ZodUnknown)) {
    const isText =
      schema instanceof z.ZodString || (schema instanceof z.ZodEnum && schema.options.includes(value.text));
    return isText ? value.text : normalise(schema, value.value, keys);
  }
  if (schema instanceof z.ZodObject && isRecord(value)) return normaliseObject(schema, value, keys);
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return value.map((item, index) => normalise(schema.element, item, [...keys, index]));
  }
  if (typeof value === "object") return value;
  const text = String(value);
  if (schema instanceof z.ZodString) return text;
  if (schema instanceof z.ZodNumber) return parseNumber(text) ?? value;
  if (schema instanceof z.ZodBoolean) return parseBoolean(text) ?? value;
  if (schema instanceof z.ZodEnum) return matchIgnoringCase(text.trim(), schema.options.map(String)) ?? value;
  return value;
}

function normaliseObject(schema: z.ZodObject, value: Record<string, unknown>, keys: KeyPath): unknown {
  const known = Object.keys(schema.shape);
  const entries = new Map<string, unknown>();
  for (const [key, item] of Object.entries(value)) {
    const name = matchIgnoringCase(key, known);
    const itemKeys = [...keys, key];
    if (name === undefined && !schema.def.catchall) {
      throw new InputError(itemKeys, `unknown key "${key}"${suggestion(key, known)}`);
    }
    if (entries.has(name ?? key)) throw new InputError(itemKeys, `"${key}" is repeated`);
    entries.set(name ?? key, name === undefined ? item : normalise(schema.shape[name], item, itemKeys));
  }
  return Object.fromEntries([...entries].filter(([, item]) => item !== undefined));
}

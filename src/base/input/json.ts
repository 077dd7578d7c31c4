import { randomUUID } from "node:crypto";
import { ArgumentError, messageOf } from "../errors.js";
import type { z } from "../zod.js";
import { parseInput } from "./schema.js";

export const MAX_JSON_CHARACTERS = 256 * 1024;
/** Which also bounds the nesting. */
const MAX_CONTAINERS = 2100;

/** A 64-bit integer that a JSON reader would round goes as a string. */
export function toJson(data: unknown): string {
  return JSON.stringify(data, function (this: Record<string, unknown>, key, value) {
    // A Buffer has made itself into an object by now.
    if (this[key] instanceof Uint8Array) return Buffer.from(this[key]).toString("hex");
    if (typeof value !== "bigint") return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  });
}

/** A structure that a client sent as text. No text is an empty structure. */
export function parseJsonInput<Schema extends z.ZodType>(schema: Schema, text: string): z.output<Schema> {
  if (text.length > MAX_JSON_CHARACTERS)
    throw new ArgumentError(`the JSON is longer than ${MAX_JSON_CHARACTERS} characters`);
  const json = text.replace(/^\ufeff/, "").trim() || "{}";
  try {
    JSON.parse(json);
  } catch (error) {
    const isNotFinite = /[:,[]\s*-?(NaN|Infinity)\b/.test(json);
    throw new ArgumentError(
      isNotFinite ? "NaN and Infinity are not allowed" : `the argument is no JSON: ${messageOf(error)}`,
    );
  }
  return parseInput(schema, parseKeepingValues(json), "the argument");
}

/** A number under the key "value", as it was written: parsing would cost an integer its low bits, and 2.0 its point. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** For valid JSON. Node 20 does not show a reviver the source, so each number travels in an array of its own. */
function parseKeepingValues(json: string): unknown {
  const marker = randomUUID();
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|[[{]/g;
  let containers = 0;
  const marked = json.replace(tokens, (token) => {
    if (/^[[{]/.test(token) && ++containers > MAX_CONTAINERS)
      throw new ArgumentError(`the JSON has more than ${MAX_CONTAINERS} objects`);
    return /^[-\d]/.test(token) ? `["${marker}","${token}"]` : token;
  });
  return JSON.parse(marked, (key, value) => {
    if (!Array.isArray(value) || value[0] !== marker) return value;
    return key.toLowerCase() === "value" ? new JsonNumber(value[1]) : Number(value[1]);
  });
}

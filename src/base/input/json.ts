import { randomUUID } from "node:crypto";
import { ArgumentError, messageOf } from "../errors.js";
import type { z } from "../zod.js";
import { isNullTime } from "./iso-time.js";
import { parseInput } from "./schema.js";

export const MAX_JSON_CHARACTERS = 256 * 1024;
/** For what a client sends. `containers` are objects and arrays. */
const CLIENT_LIMITS = { characters: MAX_JSON_CHARACTERS, containers: 2100 };
const MAX_DEPTH = 100;

/** A 64-bit integer that a JSON reader would round goes as a string. */
export function toJson(data: unknown): string {
  return JSON.stringify(data, function (this: Record<string, unknown>, key, value) {
    // A Buffer has made itself into an object by now.
    if (this[key] instanceof Uint8Array) return Buffer.from(this[key]).toString("hex");
    if (isNullTime(this[key])) return "";
    if (typeof value !== "bigint") return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  });
}

/** A structure that a client sent as text. No text is an empty structure. */
export function parseJsonInput<Schema extends z.ZodType>(
  schema: Schema,
  text: string,
  limits = CLIENT_LIMITS,
): z.output<Schema> {
  if (text.length > limits.characters)
    throw new ArgumentError(`the JSON is longer than ${limits.characters} characters`);
  const json = text.replace(/^\ufeff/, "").trim() || "{}";
  try {
    JSON.parse(json);
  } catch (error) {
    const isNotFinite = /[:,[]\s*-?(NaN|Infinity)\b/.test(json);
    throw new ArgumentError(
      isNotFinite ? "NaN and Infinity are not allowed" : `the argument is no JSON: ${messageOf(error)}`,
    );
  }
  return parseInput(schema, parseKeepingValues(json, limits.containers), "the argument");
}

/** A number under the key "value", as it was written: parsing would cost an integer its low bits, and 2.0 its point. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** For valid JSON. Node 20 does not show a reviver the source, so each number travels in an array of its own. */
function parseKeepingValues(json: string, maxContainers: number): unknown {
  const marker = randomUUID();
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|[[{}\]]/g;
  let containers = 0;
  let depth = 0;
  const marked = json.replace(tokens, (token) => {
    const opens = token === "[" || token === "{";
    if (opens && ++containers > maxContainers)
      throw new ArgumentError(`the JSON has more than ${maxContainers} objects`);
    depth += opens ? 1 : token === "]" || token === "}" ? -1 : 0;
    if (depth > MAX_DEPTH) throw new ArgumentError(`the JSON is nested more than ${MAX_DEPTH} deep`);
    return /^[-\d]/.test(token) ? `["${marker}","${token}"]` : token;
  });
  return JSON.parse(marked, (key, value) => {
    if (!Array.isArray(value) || value[0] !== marker) return value;
    return key.toLowerCase() === "value" ? new JsonNumber(value[1]) : Number(value[1]);
  });
}

import type { z } from "zod";
import { messageOf, UserError } from "./errors.js";
import { parseInput } from "./schema.js";

const MAX_JSON_CHARACTERS = 256 * 1024;

/** A 64-bit integer that a JSON reader would round goes as a string. */
export function toJson(data: unknown): string {
  return JSON.stringify(data, (_, value) => {
    if (typeof value !== "bigint") return value;
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  });
}

/** A structure that a client sent as text. No text is an empty structure. */
export function parseJsonInput<Schema extends z.ZodType>(schema: Schema, text: string): z.output<Schema> {
  if (text.length > MAX_JSON_CHARACTERS)
    throw new UserError(`the JSON is longer than ${MAX_JSON_CHARACTERS} characters`);
  let data: unknown;
  try {
    data = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new UserError(`the argument is no JSON: ${messageOf(error)}`);
  }
  return parseInput(schema, data, "the argument");
}

// How a value that a plugin's schema describes is shown in a node, and taken from one.

import { ArgumentError, messageOf } from "../../base/errors.js";
import { parseInput } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import { type Value, wrapToType, zeroOf } from "../../opcua/namespace/values.js";
import { isFileParam } from "../../plugin/params.js";
import { findPermittedFile } from "../../service/access/permitted-file.js";
import { mayBeUnset, nodeTypeOf } from "../config/stage-declaration.js";

/** NaN and "" stand for a value that is unset. */
export function toNode(schema: z.ZodType, value: unknown): Value {
  const type = nodeTypeOf(schema);
  const isSet = typeof value === "number" || typeof value === "boolean" || typeof value === "string";
  return wrapToType(type, isSet ? value : type === "Double" ? Number.NaN : zeroOf(type));
}

/** Throws if the schema refuses the value, or if it names a file outside the folders. */
export function fromNode(name: string, schema: z.ZodType, value: Value, folders: readonly string[]): unknown {
  const isUnset = mayBeUnset(schema) && typeof value !== "boolean" && Object.is(value, toNode(schema, undefined));
  try {
    const parsed = parseInput(z.object({ [name]: schema }), { [name]: isUnset ? undefined : value })[name];
    return isFileParam(schema) && parsed ? findPermittedFile(String(parsed), folders) : parsed;
  } catch (error) {
    throw new ArgumentError(messageOf(error));
  }
}

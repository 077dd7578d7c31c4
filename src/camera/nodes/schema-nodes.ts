// How a value that a plugin's schema describes is shown in a node, and taken from one.
import { ArgumentError, messageOf } from "../../base/errors.js";
import { parseInput } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import type { LiveVariable, VariableBinding } from "../../opcua/namespace/nodes.js";
import { type ScalarType, type Value, type ValueRules, wrapToType } from "../../opcua/namespace/values.js";
import { isFileParam } from "../../plugin/params.js";
import { findPermittedFile } from "../../service/permitted-file.js";
import { mayBeUnset, nodeRulesOf } from "../config/stage-declaration.js";

/** `path` is from `pipe`. */
export function pipeVariable(
  path: string,
  type: ScalarType,
  description: string | undefined,
  binding: VariableBinding,
): LiveVariable {
  const read = (): Value => wrapToType(type, binding.read());
  const access = binding.write ? "ReadWrite" : "Read";
  return { kind: "variable", path: `pipe.${path}`, type, description, access, value: 0, ...binding, read };
}

export function nodeTypeOf(schema: z.ZodType): ScalarType {
  return (nodeRulesOf(schema) as ValueRules).type;
}

/** NaN and "" stand for a value that is unset. */
export function toNode(schema: z.ZodType, value: unknown): Value {
  const type = nodeTypeOf(schema);
  const unset = { Boolean: false, String: "", Double: Number.NaN }[type as string] ?? 0;
  return wrapToType(type, (value as Value | undefined) ?? unset);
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

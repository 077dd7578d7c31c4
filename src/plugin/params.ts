import { ArgumentError } from "../base/errors.js";
import { coreOf } from "../base/input/schema.js";
import { z } from "../base/zod.js";

/** A refusal of one parameter's value. The user is shown the file and line that set it. */
export class ParamError extends ArgumentError {
  constructor(
    readonly param: string,
    message: string,
  ) {
    super(message);
  }
}

/** By shape and not by class: a user's plugin may have brought its own copy of this package. */
export function paramOf(error: unknown): string | undefined {
  return error instanceof Error && "param" in error ? String(error.param) : undefined;
}

/** A parameter that names a file to read. The plugin gets an absolute path, or "" for none. */
export function fileParam(description: string): z.ZodDefault<z.ZodString> {
  return z.string().meta({ format: "path" }).default("").describe(description);
}

export function isFileParam(schema: z.ZodType): boolean {
  return (coreOf(schema) as z.ZodType).meta()?.format === "path";
}

import { coreOf } from "../base/input/schema.js";
import { z } from "../base/zod.js";

/** A parameter that names a file to read. The plugin gets an absolute path, or "" for none. */
export function fileParam(description: string): z.ZodDefault<z.ZodString> {
  return z.string().meta({ format: "path" }).default("").describe(description);
}

/** A parameter that comes only from the configuration, and never from a client. Wrap the whole schema in it. */
export function fixedParam<Schema extends z.ZodType>(schema: Schema): Schema {
  return schema.meta({ ...schema.meta(), isFixed: true });
}

/** A parameter whose value goes into no recording, and that its node does not show. Wrap the whole schema in it. */
export function secretParam<Schema extends z.ZodType>(schema: Schema): Schema {
  return schema.meta({ ...schema.meta(), isSecret: true });
}

function hasMark(schema: z.ZodType, mark: string): boolean {
  const inner = "unwrap" in schema && (schema as z.ZodOptional<z.ZodType>).unwrap();
  return schema.meta()?.[mark] === true || (inner !== false && hasMark(inner, mark));
}

export function isFixedParam(schema: z.ZodType): boolean {
  return hasMark(schema, "isFixed");
}

export function isSecretParam(schema: z.ZodType): boolean {
  return hasMark(schema, "isSecret");
}

/** An adapter's parameter that names files, folders or patterns to read: one, or a list. The plugin gets them absolute. */
export function fileListParam(
  description: string,
): z.ZodDefault<z.ZodUnion<readonly [z.ZodString, z.ZodArray<z.ZodString>]>> {
  return z
    .union([z.string(), z.array(z.string())])
    .meta({ format: "path", isList: true })
    .default("")
    .describe(description);
}

const ADDRESS_WORD =
  /^(address|addr|url|uri|host|hostname|server|broker|endpoint|ip|port|netif|socket|path|folder|dir|file|filename)s?$/;

/** A URL, a path that is absolute or begins with a dot, an IPv4 address, or a host with a port. */
const ADDRESS_VALUE = /:\/\/|^(~|\.\.?)?\/|^\d+(\.\d+){3}(:\d+)?$|^([a-z][\w.-]*|\[[\da-f:.]+\]):\d+$/i;

/** Nothing marks an address, so this goes by the words of its name, its schema's format, and its value. */
export function isAddressParam(name: string, schema: z.ZodType, value: unknown): boolean {
  const words = name.split(/[\d_.-]|(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z]{2})/);
  const core = coreOf(schema);
  const format = "format" in core ? String(core.format) : "";
  return (
    words.some((word) => ADDRESS_WORD.test(word.toLowerCase())) ||
    /^(url|ipv[46]|hostname)$/.test(format) ||
    ADDRESS_VALUE.test(String(value))
  );
}

export function isFileListParam(schema: z.ZodType): boolean {
  return hasMark(schema, "isList");
}

export function isFileParam(schema: z.ZodType): boolean {
  return (coreOf(schema) as z.ZodType).meta()?.format === "path";
}

// How each kind of GenICam node is read and written. Nodes and their strings stay the device's.

import type { DeviceValue } from "envision-fgf";
import { ArgumentError } from "../../src/base/errors.js";
import { parseBoolean, parseNumber } from "../../src/base/input/schema.js";
import { keysOf } from "../../src/base/types.js";
import { bind, bindThrowing, free, type Pointer, pointerAt, textAt } from "./native.js";

type Int64 = number | bigint;

export interface FeatureKind {
  read?(node: Pointer): DeviceValue;
  write(node: Pointer, text: string): void;
}

const getInteger = bindThrowing<[Pointer], Int64>("int64_t arv_gc_integer_get_value(ptr node)");
const setInteger = bindThrowing<[Pointer, Int64]>("void arv_gc_integer_set_value(ptr node, int64_t value)");
const getFloat = bindThrowing<[Pointer], number>("double arv_gc_float_get_value(ptr node)");
const setFloat = bindThrowing<[Pointer, number]>("void arv_gc_float_set_value(ptr node, double value)");
const getBoolean = bindThrowing<[Pointer], number>("int arv_gc_boolean_get_value(ptr node)");
const setBoolean = bindThrowing<[Pointer, number]>("void arv_gc_boolean_set_value(ptr node, int value)");
const getString = bindThrowing<[Pointer], string | null>("str arv_gc_string_get_value(ptr node)");
const setString = bindThrowing<[Pointer, string]>("void arv_gc_string_set_value(ptr node, str value)");
const getEntry = bindThrowing<[Pointer], string | null>("str arv_gc_enumeration_get_string_value(ptr node)");
const setEntry = bindThrowing<[Pointer, string], number>("int arv_gc_enumeration_set_string_value(ptr node, str name)");
const newEntryArray = bindThrowing<[Pointer, Uint32Array], Pointer>(
  "ptr arv_gc_enumeration_dup_available_string_values(ptr node, void *count)",
);
const getLength = bindThrowing<[Pointer], number>("uint64_t arv_gc_register_get_length(ptr node)");
const getBytes = bindThrowing<[Pointer, Buffer, number]>("void arv_gc_register_get(ptr node, void *to, uint64_t size)");
const setBytes = bindThrowing<[Pointer, Buffer, number]>("void arv_gc_register_set(ptr node, void *of, uint64_t size)");
const execute = bindThrowing<[Pointer]>("void arv_gc_command_execute(ptr node)");
const isInstance = bind<[Pointer, Pointer], number>("int g_type_check_instance_is_a(ptr instance, ptr type)");

/** The values that an enumeration takes at present. */
export function entriesOf(node: Pointer): string[] {
  const count = new Uint32Array(1);
  const array = newEntryArray(node, count);
  const entries = Array.from({ length: count[0] }, (_, index) => textAt(pointerAt(array, index)));
  free(array);
  return entries;
}

function refuse(text: string, expected: string): never {
  throw new ArgumentError(`"${text}" is not ${expected}`);
}

// Aravis's own parsing of text takes nonsense for 0.
function parseInteger(text: string): bigint {
  const isExact = /^([+-]?\d+|0x[\da-f]+)$/i.test(text);
  // A configuration may spell a whole number as 1e3 or 2.0.
  const number = parseNumber(text) ?? Number.NaN;
  const value = BigInt(isExact ? text : Number.isSafeInteger(number) ? number : refuse(text, "a whole number"));
  return BigInt.asIntN(64, value) === value ? value : refuse(text, "a number of 64 bits");
}

/** A node may be of several kinds, as an enumeration is also an integer: the first one counts. */
export const KINDS = {
  Command: { write: (node) => execute(node) },
  Enumeration: {
    read: (node) => getEntry(node) ?? "",
    write(node, text) {
      const entries = entriesOf(node);
      setEntry(node, entries.includes(text) ? text : refuse(text, `one of ${entries.join(", ")}`));
    },
  },
  Boolean: {
    read: (node) => getBoolean(node) !== 0,
    write: (node, text) => setBoolean(node, Number(parseBoolean(text) ?? refuse(text, "true or false"))),
  },
  Integer: { read: getInteger, write: (node, text) => setInteger(node, parseInteger(text)) },
  Float: {
    read: getFloat,
    write(node, text) {
      const value = parseNumber(text) ?? Number.NaN;
      setFloat(node, Number.isFinite(value) ? value : refuse(text, "a number"));
    },
  },
  String: { read: (node) => getString(node) ?? "", write: setString },
  Register: {
    read(node) {
      const bytes = Buffer.alloc(getLength(node));
      getBytes(node, bytes, bytes.length);
      return bytes.toString("hex");
    },
    write(node, text) {
      const length = getLength(node);
      if (text.length !== 2 * length || /[^\da-f]/i.test(text)) refuse(text, `${length} bytes in hexadecimal`);
      setBytes(node, Buffer.from(text, "hex"), length);
    },
  },
} satisfies Record<string, FeatureKind>;

export type KindName = keyof typeof KINDS;

const GTYPES = keysOf(KINDS).map((kind) => ({
  kind,
  gtype: bind<[], Pointer>(`ptr arv_gc_${kind.toLowerCase()}_get_type()`)(),
}));

const SELECTOR_TYPE = bind<[], Pointer>("ptr arv_gc_selector_get_type()")();

export function canSelect(node: Pointer): boolean {
  return isInstance(node, SELECTOR_TYPE) !== 0;
}

/** Undefined for a node that has no value, such as a category. */
export function kindOf(node: Pointer): KindName | undefined {
  return GTYPES.find(({ gtype }) => isInstance(node, gtype))?.kind;
}

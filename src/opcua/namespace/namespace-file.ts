import { messageOf } from "../../base/errors.js";
import { isRecord, Spelled } from "../../base/input/plain-data.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import { MAX_DEPTH, YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import { type ArgumentSpec, ancestorsOf, type NodeSpec } from "./nodes.js";
import {
  fitValue,
  isNumeric,
  isText,
  parseValue,
  SCALAR_TYPES,
  type ScalarType,
  type Value,
  zeroOf,
} from "./values.js";

const MAX_NODES = 10_000;
const MAX_GROUPS = 10_000;
/** Every node repeats the names above it, in its id and in each generated file. */
const MAX_PATH_CHARACTERS = 256;
const ESO_TYPE_NAMES: Record<string, ScalarType> = { Int8: "SByte", UInt8: "Byte" };

const typeName = z.enum([...SCALAR_TYPES, ...Object.keys(ESO_TYPE_NAMES)]);
const bound = z.union([z.number(), z.bigint(), z.string().transform(Number).pipe(z.number())]).optional();
const common = { description: z.string().optional(), var_comm_adapter_label: z.string().optional() };
const argumentList = z
  .array(
    z.object({ name: z.string(), type: typeName, description: common.description, optional: z.boolean().optional() }),
  )
  .default([]);
const variableLeaf = z.object({
  type: typeName,
  val: z.unknown().optional(),
  perm: z.enum(["Read", "Write", "ReadWrite"]).default("Read"),
  unit: z.string().optional(),
  min: bound,
  max: bound,
  ...common,
});
const methodLeaf = z.object({ type: z.string(), inputs: argumentList, outputs: argumentList, ...common });

export interface FileNode {
  spec: NodeSpec;
  /** `file:line` */
  position: string;
}

export interface NamespaceFile {
  /** Undefined where the file holds only nodes, with no root above them. */
  root: string | undefined;
  nodes: FileNode[];
}

/** Reads ESO's namespace format. Values are not yet checked against `min` and `max`. */
export function readNamespaceFile(path: string): NamespaceFile {
  const file = new YamlFile(path);
  const leaves: [keys: string[], leaf: Record<string, unknown>][] = [];
  const collect = (group: unknown, keys: string[]): void => {
    const path = keys.join(".");
    if (path.length > MAX_PATH_CHARACTERS)
      throw file.error(keys, `a path is longer than ${MAX_PATH_CHARACTERS} characters`);
    if (path.split(".").length > MAX_DEPTH) throw file.error(keys, `${path} has more than ${MAX_DEPTH} levels`);
    if (!isRecord(group))
      throw file.error(keys, `${keys.at(-1) ?? "the file"} is neither a node with a type nor a group of nodes`);
    if (keys.length > 0 && typeOf(group) !== undefined) leaves.push([keys, group]);
    else if (Object.keys(group).some((key) => /^(val|perm)$/i.test(key) && !isRecord(group[key]))) {
      throw file.error(keys, `${keys.at(-1)} has no type`);
    } else for (const [name, child] of Object.entries(group)) collect(child, [...keys, name]);
    if (leaves.length > MAX_NODES) throw file.error(keys, `there are more than ${MAX_NODES} nodes`);
  };
  collect(file.data, []);

  const root = findRoot(leaves.map(([keys]) => keys.join(".").split(".")));
  const seen = new Set<string>();
  const groups = new Set<string>();
  const nodes = leaves.map(([keys, leaf]): FileNode => {
    const fullPath = keys.join(".");
    if (fullPath.split(".").includes("")) throw file.error(keys, `"${fullPath}" has an empty name in it`);
    if (root && !fullPath.startsWith(`${root}.`)) throw file.error(keys, `${fullPath} lies outside the root ${root}`);
    if (seen.has(fullPath)) throw file.error(keys, `${fullPath} is repeated`);
    seen.add(fullPath);
    for (const group of ancestorsOf(fullPath)) groups.add(group);
    if (groups.size > MAX_GROUPS) throw file.error(keys, `there are more than ${MAX_GROUPS} groups`);
    try {
      const path = root ? fullPath.slice(root.length + 1) : fullPath;
      return { spec: parseLeaf(path, leaf), position: file.locate(keys) };
    } catch (error) {
      throw file.error(error instanceof InputError ? [...keys, ...error.keys] : keys, messageOf(error));
    }
  });
  return { root, nodes };
}

function typeOf(group: Record<string, unknown>): unknown {
  return (
    Object.entries(group).find(([key, value]) => key.toLowerCase() === "type" && !isRecord(value))?.[1] ?? undefined
  );
}

/** What stands above `ctrl` or `stat`, or else the camera's name under `Cameras`. */
function findRoot(paths: string[][]): string | undefined {
  for (const path of paths) {
    const depth = path.slice(0, -1).findIndex((name) => name === "ctrl" || name === "stat");
    if (depth >= 0) return path.slice(0, depth).join(".") || undefined;
  }
  const [first = []] = paths;
  return first[0] === "Cameras" && first.length > 2 ? first.slice(0, 2).join(".") : undefined;
}

function scalarType(name: string): ScalarType {
  return ESO_TYPE_NAMES[name] ?? (name as ScalarType);
}

function parseLeaf(path: string, leaf: Record<string, unknown>): NodeSpec {
  const kind = typeOf(leaf);
  if (typeof kind === "string" && kind.toLowerCase() === "method") {
    const { inputs, outputs, description, var_comm_adapter_label: label } = parseInput(methodLeaf, leaf);
    const typed = (list: typeof inputs): ArgumentSpec[] =>
      list.map((each) => ({ ...each, type: scalarType(each.type) }));
    return { kind: "method", path, description, label, inputs: typed(inputs), outputs: typed(outputs) };
  }
  const { val, perm, var_comm_adapter_label: label, ...rest } = parseInput(variableLeaf, leaf);
  const type = scalarType(rest.type);
  const limit = (["min", "max"] as const).find((key) => rest[key] !== undefined);
  if (limit && !isNumeric(type)) throw new InputError([limit], `a ${type} cannot have a ${limit}`);
  // YAML takes 0012 and 1.10 for numbers, which would lose digits of bytes or of a text.
  const given = val instanceof Spelled ? (isText(type) || type === "ByteString" ? val.text : val.value) : val;
  return {
    ...rest,
    kind: "variable",
    path,
    type,
    label,
    access: perm,
    value: firstValue(type, given),
    hasValue: val !== undefined,
  };
}

function firstValue(type: ScalarType, val: unknown): Value {
  if (val === undefined || (val === "None" && type !== "String")) return zeroOf(type);
  try {
    return typeof val === "object" ? fitValue({ type }, val) : parseValue({ type }, String(val));
  } catch (error) {
    throw new InputError(["val"], `the default ${messageOf(error)}`);
  }
}

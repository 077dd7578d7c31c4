// ESO's older files may say `cfg.a.b: 1` at their top, for `cfg: { a: { b: 1 } }`.
import { childOf, isRecord, type KeyPath } from "./plain-data.js";
import type { YamlFile } from "./yaml-file.js";

/** The file's content with every dotted key in its place. All keys have to stand under `root`. */
export function withoutDottedKeys(file: YamlFile, root: string): Record<string, unknown> {
  const { data } = file;
  if (!isRecord(data)) throw file.error([], `a configuration begins with \`${root}:\``);
  const block = childOf(data, root) ?? {};
  if (!isRecord(block)) throw file.error([root], `${root} has to be a mapping`);
  for (const [key, value] of Object.entries(data).filter(([each]) => each.toLowerCase() !== root)) {
    const [first, ...names] = key.split(".");
    if (first.toLowerCase() !== root || names.includes("__proto__"))
      throw file.error([key], `unknown key "${key}"; all keys stand under "${root}"`);
    const parent = names.slice(0, -1).reduce<unknown>((above, name) => {
      if (isRecord(above) && childOf(above, name) === undefined) above[name] = {};
      return childOf(above, name);
    }, block);
    const name = names[names.length - 1];
    if (!isRecord(parent) || childOf(parent, name) !== undefined) throw file.error([key], `"${key}" is repeated`);
    parent[name] = value;
  }
  return { [root]: block };
}

/** The keys as they stand in the file: the first of them may be joined by dots there. */
export function asTyped(file: YamlFile, keys: KeyPath): KeyPath {
  const joined = (length: number): string => keys.slice(0, length).join(".");
  const length = keys.findLastIndex((_, last) => childOf(file.data, joined(last + 1)) !== undefined) + 1;
  return length === 0 ? keys : [joined(length), ...keys.slice(length)];
}

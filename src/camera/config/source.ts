import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf, UserError } from "../../base/errors.js";
import { matchIgnoringCase } from "../../base/input/names.js";
import { expandPath, findConfiguration, searchFolders } from "../../base/input/path-expansion.js";
import { childOf, isRecord, type KeyPath } from "../../base/input/plain-data.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import { INFRASTRUCTURE_KEYS, ourKeyOf } from "./eso-names.js";

/** The keys at the top of a setup file. */
export const SETUP_BLOCKS = ["dcs", "nodes", "device"];

const block = z.looseObject({}).default({});
const topLevel = z.object({ server: block, dcs: block });

/** One of a configuration's files. `impliedKeys` is 1 for a setup file that leaves out the `dcs` above its content. */
interface Layer {
  file: YamlFile;
  impliedKeys: number;
}

/** A configuration as plain data, which knows the file and line of each value. */
export class ConfigSource {
  /** The infrastructure keys that were dropped. */
  readonly ignoredKeys = new Set<string>();
  /** ESO's keys that were found, and given our names. */
  readonly renamedKeys = new Set<string>();
  /** Warnings about the configuration, for the log. */
  readonly notices = new Set<string>();
  /** The files, of which the first that has a key wins. */
  readonly #layers: Layer[] = [];
  #data: unknown;

  static fromFile(path: string): ConfigSource {
    const file = new YamlFile(findConfiguration(path));
    const source = new ConfigSource(file.data ?? {});
    source.#layers.push({ file, impliedKeys: 0 });
    if (file.data === null) throw source.error([], "the file is empty; a configuration begins with `server:`");
    source.parse([], topLevel);
    return source;
  }

  /** Without a file, paths are relative to the working folder. */
  constructor(data: unknown) {
    this.#data = this.#withoutInfrastructure(data);
  }

  get hasFile(): boolean {
    return this.#layers.length > 0;
  }

  /** The folders that the configuration's paths are relative to. */
  get folders(): string[] {
    return searchFolders(this.hasFile ? this.#layers.map(({ file }) => dirname(file.path)) : ["."]);
  }

  /** Adds a file with a `dcs` block, or with that block's content, under what is there already. */
  addSetupFile(file: YamlFile): void {
    const dcs = childOf(file.data, "dcs");
    const isBare = dcs === undefined;
    const whole = this.#withoutInfrastructure(isBare ? { dcs: file.data } : file.data) as object;
    const stray = Object.keys(whole).find((key) => !matchIgnoringCase(key, SETUP_BLOCKS));
    if (stray) throw file.error([stray], `unknown key "${stray}"; a setup file holds only "dcs", "nodes" and "device"`);
    const data = { dcs: childOf(whole, "dcs") };
    this.#layers.push({ file, impliedKeys: isBare ? 1 : 0 });
    this.#data = merge(this.#data, data);
  }

  valueAt(keys: KeyPath): unknown {
    return keys.reduce(childOf, this.#data);
  }

  tagAt(keys: KeyPath): string | undefined {
    return this.#layers[0]?.file.tagAt(keys);
  }

  /** Puts another value in the place of one that is there. Undefined takes it out. */
  replace(keys: KeyPath, value: unknown): void {
    const parent = this.valueAt(keys.slice(0, -1));
    const key = isRecord(parent) && matchIgnoringCase(String(keys.at(-1)), Object.keys(parent));
    if (key) parent[key] = value;
  }

  /** Warns about the value at `keys`, with its file and line. */
  warn(keys: KeyPath, message: string): void {
    this.notices.add(this.error(keys, message).message);
  }

  /** The block at `keys`, checked. One that is absent counts as empty. */
  parse<Schema extends z.ZodType>(keys: KeyPath, schema: Schema): z.output<Schema> {
    try {
      return parseInput(schema, this.valueAt(keys) ?? {}, String(keys.at(-1) ?? "the file"));
    } catch (error) {
      throw this.error(error instanceof InputError ? [...keys, ...error.keys] : keys, messageOf(error));
    }
  }

  /** The absolute path of a file that the value at `keys` names, if the file is there. */
  findFile(keys: KeyPath, path: string): string | undefined {
    const layer = this.#layerOf(keys);
    const folders = layer ? [dirname(layer.file.path), ...this.folders] : this.folders;
    const find = (each: string): string | undefined => folders.map((folder) => resolve(folder, each)).find(existsSync);
    try {
      // A file that really has a ~ or a $ in its name wins.
      return find(path) ?? find(expandPath(path));
    } catch (error) {
      throw this.error(keys, messageOf(error));
    }
  }

  requireFile(keys: KeyPath, path: string): string {
    const found = this.findFile(keys, path);
    if (found) return found;
    const expanded = expandPath(path);
    const places = this.hasFile && expanded === path ? " beside the configuration or in $CFGPATH" : "";
    throw this.error(keys, `cannot read ${expanded}: no such file${places}`);
  }

  error(keys: KeyPath, message: string): UserError {
    const layer = this.#layerOf(keys);
    return layer ? layer.file.error(keys.slice(layer.impliedKeys), message) : new UserError(message);
  }

  /** The file in which the longest beginning of the key path exists. */
  #layerOf(keys: KeyPath): Layer | undefined {
    const depthIn = ({ file, impliedKeys }: Layer): number => {
      if (impliedKeys > 0 && keys[0] !== "dcs") return -1;
      const isThere = (length: number): boolean =>
        keys.slice(impliedKeys, length).reduce(childOf, file.data) !== undefined;
      return keys.filter((_, index) => isThere(index + 1)).length;
    };
    return this.#layers.toSorted((one, other) => depthIn(other) - depthIn(one))[0];
  }

  #withoutInfrastructure(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#withoutInfrastructure(item));
    if (!isRecord(value)) return value;
    const kept = Object.entries(value).filter(([key]) => {
      const isIgnored = INFRASTRUCTURE_KEYS.has(key.toLowerCase());
      if (isIgnored) this.ignoredKeys.add(key);
      if (ourKeyOf(key) !== key) this.renamedKeys.add(key.toLowerCase());
      return !isIgnored;
    });
    return Object.fromEntries(kept.map(([key, item]) => [ourKeyOf(key), this.#withoutInfrastructure(item)]));
  }
}

function merge(winner: unknown, other: unknown): unknown {
  if (!isRecord(winner) || !isRecord(other)) return winner ?? other;
  const others = Object.entries(other).filter(([key]) => childOf(winner, key) === undefined);
  return Object.fromEntries([
    ...others,
    ...Object.entries(winner).map(([key, value]) => [key, merge(value, childOf(other, key))]),
  ]);
}

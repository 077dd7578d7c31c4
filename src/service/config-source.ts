import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf, UserError } from "../base/errors.js";
import { asTyped, withoutDottedKeys } from "../base/input/dotted-keys.js";
import { matchIgnoringCase } from "../base/input/names.js";
import { expandPath, findConfiguration, searchFolders } from "../base/input/path-expansion.js";
import { childOf, isRecord, type KeyPath } from "../base/input/plain-data.js";
import { InputError, parseInput } from "../base/input/schema.js";
import { YamlFile } from "../base/input/yaml-file.js";
import type { z } from "../base/zod.js";

/** How one kind of server's configuration is written. */
export interface Dialect {
  /** The key with which a file begins, such as `server`. */
  firstKey: string;
  /** Whether a key is for ESO's middleware and databases, and so means nothing here. `parents` lead to it. */
  isIgnored?(key: string, parents: KeyPath): boolean;
  /** Our name for one of ESO's keys. */
  ourKeyOf?(key: string): string;
  /** Whether a file may say `cfg.a.b: 1` at its top, as ESO's older ones do. All keys then stand under `firstKey`. */
  hasDottedKeys?: boolean;
}

/** One of a configuration's files. It stands for the block at the keys `under`. */
interface Layer {
  file: YamlFile;
  under: KeyPath;
}

/** A configuration as plain data, which knows the file and line of each value. */
export class ConfigSource {
  /** ESO's keys that were found, and given our names. */
  readonly renamedKeys = new Set<string>();
  readonly #ignoredKeys = new Set<string>();
  readonly #warnings = new Set<string>();
  /** The files, of which the first that has a key wins. */
  readonly #layers: Layer[] = [];
  #data: unknown;

  static fromFile(path: string, dialect: Dialect): ConfigSource {
    const file = new YamlFile(findConfiguration(path));
    const { firstKey, hasDottedKeys } = dialect;
    if (file.data === null) throw file.error([], `the file is empty; a configuration begins with \`${firstKey}:\``);
    const source = new ConfigSource(hasDottedKeys ? withoutDottedKeys(file, firstKey) : file.data, dialect);
    source.#layers.push({ file, under: [] });
    return source;
  }

  /** Without a file, paths are relative to the working folder. */
  constructor(
    data: unknown,
    private readonly dialect: Dialect,
  ) {
    this.#data = this.#inOurWords(data);
  }

  /** Warnings about the configuration, for the log. */
  get notices(): string[] {
    const ignored = `these keys are for ESO's infrastructure, and are ignored: ${[...this.#ignoredKeys].join(", ")}`;
    return [...this.#warnings, ...(this.#ignoredKeys.size > 0 ? [ignored] : [])];
  }

  get hasFile(): boolean {
    return this.#layers.length > 0;
  }

  /** The folders that the configuration's paths are relative to. */
  get folders(): string[] {
    return searchFolders(this.hasFile ? this.#layers.map(({ file }) => dirname(file.path)) : ["."]);
  }

  /** Adds a file's block `key` beneath what is there already. With `isBare`, the file has only that block's content. */
  addDefaults(file: YamlFile, key: string, isBare: boolean): void {
    const whole = this.#inOurWords(isBare ? { [key]: file.data } : file.data);
    this.#layers.push({ file, under: isBare ? [key] : [] });
    this.#data = merge(this.#data, { [key]: childOf(whole, key) });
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

  /** Warns about the value at `keys`, with its file and line. Without keys, the message has a place of its own. */
  warn(keys: KeyPath | undefined, message: string): void {
    this.#warnings.add(keys ? this.error(keys, message).message : message);
  }

  /** The block at `keys`, checked. One that is absent counts as empty. */
  parse<Schema extends z.ZodType>(keys: KeyPath, schema: Schema): z.output<Schema> {
    return this.check(keys, () => parseInput(schema, this.valueAt(keys) ?? {}, String(keys.at(-1) ?? "the file")));
  }

  /** Runs a check of the value at `keys`, and adds its file and line to a refusal. */
  check<Result>(keys: KeyPath, check: () => Result): Result {
    try {
      return check();
    } catch (error) {
      throw this.error(error instanceof InputError ? [...keys, ...error.keys] : keys, messageOf(error));
    }
  }

  /** The absolute path of a file that the value at `keys` names, if the file is there. */
  findFile(keys: KeyPath, path: string): string | undefined {
    const layer = this.#layerOf(keys);
    const folders = layer ? [dirname(layer.file.path), ...this.folders] : this.folders;
    const find = (each: string): string | undefined => folders.map((folder) => resolve(folder, each)).find(existsSync);
    // A file that really has a ~ or a $ in its name wins.
    return this.check(keys, () => find(path) ?? find(expandPath(path)));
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
    if (!layer) return new UserError(message);
    const inFile = keys.slice(layer.under.length);
    return layer.file.error(this.dialect.hasDottedKeys ? asTyped(layer.file, inFile) : inFile, message);
  }

  /** The file in which the longest beginning of the key path exists. */
  #layerOf(keys: KeyPath): Layer | undefined {
    const depthIn = ({ file, under }: Layer): number => {
      if (under.some((key, index) => key !== keys[index])) return -1;
      const isThere = (length: number): boolean =>
        keys.slice(under.length, length).reduce(childOf, file.data) !== undefined;
      return keys.filter((_, index) => isThere(index + 1)).length;
    };
    return this.#layers.toSorted((one, other) => depthIn(other) - depthIn(one))[0];
  }

  #inOurWords(value: unknown, keys: KeyPath = []): unknown {
    if (Array.isArray(value)) return value.map((item, index) => this.#inOurWords(item, [...keys, index]));
    if (!isRecord(value)) return value;
    const kept: [string, unknown][] = [];
    for (const [key, item] of Object.entries(value)) {
      const ourKey = this.dialect.ourKeyOf?.(key) ?? key;
      if (ourKey !== key) this.renamedKeys.add(key.toLowerCase());
      if (this.dialect.isIgnored?.(key, keys)) this.#ignoredKeys.add(key);
      else kept.push([ourKey, this.#inOurWords(item, [...keys, key])]);
    }
    return Object.fromEntries(kept);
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

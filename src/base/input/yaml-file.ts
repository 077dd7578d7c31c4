import {
  type Alias,
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Pair,
  parseDocument,
  visit,
  type YAMLMap,
} from "yaml";
import { messageOf, UserError } from "../errors.js";
import { isRecord, type KeyPath, Spelled } from "./plain-data.js";
import { DECIMAL_HINT } from "./schema.js";
import { readTextFile } from "./text-file.js";

export const MAX_DEPTH = 32;
/** The parser takes up to a kilobyte for each, and a file may have one for each byte. */
const MAX_TOKENS = 300_000;
const MAX_ALIASES = 10_000;
const MAX_ALIASED_VALUES = 200_000;
const MAX_ALIASED_CHARACTERS = 4_000_000;

/** A YAML file's content as plain data, which remembers the line of each key for error messages. */
export class YamlFile {
  readonly data: unknown;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  /** What each alias stands for. The parser would search the whole document each time. */
  readonly #targets = new Map<Alias, unknown>();
  /** The pairs of each mapping that has been searched, by their keys as written and in lower case. */
  readonly #indexes = new Map<YAMLMap, Record<"exact" | "lower", Map<string, Pair>>>();

  constructor(readonly path: string) {
    const text = readTextFile(path);
    if (hasTooManyTokens(text))
      throw new UserError(`${path} has more than ${MAX_TOKENS} keys, values and punctuation marks`);
    this.#document = parse(text, this.#lines);
    const [problem] = this.#document.errors;
    if (problem) {
      const line = text.split("\n")[this.#lines.linePos(problem.pos[0]).line - 1] ?? "";
      const cause = line.includes("\u00a0") ? "this line has a no-break space" : explain(problem.code, problem.message);
      throw this.#errorAt(problem.pos[0], cause);
    }
    this.#checkStructure(text);
    this.#checkAliases();
    try {
      this.data = plain(this.#document.toJS({ maxAliasCount: -1 }), 0);
    } catch (error) {
      throw new UserError(`${path}: ${messageOf(error)}`);
    }
  }

  /** `file:line` of the key, or of the nearest key above it that the file has. */
  locate(keys: KeyPath): string {
    return this.#position(this.#find(keys).offset);
  }

  /** The tag of the value at the keys, such as `!cfg.type:BoolAlarm`. */
  tagAt(keys: KeyPath): string | undefined {
    const { node } = this.#find(keys);
    const target = isAlias(node) ? this.#targets.get(node) : node;
    return isNode(target) ? target.tag : undefined;
  }

  #find(keys: KeyPath): { node: unknown; offset: number } {
    let node: unknown = this.#document.contents;
    let offset = 0;
    for (const key of keys) {
      if (isAlias(node)) node = this.#targets.get(node);
      const pair = isMap(node) ? this.#pairOf(node, String(key)) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const start = pair?.key ?? node;
      if (!isNode(start)) break;
      offset = start.range?.[0] ?? offset;
    }
    return { node, offset };
  }

  /** Another letter case counts only where the key's own is not there. */
  #pairOf(map: YAMLMap, name: string): Pair | undefined {
    let index = this.#indexes.get(map);
    if (!index) {
      const exact = new Map(map.items.filter(({ key }) => isScalar(key)).map((pair) => [String(pair.key), pair]));
      index = { exact, lower: new Map([...exact].reverse().map(([key, pair]) => [key.toLowerCase(), pair])) };
      this.#indexes.set(map, index);
    }
    return index.exact.get(name) ?? index.lower.get(name.toLowerCase());
  }

  error(keys: KeyPath, message: string): UserError {
    return new UserError(`${this.locate(keys)}: ${message}`);
  }

  #checkStructure(text: string): void {
    visit(this.#document, {
      Scalar: (place, scalar) => {
        const { value, source = "" } = scalar;
        if (typeof value !== "number" && typeof value !== "bigint" && typeof value !== "boolean") return;
        if (place !== "key" && source !== String(value)) scalar.value = new Spelled(plain(value, 0) as number, source);
      },
      Collection: (_, collection, ancestors) => {
        if (ancestors.length > 2 * MAX_DEPTH) throw this.#errorAt(collection.range?.[0] ?? 0, TOO_DEEP);
      },
      Map: (_, map) => {
        // ESO's files pull in their type definitions with such a key.
        map.items = map.items.filter(({ key }) => !(isScalar(key) && key.tag === "!cfg.include"));
        const seen = new Set<string>();
        for (const { key, value } of map.items) {
          if (!isScalar(key)) continue;
          const [start = 0, end] = key.range ?? [];
          const [whole] =
            value === null && /^\d/.test(key.source ?? "")
              ? (/[+-]?\d+,$/.exec(text.slice(Math.max(0, start - 30), start)) ?? [])
              : [];
          if (whole)
            throw this.#errorAt(
              start,
              `inside { }, the comma in ${whole}${text.slice(start, end)} ends the value; ${DECIMAL_HINT}`,
            );
          // A key is a name, so 0012 stays 0012.
          if (key.source && /number|bigint|boolean/.test(typeof key.value)) key.value = key.source;
          if (seen.has(String(key))) throw this.#errorAt(key.range?.[0] ?? 0, `"${key}" is repeated`);
          seen.add(String(key));
        }
      },
    });
  }

  /** Walks the document as it would be unfolded, up to a limit. The parser's own misses merges of empty mappings. */
  #checkAliases(): void {
    const anchors = new Map<string, unknown>();
    let aliases = 0;
    let values = 0;
    let characters = 0;
    const unfold = (node: unknown, depth: number, origin: Alias): void => {
      const refuse = (cause: string): UserError => this.#errorAt(origin.range?.[0] ?? 0, `*${origin.source} ${cause}`);
      if (depth > 3 * MAX_DEPTH) throw refuse(`contains itself, or is ${TOO_DEEP}`);
      if (++values > MAX_ALIASED_VALUES || (isAlias(node) && ++aliases > MAX_ALIASES)) {
        throw refuse(`is an alias too many: a file may unfold ${MAX_ALIASES} of them, to ${MAX_ALIASED_VALUES} values`);
      }
      if (isScalar(node)) characters += node.source?.length ?? 0;
      if (characters > MAX_ALIASED_CHARACTERS) {
        throw refuse(`is an alias too many: a file's aliases may unfold to ${MAX_ALIASED_CHARACTERS} characters`);
      }
      if (isAlias(node)) unfold(this.#targets.get(node), depth + 1, origin);
      else if (isPair(node)) for (const part of [node.key, node.value]) unfold(part, depth + 1, origin);
      else if (isMap(node) || isSeq(node)) for (const item of node.items) unfold(item, depth + 1, origin);
    };
    visit(this.#document, {
      Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
      Alias: (_, alias) => {
        const target = anchors.get(alias.source);
        if (!target) throw this.#errorAt(alias.range?.[0] ?? 0, `*${alias.source} has no &${alias.source} before it`);
        this.#targets.set(alias, target);
      },
    });
    for (const alias of this.#targets.keys()) unfold(alias, 0, alias);
  }

  #position(offset: number): string {
    return `${this.path}:${this.#lines.linePos(offset).line}`;
  }

  #errorAt(offset: number, message: string): UserError {
    return new UserError(`${this.#position(offset)}: ${message}`);
  }
}

function hasTooManyTokens(text: string): boolean {
  if (text.length <= MAX_TOKENS) return false;
  let tokens = 0;
  for (const token of new Lexer().lex(text)) {
    if (token !== CST.SCALAR && token.trim() !== "" && ++tokens > MAX_TOKENS) return true;
  }
  return false;
}

function parse(text: string, lineCounter: LineCounter): Document {
  // The parser goes on after a mistake, and may make an Error for each character. Their stacks would take seconds.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    // Duplicate keys are found later: the parser's own check takes quadratic time.
    return parseDocument(text, {
      lineCounter,
      prettyErrors: false,
      uniqueKeys: false,
      intAsBigInt: true,
      merge: true,
      logLevel: "error",
    });
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

const TOO_DEEP = `nested deeper than ${MAX_DEPTH} levels`;

function explain(code: string, message: string): string {
  if (code === "TAB_AS_INDENT") return "a tab indents this line; YAML takes spaces only";
  if (code === "BAD_INDENT") return "this line's indentation differs from that of its neighbours";
  if (code === "RESOURCE_EXHAUSTION") return TOO_DEEP;
  if (code === "MULTIPLE_DOCS") return "a second YAML document starts here; the file may hold only one";
  return message;
}

/** Integers become numbers wherever that loses nothing. */
function plain(value: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Error(TOO_DEEP);
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (Array.isArray(value)) return value.map((item) => plain(item, depth + 1));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item, depth + 1)]));
}

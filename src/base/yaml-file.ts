import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { messageOf, UserError } from "./errors.js";
import { readTextFile } from "./text-file.js";

const MAX_DEPTH = 32;
const MAX_ALIAS_COUNT = 1000;

export type KeyPath = readonly PropertyKey[];

/** A YAML file's content as plain data, which remembers the line of each key for error messages. */
export class YamlFile {
  readonly data: unknown;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(readonly path: string) {
    const text = readTextFile(path);
    // Duplicate keys are found below: the parser's own check takes quadratic time.
    this.#document = parseDocument(text, {
      lineCounter: this.#lines,
      prettyErrors: false,
      uniqueKeys: false,
      intAsBigInt: true,
      merge: true,
      logLevel: "error",
    });
    const [problem] = this.#document.errors;
    if (problem) {
      const line = text.split("\n")[this.#lines.linePos(problem.pos[0]).line - 1] ?? "";
      const cause = line.includes("\u00a0") ? "this line has a no-break space" : explain(problem.code, problem.message);
      throw this.#errorAt(problem.pos[0], cause);
    }
    this.#checkStructure();
    try {
      this.data = plain(this.#document.toJS({ maxAliasCount: MAX_ALIAS_COUNT }), 0);
    } catch (error) {
      throw new UserError(`${path}: ${messageOf(error)}`);
    }
  }

  /** `file:line` of the key, or of the nearest key above it that the file has. */
  locate(keys: KeyPath): string {
    let node: unknown = this.#document.contents;
    let offset = 0;
    for (const key of keys) {
      if (isAlias(node)) node = node.resolve(this.#document);
      const pair = isMap(node)
        ? node.items.find((item) => String(item.key).toLowerCase() === String(key).toLowerCase())
        : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const start = pair?.key ?? node;
      if (!isNode(start)) break;
      offset = start.range?.[0] ?? offset;
    }
    return this.#position(offset);
  }

  error(keys: KeyPath, message: string): UserError {
    return new UserError(`${this.locate(keys)}: ${message}`);
  }

  #checkStructure(): void {
    visit(this.#document, {
      Collection: (_, collection, ancestors) => {
        if (ancestors.length > 2 * MAX_DEPTH) throw this.#errorAt(collection.range?.[0] ?? 0, TOO_DEEP);
      },
      Map: (_, map) => {
        // ESO's files pull in their type definitions with such a key.
        map.items = map.items.filter(({ key }) => !(isScalar(key) && key.tag === "!cfg.include"));
        const seen = new Set<string>();
        for (const { key } of map.items) {
          if (!isScalar(key)) continue;
          if (seen.has(String(key))) throw this.#errorAt(key.range?.[0] ?? 0, `"${key}" is repeated`);
          seen.add(String(key));
        }
      },
    });
  }

  #position(offset: number): string {
    return `${this.path}:${this.#lines.linePos(offset).line}`;
  }

  #errorAt(offset: number, message: string): UserError {
    return new UserError(`${this.#position(offset)}: ${message}`);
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

/** Integers become numbers wherever that loses nothing. An alias of its own parent ends here too. */
function plain(value: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Error(TOO_DEEP);
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (Array.isArray(value)) return value.map((item) => plain(item, depth + 1));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item, depth + 1)]));
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

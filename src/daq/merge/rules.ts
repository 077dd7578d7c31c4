// ESO's keyword rules, which choose and rename the keywords that a source gives to the product's primary header.
import { ArgumentError, messageOf } from "../../base/errors.js";
import { compileRegex, type LinearRegex } from "../../base/input/regex.js";
import { z } from "../../base/zod.js";
import { formatCard, NumberText } from "../../fits/cards.js";
import { CARD_BYTES, type CardValue, Header, splitCards } from "../../fits/header.js";
import { type Entry, type EntryKind, entryOf, fieldOf, isSound, isStructural, keyOf } from "./entries.js";

/** Over all the different lists of rules in a specification, since each has to be compiled. */
const MAX_EXPRESSIONS = 500;
const MAX_EXPRESSION_CHARACTERS = 200;
const KINDS: Record<string, EntryKind> = { v: "value", e: "eso", c: "commentary" };

const expression = z.string().max(MAX_EXPRESSION_CHARACTERS);

export const keywordRules = z
  .array(
    z.object({
      type: z.enum(["filter", "transform"]),
      selectionPatterns: z.array(expression).max(MAX_EXPRESSIONS),
      regex: expression.optional(),
      format: expression.optional(),
    }),
  )
  .max(50);

export type KeywordRule = z.output<typeof keywordRules>[number];

/** Gives what the rules make of a keyword, or undefined if they leave it out. It throws if that can be no card. */
export type Rules = (entry: Entry) => Entry | undefined;

type NameRule = (kind: EntryKind, name: string) => string | undefined;

function regexOfShellPattern(pattern: string): LinearRegex {
  const source = pattern.toUpperCase().replace(/\[([!^]?)([^\]]+)\]|[^\w ]/g, (token, not?: string, set?: string) => {
    if (set !== undefined) return `[${not ? "^" : ""}${set.replace(/[\\[^]/g, "\\$&")}]`;
    return token === "*" ? ".*" : token === "?" ? "." : `\\x{${token.charCodeAt(0).toString(16)}}`;
  });
  return compileRegex(source);
}

/** The patterns add and subtract in order, so the last one that matches decides. */
function selectionOf(patterns: readonly string[]): (kind: EntryKind, name: string) => boolean {
  const steps = patterns.map((pattern) => {
    const [, sign, letter, shell] = /^([+-])(?:([vec]) +| *)(\S.*)$/s.exec(pattern.trim()) ?? [];
    try {
      if (!sign) throw new Error('it has to look like "+e INS *" or "-v OBJECT"');
      return { adds: sign === "+", kind: KINDS[letter], regex: regexOfShellPattern(shell) };
    } catch (error) {
      throw new ArgumentError(`the selection pattern ${JSON.stringify(pattern)}: ${messageOf(error)}`);
    }
  });
  return (kind, name) =>
    steps.findLast((step) => (step.kind ?? kind) === kind && step.regex.matches(name))?.adds === true;
}

/** In the format, `$1` or `\1` is a group of the first match, and `$&` all of it. */
function renamingOf(source: string, format: string): (name: string) => string {
  let regex: LinearRegex;
  try {
    regex = compileRegex(source);
  } catch (error) {
    throw new ArgumentError(`the regex ${JSON.stringify(source)}: ${messageOf(error)}`);
  }
  const reference = /[$\\](\d)|\$&/g;
  if ([...format.matchAll(reference)].some(([, group]) => Number(group ?? 0) > regex.groupCount()))
    throw new ArgumentError(`the format ${JSON.stringify(format)} names a group that the regex does not have`);
  return (name) => {
    const match = regex.matcher(name);
    if (!match.find()) return name;
    const middle = format.replace(reference, (_, group) => match.group(Number(group ?? 0)) ?? "");
    const renamed = name.slice(0, match.start()) + middle + name.slice(match.end());
    // Cut to what is too long for a card anyway, so that a chain of rules cannot make it grow without bound.
    return renamed.toUpperCase().replace(/ +/g, " ").trim().slice(0, CARD_BYTES);
  };
}

function compileRule({ type, selectionPatterns, regex, format }: KeywordRule): NameRule {
  const isSelected = selectionOf(selectionPatterns);
  if (type === "filter") {
    if (regex !== undefined || format !== undefined) throw new ArgumentError("a filter has no regex and no format");
    return (kind, name) => (isSelected(kind, name) ? name : undefined);
  }
  if (regex === undefined || format === undefined) throw new ArgumentError("a transform needs a regex and a format");
  const rename = renamingOf(regex, format);
  return (kind, name) => (kind !== "commentary" && isSelected(kind, name) ? rename(name) : name);
}

/** A number keeps its digits. The comment is left out if the new name leaves no room for it. */
function renamed(entry: Entry, name: string): Entry {
  const problem = new Error(`a rule names it ${JSON.stringify(name)}, which makes no valid card of it`);
  const [, token = "", comment = ""] =
    /^ *('(?:[^']|'')*'|[^ /]*) *(?:\/(.*))?/.exec(fieldOf(entry).slice(0, 72)) ?? [];
  const isText = token.startsWith("'");
  const value = isText ? (new Header(splitCards(entry.text)).get(keyOf(entry)) as CardValue) : new NumberText(token);
  const keyword = keyOf({ ...entry, name });
  if (entry.kind === "value" && name.length > 8) throw problem;
  try {
    const plain = formatCard(keyword, value);
    const commented = formatCard(keyword, value, comment.trim());
    const result = entryOf(commented.length === plain.length ? commented : plain);
    if (result.name === name && result.kind === entry.kind && isSound(result) && !isStructural(result)) return result;
  } catch {
    // The name leaves no room for the value.
  }
  throw problem;
}

/** Returns a compiler for the rules of one specification. Equal lists are compiled once. */
export function ruleCompiler(): (rules: readonly KeywordRule[] | undefined) => Rules {
  const compiled = new Map<string, Rules>();
  let expressions = 0;
  return (rules) => {
    if (rules === undefined) return (entry) => entry;
    if (rules.length === 0) return () => undefined;
    const known = compiled.get(JSON.stringify(rules));
    if (known) return known;
    expressions += rules.reduce((sum, { selectionPatterns }) => sum + selectionPatterns.length + 1, 0);
    if (expressions > MAX_EXPRESSIONS)
      throw new ArgumentError(`there may be ${MAX_EXPRESSIONS} rules and patterns in all`);
    const steps = rules.map(compileRule);
    // A thousand files of one camera have the same names.
    const names = new Map<string, string | undefined>();
    const apply: Rules = (entry) => {
      const key = `${entry.kind} ${entry.name}`;
      const step = (name: string | undefined, rule: NameRule): string | undefined =>
        name === undefined ? name : rule(entry.kind, name);
      if (!names.has(key)) names.set(key, steps.reduce(step, entry.name));
      const name = names.get(key);
      return name === undefined ? undefined : name === entry.name ? entry : renamed(entry, name);
    };
    compiled.set(JSON.stringify(rules), apply);
    return apply;
  };
}

// ESO's data product specification, and the parts of it that an acquisition's specification has too.
import { hostname } from "node:os";
import { ArgumentError, messageOf } from "../../base/errors.js";
import { isLoopback } from "../../base/hosts.js";
import { parseJsonInput } from "../../base/input/json.js";
import { readTextFile } from "../../base/input/text-file.js";
import { MIB } from "../../base/pixels.js";
import { z } from "../../base/zod.js";
import { CARD_BYTES, splitCards } from "../../fits/header.js";
import { escapedCardsOf, type KeywordInput, keywordList } from "../../fits/keywords.js";
import { entriesOf, isSound } from "./entries.js";
import { type KeywordRule, keywordRules, ruleCompiler } from "./rules.js";

export const MAX_FILES = 200_000;
export const SPECIFICATION_LIMITS = { characters: 256 * MIB, containers: 10 * MAX_FILES };

/** Each of these becomes part of a file's name. */
export const idSchema = z
  .string()
  .regex(
    /^(?!.*\.\.)(\w[\w.:+-]{0,63})?$/,
    "an id has up to 64 letters, digits and _ . : + -, begins with no mark, and holds no ..",
  );
export const prefixSchema = z
  .string()
  .regex(
    /^(?!.*\.\.)(\w[\w.-]{0,63})?$/,
    "a prefix has up to 64 letters, digits and _ . -, begins with no mark, and holds no ..",
  );
export const sourceNameSchema = z
  .string()
  .regex(/^\w[\w-]{0,31}$/, "a source's name has 1 to 32 letters, digits, _ and -");

export const receiversSchema = z
  .array(z.object({ type: z.enum(["olasReceiver"]), path: z.string().min(1).max(4096), host: z.string().optional() }))
  .max(10)
  .default([]);

export const sourceFields = {
  sourceName: sourceNameSchema,
  keywordRules: keywordRules.optional(),
  keywords: keywordList.optional(),
  location: z.string().max(4096).optional(),
};

const source = z.object({
  type: z.enum(["fitsFile", "fitsKeywords"]).default("fitsFile"),
  ...sourceFields,
  /** Where the file of `location` has been brought to. */
  path: z.string().max(4096).optional(),
});

const productSchema = z.object({
  id: z.string().max(200).default(""),
  target: z.object({
    fileId: idSchema.min(1),
    filePrefix: prefixSchema.default(""),
    source: source.optional(),
    /** Ours: how many of the sources win a clash of keywords against the target. */
    rank: z.int().min(0).default(0),
  }),
  /** Ours: for INSTRUME. */
  instrument: z
    .string()
    .regex(/^[ -~]{1,68}$/)
    .optional(),
  sources: z.array(source).max(MAX_FILES).default([]),
  receivers: receiversSchema,
});

export type ProductSpecification = z.input<typeof productSchema>;

export interface MergeSource {
  name: string;
  rules: KeywordRule[] | undefined;
  /** A source has either a file or cards. */
  path?: string;
  cards?: string[];
  /** Its primary HDU is the product's, and its extensions keep their names. */
  isTarget?: boolean;
}

export interface Product {
  fileId: string;
  prefix: string;
  instrument: string | undefined;
  /** The earlier ones win. */
  sources: MergeSource[];
  receivers: string[];
}

export function checkHostIsOurs(host: string): void {
  const names = [hostname(), hostname().split(".")[0]].map((name) => name.toLowerCase());
  const name = host.replace(/^.*@/, "").toLowerCase();
  if (!isLoopback(name) && !names.includes(name)) throw new ArgumentError(`${host.slice(0, 80)} is another host`);
}

/** A location is a path, or `host:/path` where the host is this one. */
export function pathOfLocation(location: string): string {
  const [, host, path = location] = /^([^/\\]{2,}):([/~].*)$/s.exec(location) ?? [];
  if (host) checkHostIsOurs(host);
  if (path === "" || path.includes("\0")) throw new ArgumentError("a fitsFile needs a location");
  return path;
}

/** Besides ESO's forms, it takes a literal keyword of several whole cards, as a long text needs. */
function cardsOfKeyword(keyword: KeywordInput): string[] {
  const { type, value } = keyword;
  const isLong = type === "literalKeyword" && typeof value === "string" && value.length > CARD_BYTES;
  if (isLong && value.length % CARD_BYTES === 0 && entriesOf(splitCards(value)).every(isSound))
    return splitCards(value);
  return splitCards(escapedCardsOf([keyword])[0]);
}

/** Runs a check of one source, and names that source in a refusal. */
export function inSource<Result>(name: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw error instanceof ArgumentError ? new ArgumentError(`source ${name}: ${messageOf(error)}`) : error;
  }
}

export function fileNameOf({ prefix, fileId }: Pick<Product, "prefix" | "fileId">): string {
  return `${prefix}${fileId}.fits`;
}

/** `-` is the standard input. */
export function readProductSpecification(path: string): Product {
  return parseProductSpecification(readTextFile(path === "-" ? 0 : path, SPECIFICATION_LIMITS.characters));
}

export function parseProductSpecification(text: string): Product {
  const { target, instrument, sources, receivers } = parseJsonInput(productSchema, text, SPECIFICATION_LIMITS);
  const compile = ruleCompiler();
  const read = (given: z.output<typeof source>): MergeSource =>
    inSource(given.sourceName, () => {
      const { type, sourceName: name, keywordRules: rules, keywords, location, path } = given;
      compile(rules);
      if (type === "fitsFile" && !keywords) return { name, rules, path: pathOfLocation(path ?? location ?? "") };
      if (type === "fitsKeywords" && keywords && !location && !path)
        return { name, rules, cards: keywords.flatMap(cardsOfKeyword) };
      throw new ArgumentError("a fitsFile has a location, and fitsKeywords has keywords");
    });
  const all = sources.map(read);
  if (target.source?.type === "fitsKeywords") throw new ArgumentError("the target's source has to be a fitsFile");
  if (target.source) all.splice(target.rank, 0, { ...read(target.source), isTarget: true });
  if (all.length === 0) throw new ArgumentError("the specification has no source");
  for (const { host } of receivers) if (host) checkHostIsOurs(host);
  const { fileId, filePrefix: prefix } = target;
  return { fileId, prefix, instrument, sources: all, receivers: receivers.map(({ path }) => path) };
}

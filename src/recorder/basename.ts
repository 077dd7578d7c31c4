// A `basename` may hold keywords in braces, as in `{OBJECT}_{FILTER}`.
import { ArgumentError } from "../base/errors.js";
import { FILE_STEM } from "../base/input/names.js";
import { Header, splitCards } from "../fits/header.js";

const PLACEHOLDER = /\{([\w .-]{1,70})\}/g;
const MAX_CHARACTERS = 100;
/** These come from the first frame, and so cannot be looked for before it. */
const OF_THE_FRAMES = ["DATE", "DATE-OBS", "MJD-OBS", "EXPTIME"];

export const BASENAME_RULE = `${FILE_STEM[1]}; it may also hold a {KEYWORD}`;

export function isBasename(text: string): boolean {
  return text.length <= MAX_CHARACTERS && FILE_STEM[0].test(text.replace(PLACEHOLDER, "_"));
}

export function keywordsIn(basename: string): string[] {
  return [...basename.matchAll(PLACEHOLDER)].map(([, name]) => keywordNamed(name));
}

function keywordNamed(name: string): string {
  return name
    .toUpperCase()
    .replace(/[ .]+/g, " ")
    .trim()
    .replace(/^HIERARCH /, "");
}

/** What may stand in a file's name of each keyword's value. It is empty if the keyword is missing. */
function valuesOf(cards: readonly string[]): (keyword: string) => string {
  const header = new Header(cards.flatMap(splitCards));
  return (keyword) => {
    const value = header.get(keyword) ?? "";
    const text = typeof value === "boolean" ? (value ? "T" : "F") : String(value);
    return text.replace(/[^\w.+-]+|\.{2,}/g, "_").replace(/^[_.]+|[_.]+$/g, "");
  };
}

export function checkKeywordsOf(basename: string, cards: readonly string[]): void {
  const valueFor = valuesOf(cards);
  const missing = keywordsIn(basename).find((keyword) => !OF_THE_FRAMES.includes(keyword) && valueFor(keyword) === "");
  if (missing !== undefined)
    throw new ArgumentError(`the basename ${basename} needs a value for the keyword ${missing}, and there is none`);
}

/** The result is one file's name in its folder, whatever the values are. */
export function withValues(basename: string, cards: readonly string[]): string {
  if (keywordsIn(basename).length === 0) return basename;
  const valueFor = valuesOf(cards);
  const name = basename.replace(PLACEHOLDER, (_, keyword) => valueFor(keywordNamed(keyword)) || "unknown");
  return name.replace(/^(?=\W)/, "_").slice(0, MAX_CHARACTERS);
}

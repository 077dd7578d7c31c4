import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { messageOf } from "../errors.js";

/** The time that a match takes grows with the product of this and the length of the text. */
const MAX_STEPS = 500;

export type LinearRegex = RE2JS;

/** For users' expressions. JavaScript's own engine backtracks, and could take years over one text; RE2 takes linear time. */
export function compileRegex(pattern: string): LinearRegex {
  const engine = (createRequire(import.meta.url)("re2js") as typeof import("re2js")).RE2JS;
  let regex: LinearRegex;
  try {
    regex = engine.compile(pattern, engine.DOTALL);
  } catch (error) {
    throw new Error(messageOf(error).replace("(?s)", ""));
  }
  if (regex.programSize() > MAX_STEPS) throw new Error(`the expression unfolds to more than ${MAX_STEPS} steps`);
  return regex;
}

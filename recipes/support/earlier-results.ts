import { ParamError, type RecipeContext } from "envision-fgf";
import { suggestion } from "../../src/base/input/names.js";

type EarlierResults = RecipeContext["earlierResults"];

/** As `<stage>.<result>`, in the order of `earlierValues`. */
export function namesOf(earlierResults: EarlierResults): string[] {
  return Object.entries(earlierResults).flatMap(([stage, results]) =>
    Object.keys(results).map((result) => `${stage}.${result}`),
  );
}

/** Where a result is in `earlierValues`. `param` is the parameter that names it. */
export function columnOf(earlierResults: EarlierResults, name: string, param: string): number {
  const known = namesOf(earlierResults);
  const column = known.findIndex((each) => each.toLowerCase() === name.trim().toLowerCase());
  if (column >= 0) return column;
  throw new ParamError(param, `no recipe before this one has the result "${name}"${suggestion(name, known)}`);
}

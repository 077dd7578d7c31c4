import { defineRecipe, type FrameShape, ParamError, z } from "envision-fgf";
import { columnOf, namesOf } from "./support/earlier-results.js";

const MAX_RESULTS = 1024;

function namesIn(results: string): string[] {
  return results.split(/[\s,]+/).filter(Boolean);
}

function rowOf(width: number): FrameShape {
  return { width, height: 1, pixelType: "float64" };
}

export default defineRecipe({
  synchronous: true,
  params: {
    results: z.string().default("").describe('Results of the recipes before it, such as "star.dx star.dy"'),
  },

  outputShape: (_input, { results }) => rowOf(Math.max(1, namesIn(results).length)),
  outputPlace: (input) => ({ ...input, orientation: undefined }),
  largestOutput: () => rowOf(MAX_RESULTS),

  /** For each pixel, where its value is among the earlier results. */
  initialise: () => ({ columns: [] as number[] }),

  configure({ params, earlierResults, state }) {
    const known = namesOf(earlierResults);
    const names = namesIn(params.results);
    if (known.length === 0) throw new ParamError("results", "no recipe before this one has any results");
    if (names.length === 0 || names.length > MAX_RESULTS)
      throw new ParamError("results", `results has to name 1 to ${MAX_RESULTS} results, such as "${known[0]}"`);
    state.columns = names.map((name) => columnOf(earlierResults, name, "results"));
  },

  process(_frame, { earlierValues, createOutput, state: { columns } }) {
    const output = createOutput(columns.length, 1, "float64");
    output.orientation = undefined;
    const { pixels } = output;
    const values = earlierValues();
    for (let index = 0; index < columns.length; index++) pixels[index] = values[columns[index]];
  },
});

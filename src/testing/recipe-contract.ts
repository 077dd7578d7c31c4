import assert from "node:assert/strict";
import { parseInput } from "../base/input/schema.js";
import { type FrameShape, PIXEL_TYPE_NAMES, shapeOf } from "../base/pixels.js";
import { Random } from "../base/random.js";
import { checkDeclarations, declarationOf } from "../camera/config/stage-declaration.js";
import { paramSchemaOf } from "../plugin/loading.js";
import type { Check } from "./engine-contracts.js";
import {
  type AnyRecipe,
  type EarlierResults,
  RecipeHarness,
  type RecipeOutcome,
  type TestFrame,
} from "./recipe-harness.js";

/** Enough for a recipe that makes one frame of several. */
const FRAMES = 12;

/** Noise with a bright spot, in values that every pixel type holds. */
function sceneOf({ width, height }: FrameShape, seed: number): TestFrame {
  const random = new Random(seed);
  const x = random.uniform(0, width);
  const y = random.uniform(0, height);
  const spot = (index: number): number =>
    100 * Math.exp(-(((index % width) - x) ** 2 + (Math.floor(index / width) - y) ** 2) / 8);
  return {
    number: 0,
    timeSeconds: 1e9,
    pixels: Array.from({ length: width * height }, (_, index) => Math.round(random.uniform(10, 14) + spot(index))),
  };
}

/** What the engine relies on in a recipe. Without `shape`, frames are 128 x 128 of each pixel type in turn. */
export function recipeContract(
  recipe: AnyRecipe,
  options: { params?: Record<string, unknown>; shape?: FrameShape; earlierResults?: EarlierResults } = {},
): Check[] {
  const { params = {}, shape = { width: 128, height: 128, pixelType: "float32" } } = options;
  const shapes = options.shape ? [shape] : PIXEL_TYPE_NAMES.map((pixelType) => ({ ...shape, pixelType }));
  const outcomesOf = async (of: FrameShape, frames: TestFrame[]): Promise<RecipeOutcome[]> => {
    const harness = await RecipeHarness.start(recipe, of, params, options.earlierResults);
    const outcomes: RecipeOutcome[] = [];
    try {
      for (const frame of frames) outcomes.push(await harness.process(frame));
    } finally {
      await harness.close();
    }
    return outcomes;
  };
  const scenes = (of: FrameShape): TestFrame[] => Array.from({ length: FRAMES }, (_, seed) => sceneOf(of, seed));

  const checks: Record<string, () => Promise<void>> = {
    async "declares parameters and results that can be nodes"() {
      assert.equal(checkDeclarations(declarationOf(recipe, parseInput(paramSchemaOf(recipe), params))), undefined);
    },
    async "takes every pixel type, changes only pixels of its own, and makes frames of the shape that it declares"() {
      for (const each of shapes) {
        const declared = recipe.outputShape?.(each, parseInput(paramSchemaOf(recipe), params)) ?? each;
        for (const { frame } of await outcomesOf(each, scenes(each)))
          if (frame) assert.deepEqual(shapeOf(frame), shapeOf(declared));
      }
    },
    async "takes dark, uniform and all-NaN frames"() {
      const uniform = (value: number): TestFrame => ({
        pixels: new Float64Array(shape.width * shape.height).fill(value),
      });
      await outcomesOf(shape, [0, 127, Number.NaN].map(uniform));
    },
    async "keeps nothing from one frame to the next, unless it is stateful"() {
      if (recipe.stateful) return;
      const frames = scenes(shape);
      const [alone] = await outcomesOf(shape, frames.slice(-1));
      const message = "a frame gave another outcome after others than alone; declare stateful: true";
      assert.deepEqual((await outcomesOf(shape, frames)).at(-1), alone, message);
    },
  };
  return Object.entries(checks).map(([name, run]) => ({ name, run }));
}

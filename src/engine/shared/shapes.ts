import { byteLengthOf, type FrameShape, pixelCountOf } from "../../base/pixels.js";
import type { StageShapes } from "../../plugin/plugin.js";
import type { Recipe } from "../../plugin/recipe.js";
import type { Params } from "./spec.js";

export interface RecipeShapes {
  /** What the next stage is told. */
  next: StageShapes;
  /** The size of the recipe's own slots; 0 if it needs none. */
  slotBytes: number;
}

function larger(one: FrameShape, other: FrameShape): FrameShape {
  const [most, least] = pixelCountOf(one) >= pixelCountOf(other) ? [one, other] : [other, one];
  const widened = { ...most, pixelType: least.pixelType };
  return byteLengthOf(least) > byteLengthOf(most) ? widened : most;
}

export function shapesAfter(recipe: Recipe, params: Params, enabled: boolean, input: StageShapes): RecipeShapes {
  if (!recipe.outputShape)
    return { next: input, slotBytes: recipe.changesPixels ? byteLengthOf(input.largestFrame) : 0 };
  const largestOutput = recipe.largestOutput?.(input.largestFrame) ?? recipe.outputShape(input.largestFrame, params);
  return {
    next: {
      expectedFrame:
        enabled || recipe.blocksWhenDisabled ? recipe.outputShape(input.expectedFrame, params) : input.expectedFrame,
      // While the recipe is disabled, its input goes on.
      largestFrame: larger(largestOutput, input.largestFrame),
    },
    slotBytes: byteLengthOf(largestOutput),
  };
}

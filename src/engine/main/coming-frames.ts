import { type ComingFrames, UPRIGHT } from "../../base/geometry.js";
import type { CameraInfo } from "../../plugin/adapter.js";
import { importPlugin } from "../../plugin/loading.js";
import type { Recipe } from "../../plugin/recipe.js";
import { type ActualSetup, inForce, type Params, type PipelineSpec, type StageSpec } from "../shared/spec.js";

function afterRecipe(recipe: Recipe, params: Params, input: ComingFrames): ComingFrames {
  if (!recipe.outputShape) return input;
  const { width, height, pixelType } = recipe.outputShape(input, params);
  // A recipe that does not say where its frames lie may put them anywhere.
  const place = recipe.outputPlace?.(input, params);
  return { ...input, ...place, width, height, pixelType, isCertain: input.isCertain && place !== undefined };
}

/** What each stage would be given under a setup of the camera. */
export async function comingFramesOf(
  pipelines: readonly PipelineSpec[],
  camera: CameraInfo,
  { shape, exposureSeconds, offsetX, offsetY, binX, binY }: ActualSetup,
): Promise<Map<StageSpec, ComingFrames>> {
  const isCertain = camera.describesFrames !== true;
  const coming = new Map<StageSpec, ComingFrames>();
  for (const pipeline of pipelines) {
    let frames: ComingFrames = {
      ...shape,
      exposureSeconds,
      offsetX,
      offsetY,
      binX,
      binY,
      orientation: UPRIGHT,
      isCertain,
    };
    for (const stage of pipeline.recipes) {
      coming.set(stage, frames);
      // The stages behind a recipe that blocks get either its frames or none.
      if (inForce(pipeline, stage).enabled || stage.blocksWhenDisabled)
        frames = afterRecipe(await importPlugin("recipe", stage.url), stage.params, frames);
    }
    for (const stage of pipeline.publishers) coming.set(stage, frames);
  }
  return coming;
}

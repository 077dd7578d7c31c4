// The unit of the pixels along a pipeline. "" is one that is unknown.
import type { CameraInfo } from "../../plugin/adapter.js";
import { importPlugin } from "../../plugin/loading.js";
import type { Recipe } from "../../plugin/recipe.js";
import { type PipelineSpec, type StageSpec, stagesOf } from "../shared/spec.js";

export function cameraUnitOf({ unit, describesFrames, pixelType }: CameraInfo): string {
  // A stream of floats may carry anything, such as slopes.
  return unit ?? (describesFrames && pixelType.startsWith("float") ? "" : "adu");
}

export function makesPixels({ outputShape, changesPixels }: Recipe): boolean {
  return outputShape !== undefined || changesPixels === true;
}

/** Undefined where its frames keep the unit of its input. */
export function newUnitOf(recipe: Recipe): string | undefined {
  return !makesPixels(recipe) || recipe.outputUnit === "input" ? undefined : (recipe.outputUnit ?? "");
}

export async function unitBefore(stage: StageSpec, pipeline: PipelineSpec, camera: CameraInfo): Promise<string> {
  let unit = cameraUnitOf(camera);
  for (const { url, enabled } of pipeline.recipes.slice(0, stagesOf(pipeline).indexOf(stage)))
    if (enabled) unit = newUnitOf(await importPlugin("recipe", url)) ?? unit;
  return unit;
}

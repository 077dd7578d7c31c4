import { CAMERA, STAGE } from "../shared/counter-layouts.js";
import type { PipelineSpec } from "../shared/spec.js";
import type { Counters } from "./counters.js";

const OUTCOMES: number[] = [STAGE.frames, STAGE.skipped, STAGE.failed, STAGE.consumed, STAGE.bypassed];

/** For each stage's path, the frames that were passed on to it less those that it has counted. */
export function uncountedFrames(pipelines: readonly PipelineSpec[], counters: Counters): Map<string, number> {
  const uncounted = new Map<string, number>();
  for (const { recipes, publishers } of pipelines) {
    let passed = counters.camera[CAMERA.total];
    for (const { kind, path } of [...recipes, ...publishers]) {
      const stage = counters.stage(path);
      uncounted.set(path, passed - OUTCOMES.reduce((sum, outcome) => sum + stage[outcome], 0));
      if (kind === "recipe") passed = stage[STAGE.frames];
    }
  }
  return uncounted;
}

import { type Books, CAMERA, STAGE } from "./counters.js";
import type { PipelineSpec } from "./spec.js";

const OUTCOMES: number[] = [STAGE.frames, STAGE.skipped, STAGE.failed, STAGE.consumed, STAGE.bypassed];

/** For each stage's path, the frames that were passed on to it less those that it has counted. */
export function uncountedFrames(pipelines: readonly PipelineSpec[], books: Books): Map<string, number> {
  const uncounted = new Map<string, number>();
  for (const { recipes, publishers } of pipelines) {
    let passed = books.camera[CAMERA.total];
    for (const { kind, path } of [...recipes, ...publishers]) {
      const counters = books.stage(path);
      uncounted.set(path, passed - OUTCOMES.reduce((sum, outcome) => sum + counters[outcome], 0));
      if (kind === "recipe") passed = counters[STAGE.frames];
    }
  }
  return uncounted;
}

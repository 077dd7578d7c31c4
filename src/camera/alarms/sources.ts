// What a camera's alarm rules read, and when that means nothing.

import { STAGE } from "../../engine/shared/counter-layouts.js";
import { inForce } from "../../engine/shared/spec.js";
import type { AlarmDefinition, AlarmInput, AlarmSources } from "../../service/alarms/sources.js";
import type { Needs } from "../core.js";
import type { NodeValues } from "../nodes/node-values.js";
import type { State } from "../states.js";

type Camera = Needs<"settings" | "counters" | "state" | "engine">;

/** In these states nobody expects the camera to answer. */
const UNCONNECTED: State[] = ["notReady", "initialising", "exiting"];

/** For each result's node, whether it rests: its recipe has had no frame in this acquisition, or gets none now. */
function restOfResults(camera: Camera): Map<string, () => boolean> {
  const entries = camera.settings.engine.pipelines.flatMap((pipeline) =>
    pipeline.recipes.flatMap((recipe) => {
      /** How many frames had passed when it was last seen disabled. The results of those are NaN. */
      let framesWhileDisabled: number | undefined;
      const isResting = (): boolean => {
        const counts = camera.counters.stage(recipe.path);
        const frames = counts[STAGE.frames] + counts[STAGE.failed] + counts[STAGE.consumed];
        if (!inForce(pipeline, recipe).enabled) framesWhileDisabled = frames;
        const isMeasuring = camera.state === "acquiring" && camera.engine?.groupOf(recipe)?.hasResults(recipe);
        return !isMeasuring || frames === framesWhileDisabled;
      };
      return recipe.results.map((name) => [`pipe.${recipe.path}.${name}`, isResting] as const);
    }),
  );
  return new Map(entries);
}

/** Call it once `values` has the nodes. */
export function alarmSourcesOf(camera: Camera, values: NodeValues, builtIns: AlarmDefinition[]): AlarmSources {
  const results = restOfResults(camera);
  return {
    builtIns,
    rules: camera.settings.alarmRules,
    inputOf(path): AlarmInput {
      const variable = values.find(path);
      if (variable && !variable.fetch) return { read: variable.read, isResting: results.get(path) };
      return { fetch: async () => values.read(path), isResting: () => UNCONNECTED.includes(camera.state) };
    },
  };
}

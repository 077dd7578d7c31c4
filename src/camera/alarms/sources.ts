// What a camera's alarm rules read, and when that means nothing.
import { STAGE } from "../../engine/shared/counter-layouts.js";
import { inForce } from "../../engine/shared/spec.js";
import type { AlarmInput, AlarmSources } from "../../service/alarms/sources.js";
import type { Controller } from "../controller.js";
import type { State } from "../states.js";
import { builtInAlarms } from "./built-in.js";

/** In these states nobody expects the camera to answer. */
const UNCONNECTED: State[] = ["notReady", "initialising", "exiting"];

/** For each result's node, whether it rests: its recipe has had no frame in this acquisition, or gets none now. */
function restOfResults(app: Controller): Map<string, () => boolean> {
  const entries = app.settings.engine.pipelines.flatMap((pipeline) =>
    pipeline.recipes.flatMap((recipe) => {
      /** How many frames had passed when it was last seen disabled. The results of those are NaN. */
      let framesWhileDisabled: number | undefined;
      const isResting = (): boolean => {
        const counts = app.counters.stage(recipe.path);
        const frames = counts[STAGE.frames] + counts[STAGE.failed] + counts[STAGE.consumed];
        if (!inForce(pipeline, recipe).enabled) framesWhileDisabled = frames;
        const isMeasuring = app.state === "acquiring" && app.engine?.groupOf(recipe)?.hasResults(recipe);
        return !isMeasuring || frames === framesWhileDisabled;
      };
      return recipe.results.map((name) => [`pipe.${recipe.path}.${name}`, isResting] as const);
    }),
  );
  return new Map(entries);
}

/** Call it once `app.values` has the nodes. */
export function alarmSourcesOf(app: Controller): AlarmSources {
  const results = restOfResults(app);
  return {
    builtIns: builtInAlarms(app),
    rules: app.settings.alarmRules,
    inputOf(path): AlarmInput {
      const variable = app.values.find(path);
      if (variable && !variable.fetch) return { read: variable.read, isResting: results.get(path) };
      return { fetch: async () => app.values.read(path), isResting: () => UNCONNECTED.includes(app.state) };
    },
  };
}

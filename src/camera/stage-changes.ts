import { isDeepStrictEqual } from "node:util";
import { StateError } from "../base/errors.js";
import type { ComingFrames } from "../base/geometry.js";
import type { Engine } from "../engine/main/engine.js";
import { UnfitStageError } from "../engine/shared/plugin-error.js";
import { Readout } from "../engine/shared/readout.js";
import type { ActualSetup, PipelineSpec, StageSettings, StageSpec } from "../engine/shared/spec.js";
import { stagesOf } from "../engine/shared/spec.js";
import { isFileParam } from "../plugin/params.js";
import type { Controls } from "./config/controls.js";
import type { Settings } from "./config/settings.js";
import type { Needs } from "./core.js";

/** New values for a stage's spec, or for a pipeline's. */
export type StageChange =
  | { stage: StageSpec; values: Partial<Pick<StageSettings, "enabled" | "delaySeconds" | "params">> }
  | { pipeline: PipelineSpec; values: { enabled: boolean } };

type Camera = Needs<"engine" | "controls" | "settings" | "state">;

/** The setup that the next Setup or Start would bring, or the one in force if the `ctrl` values contradict each other. */
export function pendingSetup(controls: Controls, engine: Engine): ActualSetup {
  const { camera: chip, actual: inForce } = engine.current;
  if (!controls.isConsistent) return inForce;
  const { actual, shape } = new Readout(chip, controls.toSetup(chip), { pixelType: inForce.shape.pixelType });
  return { ...actual, shape };
}

/** The frames that come to each enabled stage: those of the acquisition, or else those of the next Start. */
async function framesOfEnabled(
  { controls, settings, state }: Camera,
  engine: Engine,
): Promise<Map<StageSpec, ComingFrames>> {
  const coming = await engine.comingFrames(state === "acquiring" ? undefined : pendingSetup(controls, engine));
  const enabled = settings.engine.pipelines.flatMap((pipeline) => (pipeline.enabled ? stagesOf(pipeline) : []));
  return new Map([...coming].filter(([stage]) => stage.enabled && enabled.includes(stage)));
}

/** Says what would mend a stage that is unfit for its frames. */
function withRemedy(error: unknown, settings: Settings): unknown {
  if (!(error instanceof UnfitStageError)) return error;
  const { path = "", param = "", message } = error;
  const schema = settings.declarations.get(path)?.params[param];
  const remedy =
    schema && isFileParam(schema)
      ? `give it another ${param}, or clear that with: fgfClient set pipe.${path}.${param}=`
      : `change that, or disable it with: fgfClient set pipe.${path}.enabled=false`;
  return new StateError(`${path} would fail on every frame: ${message}; ${remedy}`);
}

/**
 * Makes the changes together, and tells the workers. If they switch anything on or off, each stage that is to get other
 * frames is asked as at a Setup. If any stage refuses, all is as before: `beforeUndo` may first put back the `ctrl`
 * values that the stages' former parameters need. It returns what takes the changes back. Call it in turn.
 */
export async function changeStages(
  camera: Camera,
  changes: StageChange[],
  beforeUndo?: () => void,
): Promise<() => Promise<void>> {
  const { engine, controls } = camera;
  const specs = changes.map((change) => ("stage" in change ? change.stage : change.pipeline));
  const stages = changes.flatMap((change) => ("stage" in change ? change.stage : stagesOf(change.pipeline)));
  const formers = specs.map((spec) => ({ ...spec }));
  const undo = async (): Promise<void> => {
    for (const [index, spec] of specs.entries()) Object.assign(spec, formers[index]);
    await engine?.apply(stages, pendingSetup(controls, engine));
  };
  const before = engine && (await framesOfEnabled(camera, engine));
  for (const [index, spec] of specs.entries()) Object.assign(spec, changes[index].values);
  if (!engine) return undo;
  // Parameters may pass through values that do not suit each other, as when a binning and then its dark are changed.
  const isChecked = specs.some(({ enabled }, index) => enabled !== formers[index].enabled);
  const asked = new Map<StageSpec, ComingFrames>();
  try {
    for (const [stage, frames] of isChecked ? await framesOfEnabled(camera, engine) : [])
      if (stage.checksFrames && frames.isCertain && !isDeepStrictEqual(frames, before?.get(stage)))
        asked.set(stage, frames);
    await engine.apply(stages, pendingSetup(controls, engine), asked);
    return undo;
  } catch (error) {
    beforeUndo?.();
    await undo().catch(() => {});
    // A stage may have prepared for the frames that it was asked about, as `shm` makes its file.
    await engine.checkFrames([...asked.keys()]).catch(() => {});
    throw withRemedy(error, camera.settings);
  }
}

/** Throws if one of the stages is sure to fail on every frame of the setup in force, and says what would mend that. */
export async function checkStages(engine: Engine, settings: Settings, stages?: StageSpec[]): Promise<void> {
  await engine.checkFrames(stages).catch((error) => {
    throw withRemedy(error, settings);
  });
}

import { UserError } from "../base/errors.js";
import type { Engine } from "../engine/main/engine.js";
import { PluginError } from "../engine/main/plugin-error.js";
import { Readout } from "../engine/shared/readout.js";
import type { ActualSetup, StageSpec } from "../engine/shared/spec.js";
import type { CameraInfo } from "../plugin/adapter.js";
import { isFileParam } from "../plugin/params.js";
import type { Settings } from "./config/settings.js";
import type { Controls } from "./controls.js";

/** What a change of stages needs of the camera. */
interface Subject {
  engine: Engine | undefined;
  controls: Controls;
  setups: { noteChange(): Promise<void> };
}

/** The setup that the next Setup or Start would bring, or the one in force if the `ctrl` values contradict each other. */
export function pendingSetup(controls: Controls, engine: Engine): ActualSetup {
  const [chip, inForce] = [engine.camera as CameraInfo, engine.actual as ActualSetup];
  if (!controls.isConsistent) return inForce;
  const { actual, shape } = new Readout(chip, controls.toSetup(chip), { pixelType: inForce.shape.pixelType });
  return { ...actual, shape };
}

/**
 * Changes a stage's spec or a pipeline's, and tells the workers of `stages`. If one refuses, all is as before. Call it
 * in turn among the commands.
 */
export async function changeStages<Spec extends object>(
  { engine, controls, setups }: Subject,
  spec: Spec,
  changes: Partial<Spec>,
  stages: StageSpec[],
): Promise<void> {
  const apply = async (): Promise<void> => engine?.apply(stages, pendingSetup(controls, engine));
  const former = { ...spec };
  Object.assign(spec, changes);
  try {
    await apply();
  } catch (error) {
    Object.assign(spec, former);
    await apply().catch(() => {});
    throw error;
  } finally {
    await setups.noteChange();
  }
}

/** Throws if one of the stages is sure to fail on every frame of the setup in force, and says what would mend that. */
export async function checkStages(engine: Engine, { declarations }: Settings, stages?: StageSpec[]): Promise<void> {
  try {
    await engine.checkFrames(stages);
  } catch (error) {
    if (!(error instanceof PluginError)) throw error;
    const { path = "", param = "", message } = error;
    const schema = declarations.get(path)?.params[param];
    const remedy =
      schema && isFileParam(schema)
        ? `give it another ${param}, or clear that with: fgfClient set pipe.${path}.${param}=`
        : `change that, or disable it with: fgfClient set pipe.${path}.enabled=false`;
    throw new UserError(`${path} would fail on every frame: ${message}; ${remedy}`);
  }
}

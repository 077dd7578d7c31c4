// Puts a setup in force, whole or not at all.

import { isDeepStrictEqual } from "node:util";
import { messageOf, StateError, UserError } from "../../base/errors.js";
import { keysOf, required } from "../../base/types.js";
import { PluginError } from "../../engine/shared/plugin-error.js";
import { stagesOf } from "../../engine/shared/spec.js";
import { userVariablesOf } from "../../opcua/namespace/envision-namespace.js";
import type { Settings } from "../config/settings.js";
import type { Setup } from "../config/setup-reader.js";
import { userVariable } from "../nodes/user-nodes.js";
import type { StageChange } from "../stage-changes.js";
import { changeStages } from "../stage-changes.js";
import type { SetupCamera } from "./capture.js";

/** What has been changed so far, and how to take each change back. */
type Undoing = { what: string; undo(): unknown }[];

async function naming<Result>(what: string, change: () => Promise<Result>): Promise<Result> {
  try {
    return await change();
  } catch (error) {
    throw new UserError(`${what}: ${messageOf(error)}`, { cause: error });
  }
}

function noFormerValue(): never {
  throw new Error("its former value could not be read");
}

function stageChangesOf({ engine }: Settings, blocks: Setup["blocks"]): StageChange[] {
  const changes: StageChange[] = [];
  for (const pipeline of engine.pipelines) {
    const { enabled = pipeline.enabled } = blocks.get(pipeline.name) ?? {};
    if (enabled !== pipeline.enabled) changes.push({ pipeline, values: { enabled } });
    for (const stage of stagesOf(pipeline)) {
      const { enabled = stage.enabled, delay = stage.delaySeconds, ...given } = blocks.get(stage.path) ?? {};
      const differing = Object.entries(given).filter(([name, value]) => value !== stage.params[name]);
      const values = { enabled, delaySeconds: delay, params: { ...stage.params, ...Object.fromEntries(differing) } };
      if (!isDeepStrictEqual({ ...stage, ...values }, stage)) changes.push({ stage, values });
    }
  }
  return changes;
}

/** The stages see the new `ctrl` values and each other's new parameters, since a dark may fit only the new window. */
async function applyDcs(camera: SetupCamera, { controls, blocks }: Setup, undoing: Undoing): Promise<void> {
  const { values } = camera.controls;
  const chip = camera.engine?.camera;
  const formerControls = Object.fromEntries(keysOf(controls).map((name) => [name, values[name]]));
  let undoStages: (() => Promise<void>) | undefined;
  const undo = async (): Promise<void> => {
    Object.assign(values, formerControls);
    await undoStages?.();
  };
  undoing.push({ what: "the stages", undo });
  Object.assign(values, controls);
  if (chip && Object.keys(controls).length > 0) camera.controls.fitTo(chip).toSetup(chip);
  undoStages = await changeStages(camera, stageChangesOf(camera.settings, blocks), () =>
    Object.assign(values, formerControls),
  ).catch((error) => {
    throw error instanceof PluginError ? new UserError(`${error.path}: ${error.message}`, { cause: error }) : error;
  });
}

async function applyDevice({ engine }: SetupCamera, { device }: Setup, undoing: Undoing): Promise<void> {
  for (const [name, value] of device) {
    const what = `device.${name}`;
    if (!engine) throw new StateError(`${what}: the camera is not connected`);
    const former = await naming(what, () => engine.restore(name, value));
    undoing.push({ what, undo: () => engine.restore(name, String(former ?? noFormerValue())) });
  }
}

async function applyNodes(camera: SetupCamera, { nodes }: Setup, undoing: Undoing, writesAll: boolean): Promise<void> {
  const specs = new Map(userVariablesOf(camera.settings.namespace).map((spec) => [spec.path, spec]));
  for (const [path, value] of nodes) {
    const node = userVariable(camera, required(specs.get(path), path));
    const isUnreadable = node.access === "Write" && !camera.userValues.has(path);
    const former = node.fetch ? await node.fetch().catch(() => undefined) : node.read();
    if (!writesAll && !isUnreadable && isDeepStrictEqual(former, value)) continue;
    await naming(path, async () => node.write?.(value));
    undoing.push({ what: path, undo: () => node.write?.(former ?? noFormerValue()) });
  }
}

export interface ApplyOptions {
  /** Also write the nodes that have their values already, so that a reconnect writes them again. */
  writesAll?: boolean;
  /** Give the camera the `ctrl` values at once. It must not be acquiring. */
  setsUp?: boolean;
}

/** Call it in turn among the commands. If it throws, all is as before, or the error says what is not. */
export async function applySetup(camera: SetupCamera, setup: Setup, options: ApplyOptions = {}): Promise<void> {
  const undoing: Undoing = [];
  const { engine } = camera;
  try {
    await applyDcs(camera, setup, undoing);
    await applyDevice(camera, setup, undoing);
    await applyNodes(camera, setup, undoing, options.writesAll === true);
    if (options.setsUp && engine?.camera) await engine.setup(camera.controls.toSetup(engine.camera));
  } catch (error) {
    const remarks = [messageOf(error)];
    for (const { what, undo } of undoing.reverse()) {
      await naming(`${what} could not be put back`, async () => undo()).catch((each) => remarks.push(messageOf(each)));
    }
    throw new UserError([...remarks, ...(remarks.length === 1 ? ["nothing was changed"] : [])].join("; "), {
      cause: error,
    });
  }
}

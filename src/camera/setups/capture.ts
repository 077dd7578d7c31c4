// Takes a setup from what is in force.

import { stagesOf } from "../../engine/shared/spec.js";
import type { RepeatableWrite } from "../../engine/shared/write-log.js";
import { userVariablesOf } from "../../opcua/namespace/envision-namespace.js";
import type { VariableSpec } from "../../opcua/namespace/nodes.js";
import { isFileParam, isFixedParam, isSecretParam } from "../../plugin/params.js";
import { shortNameOf } from "../../service/access/permitted-file.js";
import type { ControlValues } from "../config/controls.js";
import type { Settings } from "../config/settings.js";
import { declarationIn } from "../config/settings.js";
import type { Setup } from "../config/setup-reader.js";
import type { Needs } from "../core.js";
import type { UserNodeCamera } from "../nodes/user-nodes.js";
import { boundLabelOf, userVariable } from "../nodes/user-nodes.js";

export type SetupCamera = UserNodeCamera & Needs<"controls" | "engine" | "state">;

/** While the `ctrl` values contradict each other, as they may between two writes, the last window that was set up counts. */
function controlsOf({ controls, engine }: SetupCamera): ControlValues {
  if (controls.isConsistent || !engine?.wanted) return { ...controls.values };
  const { offsetX: nOffsetX, offsetY: nOffsetY, width: nWidth, height: nHeight, binX, binY } = engine.wanted;
  return { ...controls.values, nOffsetX, nOffsetY, nWidth, nHeight, nBinX: binX, nBinY: binY };
}

function blocksOf(settings: Settings): Setup["blocks"] {
  const { engine, addedForPage } = settings;
  const blocks: Setup["blocks"] = new Map();
  for (const pipeline of engine.pipelines) {
    blocks.set(pipeline.name, { enabled: pipeline.enabled });
    for (const stage of stagesOf(pipeline)) {
      const { path, enabled, delaySeconds: delay, params } = stage;
      const schemas = Object.entries(declarationIn(settings, stage).params);
      const open = schemas.filter(([, schema]) => !isFixedParam(schema) && !isSecretParam(schema));
      blocks.set(path, { enabled, delay, ...Object.fromEntries(open.map(([name]) => [name, params[name]])) });
    }
  }
  // With them, the setup would not load in a server that has no page.
  for (const path of addedForPage) blocks.delete(path);
  return blocks;
}

function savedVariablesOf({ namespace, engine }: Settings): VariableSpec[] {
  const isSecret = ({ label = "" }: VariableSpec): boolean => engine.camera.secretParams.includes(label);
  return userVariablesOf(namespace).filter((spec) => spec.access !== "Read" && !isSecret(spec));
}

/** Each write after the selectors that it was made under, unless those stand so already. */
function withSelectors(writes: RepeatableWrite[]): Setup["device"] {
  const device: Setup["device"] = [];
  const latest = new Map<string, string>();
  for (const { selection, name, value } of writes) {
    const changed = (selection ?? []).filter(([selector, state]) => latest.get(selector) !== String(state));
    const isRepeated = changed.length === 0 && String(device.at(-1)) === String([name, value]);
    for (const [each, given] of isRepeated ? [] : [...changed, [name, value] as const]) {
      device.push([each, String(given)]);
      latest.set(each, String(given));
    }
  }
  return device;
}

/** It asks the camera nothing, so it also works when the camera is gone. */
export function captureSetup(camera: SetupCamera): Setup {
  const { settings, engine, userValues } = camera;
  const variables = savedVariablesOf(settings);
  const nodes: Setup["nodes"] = new Map();
  for (const spec of variables)
    if (boundLabelOf(settings, spec) === undefined) nodes.set(spec.path, userValues.get(spec.path) ?? spec.value);

  const nodeOf = ({ name, isLabel }: RepeatableWrite): VariableSpec | undefined =>
    isLabel ? variables.find((spec) => boundLabelOf(settings, spec) === name) : undefined;
  const isInForce = (write: RepeatableWrite): boolean => engine?.writes.isLatest(write) === true;
  const writes = (engine?.writes.entries ?? []).filter(
    ({ name }) => !settings.engine.camera.secretParams.includes(name),
  );
  // Nodes are loaded after `device`. So a write through a node counts as one to the device if a later one there, or
  // a selector, depends on its place in the order.
  const lastOrdered = writes.findLastIndex(
    (write) => write.selection && (!nodeOf(write) || write.selection.length > 0 || !isInForce(write)),
  );
  const ordered = writes.filter((write, index) => write.selection && index <= lastOrdered);
  for (const write of writes.filter((each) => isInForce(each) && !ordered.includes(each))) {
    const spec = nodeOf(write);
    if (spec) nodes.set(spec.path, write.value);
  }
  return { controls: controlsOf(camera), blocks: blocksOf(settings), nodes, device: withSelectors(ordered) };
}

/** Adds the values of the camera's nodes that nobody has written, so that a load takes later writes to them back. */
export async function captureWithUnwritten(camera: SetupCamera): Promise<Setup> {
  const setup = captureSetup(camera);
  if (!camera.engine || camera.state === "error") return setup;
  const written = new Set(setup.device.map(([name]) => name));
  for (const spec of savedVariablesOf(camera.settings)) {
    if (setup.nodes.has(spec.path) || written.has(boundLabelOf(camera.settings, spec) ?? "")) continue;
    // A camera hides some of its parameters while others are set as they are. Those have no value to keep.
    const value = await userVariable(camera, spec)
      .fetch?.()
      .catch(() => undefined);
    if (value !== undefined) setup.nodes.set(spec.path, value);
  }
  return setup;
}

/** Names the stages' files from the data root or the configuration's folder, so that the setup can move with them. */
export function withMovableFiles(setup: Setup, settings: Settings): Setup {
  const blocks = new Map(setup.blocks);
  for (const [path, block] of setup.blocks) {
    const files = Object.entries(settings.declarations.get(path)?.params ?? {}).flatMap(([name, schema]) => {
      const file = block[name];
      return isFileParam(schema) && typeof file === "string" && file
        ? [[name, shortNameOf(file, settings.folders)]]
        : [];
    });
    blocks.set(path, { ...block, ...Object.fromEntries(files) });
  }
  return { ...setup, blocks };
}

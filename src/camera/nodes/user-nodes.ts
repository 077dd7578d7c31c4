import { messageOf } from "../../base/errors.js";
import { labelOf } from "../../opcua/namespace/labels.js";
import type { LiveNode, LiveVariable, MethodSpec, NodeSpec, VariableSpec } from "../../opcua/namespace/nodes.js";
import { fitValue, parseValue, type ScalarType, type Value, zeroOf } from "../../opcua/namespace/values.js";
import { findPermittedFile } from "../../service/access/permitted-file.js";
import type { Settings } from "../config/settings.js";
import type { Needs, NoteChange } from "../core.js";

export type UserNodeCamera = Needs<"settings" | "userValues" | "device">;

/** A camera's own parameters may come as text, or as another type than the node's. */
function fromAdapter(type: ScalarType, value: unknown): Value {
  try {
    return fitValue({ type }, value);
  } catch (error) {
    if (typeof value === "object" || value === undefined) throw error;
    return parseValue({ type }, String(value));
  }
}

function storingVariable(camera: UserNodeCamera, spec: VariableSpec): LiveVariable {
  return {
    ...spec,
    read: () => camera.userValues.get(spec.path) ?? spec.value,
    write: (value) => void camera.userValues.set(spec.path, value),
  };
}

function boundVariable(camera: UserNodeCamera, spec: VariableSpec, label: string): LiveVariable {
  let last = spec.value;
  const { fileLabels, folders } = camera.settings;
  const permitted = (value: Value): Value =>
    value !== "" && fileLabels.includes(label) ? findPermittedFile(String(value), folders) : value;
  const fetch = async (): Promise<Value> => {
    if (camera.settings.engine.camera.secretParams.includes(label)) return zeroOf(spec.type);
    last = fromAdapter(spec.type, (await camera.device.acquisition.call("readLabel", label)) ?? last);
    return last;
  };
  return {
    ...spec,
    read: () => last,
    fetch: spec.access === "Write" ? undefined : fetch,
    write: (value) => camera.device.write("writeLabel", label, permitted(value)),
  };
}

function boundMethod(camera: UserNodeCamera, spec: MethodSpec, label: string): LiveNode {
  const { outputs } = spec;
  const call = async (inputs: Value[]): Promise<Value[]> => {
    const result = await camera.device.acquisition.call("callLabel", label, inputs);
    const results = outputs.length > 1 && Array.isArray(result) ? result : [result];
    return outputs.map(({ name, type }, index) => {
      try {
        return fromAdapter(type, results[index]);
      } catch (error) {
        throw new Error(`the adapter's output ${name}: ${messageOf(error)}`);
      }
    });
  };
  return { ...spec, call };
}

/** The label under which the adapter serves a user's node, or undefined if the node only stores its value. */
export function boundLabelOf({ servesLabels }: Settings, spec: NodeSpec): string | undefined {
  return servesLabels ? labelOf(spec) : undefined;
}

export function userVariable(camera: UserNodeCamera, spec: VariableSpec, noteChange?: NoteChange): LiveVariable {
  const label = boundLabelOf(camera.settings, spec);
  const variable = label === undefined ? storingVariable(camera, spec) : boundVariable(camera, spec, label);
  const write = async (value: Value): Promise<void> => {
    await variable.write?.(value);
    await noteChange?.();
  };
  return { ...variable, write };
}

/** Binds a node of a user's namespace file that is not a standard one. */
export function userNode(camera: UserNodeCamera, spec: NodeSpec, noteChange: NoteChange): LiveNode {
  if (spec.kind === "variable") return userVariable(camera, spec, noteChange);
  const label = boundLabelOf(camera.settings, spec);
  return label === undefined
    ? { ...spec, call: () => spec.outputs.map(({ type }) => zeroOf(type)) }
    : boundMethod(camera, spec, label);
}

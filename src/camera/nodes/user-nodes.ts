import { messageOf } from "../../base/errors.js";
import { labelOf } from "../../opcua/namespace/labels.js";
import type { LiveNode, LiveVariable, MethodSpec, NodeSpec, VariableSpec } from "../../opcua/namespace/nodes.js";
import { fitValue, parseValue, type ScalarType, type Value, zeroOf } from "../../opcua/namespace/values.js";
import { findPermittedFile } from "../../service/permitted-file.js";
import type { Settings } from "../config/settings.js";
import type { Controller } from "../controller.js";

/** A camera's own parameters may come as text, or as another type than the node's. */
function fromAdapter(type: ScalarType, value: unknown): Value {
  try {
    return fitValue({ type }, value);
  } catch (error) {
    if (typeof value === "object" || value === undefined) throw error;
    return parseValue({ type }, String(value));
  }
}

function storingVariable(app: Controller, spec: VariableSpec): LiveVariable {
  return {
    ...spec,
    read: () => app.userValues.get(spec.path) ?? spec.value,
    write(value: Value): Promise<void> {
      app.userValues.set(spec.path, value);
      return app.setups.noteChange();
    },
  };
}

function boundVariable(app: Controller, spec: VariableSpec, label: string): LiveVariable {
  let last = spec.value;
  const { fileLabels, folders } = app.settings;
  const permitted = (value: Value): Value =>
    value !== "" && fileLabels.includes(label) ? findPermittedFile(String(value), folders) : value;
  const fetch = async (): Promise<Value> => {
    if (app.settings.engine.camera.secretParams.includes(label)) return zeroOf(spec.type);
    last = fromAdapter(spec.type, (await app.device.call("readLabel", label)) ?? last);
    return last;
  };
  return {
    ...spec,
    read: () => last,
    fetch: spec.access === "Write" ? undefined : fetch,
    write: (value) => app.writeToDevice("writeLabel", label, permitted(value)),
  };
}

function boundMethod(app: Controller, spec: MethodSpec, label: string): LiveNode {
  const { outputs } = spec;
  const call = async (inputs: Value[]): Promise<Value[]> => {
    const result = await app.device.call("callLabel", label, inputs);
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

/** Binds a node of a user's namespace file that is not a standard one. */
export function userNode(app: Controller, spec: NodeSpec): LiveNode {
  const label = boundLabelOf(app.settings, spec);
  if (spec.kind === "variable")
    return label === undefined ? storingVariable(app, spec) : boundVariable(app, spec, label);
  return label === undefined
    ? { ...spec, call: () => spec.outputs.map(({ type }) => zeroOf(type)) }
    : boundMethod(app, spec, label);
}

import type { z } from "../../base/zod.js";
import type { StageSpec } from "../../engine/shared/spec.js";
import type { ArgumentSpec, LiveMethod } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { Action } from "../../plugin/actions.js";
import type { Settings } from "../config/settings.js";
import { declarationIn } from "../config/settings.js";
import { CANCEL_METHOD, hasFrameActions, nodeTypeOf } from "../config/stage-declaration.js";
import type { StageActions } from "../stage-actions.js";
import { fromNode, toNode } from "./schema-nodes.js";

function method(stage: StageSpec, name: string, description: string, inputs: ArgumentSpec[]): Omit<LiveMethod, "call"> {
  const outputs: ArgumentSpec[] = [{ name: "result", type: "String" }];
  return { kind: "method", path: `pipe.${stage.path}.${name}`, description, inputs, outputs };
}

function argumentOf(name: string, schema: z.ZodType): ArgumentSpec {
  const { success: optional, data } = schema.safeParse(undefined);
  return { name, type: nodeTypeOf(schema), description: schema.description, optional, fallback: toNode(schema, data) };
}

function actionMethod(
  { folders }: Settings,
  actions: StageActions,
  stage: StageSpec,
  name: string,
  action: Action,
): LiveMethod {
  const schemas = Object.entries(action.inputs ?? {});
  const inputs = schemas.map(([input, schema]) => argumentOf(input, schema));
  return {
    ...method(stage, name, action.description, inputs),
    async call(values): Promise<Value[]> {
      const given = schemas.map(([input, schema], index) => {
        // Clients send an empty text for one that they leave out.
        const value = values[index] === "" && inputs[index].optional ? (inputs[index].fallback ?? "") : values[index];
        return [input, fromNode(input, schema, value, folders)];
      });
      if (!action.take) return [await actions.run(stage, name, Object.fromEntries(given))];
      await actions.begin(stage, name, Object.fromEntries(given));
      return ["Running"];
    },
  };
}

/** A method for each of a stage's actions, and if some need frames, one that cancels those. */
export function actionMethods(settings: Settings, actions: StageActions, stage: StageSpec): LiveMethod[] {
  const declaration = declarationIn(settings, stage);
  const methods = Object.entries(declaration.actions).map(([name, action]) =>
    actionMethod(settings, actions, stage, name, action),
  );
  if (!hasFrameActions(declaration)) return methods;
  const cancel = (): Value[] => {
    actions.cancel(stage);
    return ["OK"];
  };
  return [
    ...methods,
    { ...method(stage, CANCEL_METHOD, "Give up the action that is waiting for frames", []), call: cancel },
  ];
}

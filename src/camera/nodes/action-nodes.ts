import type { z } from "../../base/zod.js";
import type { StageSpec } from "../../engine/shared/spec.js";
import type { ArgumentSpec, LiveMethod, LiveNode } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { Action } from "../../plugin/actions.js";
import { ACTION_NODES, CANCEL_METHOD, hasFrameActions, type StageDeclaration } from "../config/stage-declaration.js";
import type { Controller } from "../controller.js";
import { fromNode, nodeTypeOf, pipeVariable, toNode } from "./schema-nodes.js";

function method(stage: StageSpec, name: string, description: string, inputs: ArgumentSpec[]): Omit<LiveMethod, "call"> {
  const outputs: ArgumentSpec[] = [{ name: "result", type: "String" }];
  return { kind: "method", path: `pipe.${stage.path}.${name}`, description, inputs, outputs };
}

function argumentOf(name: string, schema: z.ZodType): ArgumentSpec {
  const { success: optional, data } = schema.safeParse(undefined);
  return { name, type: nodeTypeOf(schema), description: schema.description, optional, fallback: toNode(schema, data) };
}

function actionMethod(app: Controller, stage: StageSpec, name: string, action: Action): LiveMethod {
  const schemas = Object.entries(action.inputs ?? {});
  const inputs = schemas.map(([input, schema]) => argumentOf(input, schema));
  return {
    ...method(stage, name, action.description, inputs),
    async call(values): Promise<Value[]> {
      const given = schemas.map(([input, schema], index) => {
        // Clients send an empty text for one that they leave out.
        const value =
          values[index] === "" && inputs[index].optional ? (inputs[index].fallback as Value) : values[index];
        return [input, fromNode(input, schema, value, app.settings.folders)];
      });
      if (!action.take) return [await app.actions.run(stage, name, Object.fromEntries(given))];
      await app.actions.begin(stage, name, Object.fromEntries(given));
      return ["Running"];
    },
  };
}

/** A method for each of a stage's actions, and if some need frames, the nodes that follow and cancel those. */
export function actionNodes(app: Controller, stage: StageSpec, declaration: StageDeclaration): LiveNode[] {
  const methods = Object.entries(declaration.actions).map(([name, action]) => actionMethod(app, stage, name, action));
  if (!hasFrameActions(declaration)) return methods;
  const show = (name: keyof typeof ACTION_NODES, field: "name" | "status" | "progress" | "result"): LiveNode =>
    pipeVariable(`${stage.path}.${name}`, field === "progress" ? "Double" : "String", ACTION_NODES[name], {
      read: () => app.actions.stateOf(stage)[field],
      isSampled: field === "progress",
    });
  const cancel = (): Value[] => {
    app.actions.cancel(stage);
    return ["OK"];
  };
  return [
    ...methods,
    { ...method(stage, CANCEL_METHOD, "Give up the action that is waiting for frames", []), call: cancel },
    show("action", "name"),
    show("action_status", "status"),
    show("action_progress", "progress"),
    show("action_result", "result"),
  ];
}

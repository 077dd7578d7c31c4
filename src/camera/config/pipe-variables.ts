import { keysOf, required } from "../../base/types.js";
import type { z } from "../../base/zod.js";
import type { PipelineSpec, StageSpec } from "../../engine/shared/spec.js";
import { stagesOf } from "../../engine/shared/spec.js";
import type { VariableSpec } from "../../opcua/namespace/nodes.js";
import type { ScalarType } from "../../opcua/namespace/values.js";
import { isFixedParam } from "../../plugin/params.js";
import { STAGE_SETTINGS } from "./schema.js";
import type { StageDeclaration } from "./stage-declaration.js";
import { ACTION_NODES, hasFrameActions, nodeTypeOf, STAGE_COUNTERS } from "./stage-declaration.js";

// The variables under `pipe`, which follow from the configuration alone.

/** A variable, and what it shows. */
export type PipeVariable = VariableSpec &
  (
    | { shows: "pipeline"; pipeline: PipelineSpec; schema: z.ZodType }
    | { shows: "enabled" | "delay" | "parameter"; stage: StageSpec; schema: z.ZodType }
    | { shows: "result"; stage: StageSpec; index: number }
    | { shows: "counter"; stage: StageSpec; name: keyof typeof STAGE_COUNTERS }
    | { shows: "error"; stage: StageSpec }
    | { shows: "action"; stage: StageSpec; name: keyof typeof ACTION_NODES }
  );

const ERROR_DESCRIPTION = "The cause of its latest failure; empty once a frame has succeeded";

function variable(path: string, type: ScalarType, description: string | undefined): VariableSpec {
  return { kind: "variable", path: `pipe.${path}`, type, description, access: "Read", value: 0 };
}

function setting(path: string, schema: z.ZodType): VariableSpec & { schema: z.ZodType } {
  const access = isFixedParam(schema) ? "Read" : "ReadWrite";
  return { ...variable(path, nodeTypeOf(schema), schema.description), access, schema };
}

function* stageVariables(stage: StageSpec, declaration: StageDeclaration): Generator<PipeVariable> {
  const { params, results, actions } = declaration;
  const at = (name: string): string => `${stage.path}.${name}`;
  for (const name of keysOf(STAGE_SETTINGS)) yield { ...setting(at(name), STAGE_SETTINGS[name]), shows: name, stage };
  for (const [name, schema] of Object.entries(params))
    yield { ...setting(at(name), schema), shows: "parameter", stage };
  for (const [index, [name, { description, unit }]] of Object.entries(results).entries())
    yield { ...variable(at(name), "Double", description), unit, shows: "result", stage, index };
  for (const name of keysOf(STAGE_COUNTERS)) {
    const type = name === "time_us" ? "Double" : "UInt32";
    yield { ...variable(at(name), type, STAGE_COUNTERS[name]), shows: "counter", stage, name };
  }
  const hasOwnError = [params, results, actions].some((names) => Object.hasOwn(names, "error"));
  if (!hasOwnError) yield { ...variable(at("error"), "String", ERROR_DESCRIPTION), shows: "error", stage };
  for (const name of hasFrameActions(declaration) ? keysOf(ACTION_NODES) : []) {
    const type = name === "action_progress" ? "Double" : "String";
    yield { ...variable(at(name), type, ACTION_NODES[name]), shows: "action", stage, name };
  }
}

export function pipeVariablesOf(
  pipelines: readonly PipelineSpec[],
  declarations: ReadonlyMap<string, StageDeclaration>,
): PipeVariable[] {
  const schema = STAGE_SETTINGS.enabled.describe("Whether any of its stages do their work");
  return pipelines.flatMap((pipeline): PipeVariable[] => [
    { ...setting(`${pipeline.name}.enabled`, schema), shows: "pipeline", pipeline },
    ...stagesOf(pipeline).flatMap((stage) => [
      ...stageVariables(stage, required(declarations.get(stage.path), "the stage's declaration")),
    ]),
  ]);
}

import { StateError } from "../../base/errors.js";
import { coreOf } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { STAGE } from "../../engine/shared/counter-layouts.js";
import { type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import type { LiveNode, LiveVariable, VariableBinding } from "../../opcua/namespace/nodes.js";
import { nameOf } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import { wrapToType } from "../../opcua/namespace/values.js";
import { isFixedParam, isSecretParam } from "../../plugin/params.js";
import type { PipeVariable } from "../config/pipe-variables.js";
import { pipeVariablesOf } from "../config/pipe-variables.js";
import type { STAGE_COUNTERS } from "../config/stage-declaration.js";
import type { Needs, NoteChange } from "../core.js";
import type { StageActions } from "../stage-actions.js";
import type { StageChange } from "../stage-changes.js";
import { changeStages } from "../stage-changes.js";
import { actionMethods } from "./action-nodes.js";
import { fromNode, toNode } from "./schema-nodes.js";

type Camera = Needs<"machine" | "state" | "settings" | "controls" | "engine" | "counters">;

const ACTION_FIELDS = {
  action: "name",
  action_status: "status",
  action_progress: "progress",
  action_result: "result",
} as const;

function hintsOf(schema: z.ZodType): VariableBinding["hints"] {
  const core = coreOf(schema);
  if (core instanceof z.ZodEnum) return { choices: core.options.map(String) };
  if (core instanceof z.ZodNumber) return { min: core.minValue ?? undefined, max: core.maxValue ?? undefined };
}

/** One reading serves all the nodes of a request, so that its x and y are of the same frame. */
function oncePerTurn<Result>(read: () => Result): () => Result {
  let cached: Result | undefined;
  return () => {
    if (cached === undefined) setImmediate(() => (cached = undefined));
    cached ??= read();
    return cached;
  };
}

export function stageCount(
  { counters, engine }: Needs<"counters" | "engine">,
  stage: StageSpec,
  name: keyof typeof STAGE_COUNTERS,
): number {
  if (name === "queued") return engine?.groupBeginningWith(stage)?.queued ?? 0;
  const counts = counters.stage(stage.path);
  return name === "consumed"
    ? counts[STAGE.consumed] + counts[STAGE.bypassed]
    : counts[STAGE[name === "time_us" ? "timeUs" : name]];
}

/** The parameters, results, counters and actions of every stage. */
export function pipeNodes(camera: Camera, actions: StageActions, noteChange: NoteChange): LiveNode[] {
  const { settings } = camera;
  const stages = settings.engine.pipelines.flatMap(stagesOf);
  const groupOf = (stage: StageSpec): StageGroup | undefined => camera.engine?.groupOf(stage);
  const results = new Map(stages.map((stage) => [stage, oncePerTurn(() => groupOf(stage)?.resultsOf(stage) ?? [])]));
  const sampled = (read: () => Value): VariableBinding => ({ read, isSampled: true });

  /** `changeTo` is asked only when it is this write's turn, so that it builds on the writes before. */
  function setting(schema: z.ZodType, get: () => unknown, changeTo: (value: unknown) => StageChange): VariableBinding {
    const write = (given: Value): Promise<void> => {
      const value = fromNode("value", schema, given, settings.folders);
      return camera.machine.inTurn(async () => {
        if (camera.settings !== settings)
          throw new StateError("a Reset came first, and has made the stages anew; write it again");
        await changeStages(camera, [changeTo(value)]).finally(noteChange);
      });
    };
    const read = (): Value => toNode(schema, isSecretParam(schema) ? undefined : get());
    return { read, hints: hintsOf(schema), write: isFixedParam(schema) ? undefined : write };
  }

  function bindingOf(variable: PipeVariable): VariableBinding {
    if (variable.shows === "pipeline") {
      const { pipeline, schema } = variable;
      return setting(
        schema,
        () => pipeline.enabled,
        (value) => ({ pipeline, values: { enabled: value === true } }),
      );
    }
    const { stage } = variable;
    switch (variable.shows) {
      case "enabled":
        return setting(
          variable.schema,
          () => stage.enabled,
          (value) => ({ stage, values: { enabled: value === true } }),
        );
      case "delay":
        return setting(
          variable.schema,
          () => stage.delaySeconds,
          (value) => ({ stage, values: { delaySeconds: Number(value) } }),
        );
      case "parameter": {
        const name = nameOf(variable.path);
        const changeTo = (value: unknown): StageChange => ({
          stage,
          values: { params: { ...stage.params, [name]: value } },
        });
        return setting(variable.schema, () => stage.params[name], changeTo);
      }
      case "result":
        return sampled(() => results.get(stage)?.()[variable.index] ?? Number.NaN);
      case "counter":
        return sampled(() => stageCount(camera, stage, variable.name));
      case "error":
        return sampled((failure = groupOf(stage)?.failureOf(stage)) => (failure?.isFailing ? failure.read() : ""));
      case "action":
        return {
          read: () => actions.stateOf(stage)[ACTION_FIELDS[variable.name]],
          isSampled: variable.name === "action_progress",
        };
    }
  }

  const variables = pipeVariablesOf(settings.engine.pipelines, settings.declarations).map((variable): LiveVariable => {
    const binding = bindingOf(variable);
    return { ...variable, ...binding, read: () => wrapToType(variable.type, binding.read()) };
  });
  return [...variables, ...stages.flatMap((stage) => actionMethods(settings, actions, stage))];
}

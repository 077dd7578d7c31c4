import { UserError } from "../../base/errors.js";
import { coreOf } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { STAGE } from "../../engine/shared/counter-layouts.js";
import { type PipelineSpec, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import type { LiveNode, LiveVariable, VariableBinding } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import { isFixedParam, isSecretParam } from "../../plugin/params.js";
import { STAGE_SETTINGS } from "../config/schema.js";
import { STAGE_COUNTERS, type StageDeclaration } from "../config/stage-declaration.js";
import type { Controller } from "../controller.js";
import { changeStages } from "../stage-changes.js";
import { actionNodes } from "./action-nodes.js";
import { fromNode, nodeTypeOf, pipeVariable, toNode } from "./schema-nodes.js";

const ERROR_DESCRIPTION = "The cause of its latest failure; empty once a frame has succeeded";

function hintsOf(schema: z.ZodType): VariableBinding["hints"] {
  const core = coreOf(schema);
  if (core instanceof z.ZodEnum) return { choices: core.options.map(String) };
  if (core instanceof z.ZodNumber) return { min: core.minValue ?? undefined, max: core.maxValue ?? undefined };
}

/** A node for a value that a schema describes. */
function setting(
  app: Controller,
  path: string,
  schema: z.ZodType,
  get: () => unknown,
  set: (value: never) => Promise<void>,
): LiveVariable {
  const write = (value: Value): Promise<void> => set(fromNode("value", schema, value, app.settings.folders) as never);
  return pipeVariable(path, nodeTypeOf(schema), schema.description, {
    read: () => toNode(schema, isSecretParam(schema) ? undefined : get()),
    hints: hintsOf(schema),
    write: isFixedParam(schema) ? undefined : write,
  });
}

/** `changes` is asked only when it is this write's turn, so that it builds on the writes before. */
function reconfigure<Spec extends object>(
  app: Controller,
  spec: Spec,
  changes: () => Partial<Spec>,
  stages: StageSpec[],
): Promise<void> {
  const { settings } = app;
  return app.inTurn(async () => {
    if (app.settings !== settings)
      throw new UserError("a Reset came first, and has made the stages anew; write it again");
    await changeStages(app, spec, changes(), stages);
  });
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

export function stageCounts(app: Controller, stage: StageSpec): Record<keyof typeof STAGE_COUNTERS, () => number> {
  const count = (index: number) => (): number => app.counters.stage(stage.path)[index];
  return {
    frames: count(STAGE.frames),
    skipped: count(STAGE.skipped),
    failed: count(STAGE.failed),
    consumed: () => count(STAGE.consumed)() + count(STAGE.bypassed)(),
    queued: () => app.engine?.groupBeginningWith(stage)?.queued ?? 0,
    time_us: count(STAGE.timeUs),
  };
}

function stageNodes(app: Controller, stage: StageSpec): LiveNode[] {
  const declaration = app.settings.declarations.get(stage.path) as StageDeclaration;
  const { params, results } = declaration;
  const hasOwnError = [params, results, declaration.actions].some((names) => Object.hasOwn(names, "error"));
  const group = (): StageGroup | undefined => app.engine?.groupOf(stage);
  const change = (changes: () => Partial<StageSpec>): Promise<void> => reconfigure(app, stage, changes, [stage]);
  const counters = stageCounts(app, stage);
  const latest = oncePerTurn(() => group()?.resultsOf(stage) ?? []);
  const readError = (failure = group()?.failureOf(stage)): string => (failure?.isFailing ? failure.read() : "");
  const at = (name: string): string => `${stage.path}.${name}`;
  return [
    setting(
      app,
      at("enabled"),
      STAGE_SETTINGS.enabled,
      () => stage.enabled,
      (enabled) => change(() => ({ enabled })),
    ),
    setting(
      app,
      at("delay"),
      STAGE_SETTINGS.delay,
      () => stage.delaySeconds,
      (delaySeconds) => change(() => ({ delaySeconds })),
    ),
    ...Object.entries(params).map(([name, schema]) =>
      setting(
        app,
        at(name),
        schema,
        () => stage.params[name],
        (value) => change(() => ({ params: { ...stage.params, [name]: value } })),
      ),
    ),
    ...Object.entries(results).map(([name, { description, unit }], index) => ({
      ...pipeVariable(at(name), "Double", description, { read: () => latest()[index] ?? Number.NaN, isSampled: true }),
      unit,
    })),
    ...Object.entries(counters).map(([name, read]) =>
      pipeVariable(at(name), name === "time_us" ? "Double" : "UInt32", STAGE_COUNTERS[name as keyof typeof counters], {
        read,
        isSampled: true,
      }),
    ),
    ...(hasOwnError
      ? []
      : [
          pipeVariable(at("error"), "String", ERROR_DESCRIPTION, {
            read: () => readError(),
            isSampled: true,
          }),
        ]),
    ...actionNodes(app, stage, declaration),
  ];
}

function pipelineNodes(app: Controller, pipeline: PipelineSpec): LiveNode[] {
  const stages = stagesOf(pipeline);
  const schema = STAGE_SETTINGS.enabled.describe("Whether any of its stages do their work");
  return [
    setting(
      app,
      `${pipeline.name}.enabled`,
      schema,
      () => pipeline.enabled,
      (enabled) => reconfigure(app, pipeline, () => ({ enabled }), stages),
    ),
    ...stages.flatMap((stage) => stageNodes(app, stage)),
  ];
}

/** The parameters, results, counters and actions of every stage. */
export function pipeNodes(app: Controller): LiveNode[] {
  return app.settings.engine.pipelines.flatMap((pipeline) => pipelineNodes(app, pipeline));
}

import { UserError } from "../../base/errors.js";
import { coreOf, parseInput } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import type { StageGroup } from "../../engine/main/stage-group.js";
import { STAGE } from "../../engine/shared/counter-layouts.js";
import { type PipelineSpec, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import type { LiveVariable, VariableBinding } from "../../opcua/namespace/nodes.js";
import { type ScalarType, type Value, type ValueRules, wrapToType } from "../../opcua/namespace/values.js";
import { isFileParam } from "../../plugin/params.js";
import { findPermittedFile } from "../../service/permitted-file.js";
import { STAGE_SETTINGS } from "../config/schema.js";
import { mayBeUnset, nodeRulesOf, STAGE_COUNTERS, type StageDeclaration } from "../config/stage-declaration.js";
import type { Controller } from "../controller.js";

function variable(
  path: string,
  type: ScalarType,
  description: string | undefined,
  binding: VariableBinding,
): LiveVariable {
  const read = (): Value => wrapToType(type, binding.read());
  return {
    kind: "variable",
    path: `pipe.${path}`,
    type,
    description,
    access: binding.write ? "ReadWrite" : "Read",
    value: 0,
    ...binding,
    read,
  };
}

function hintsOf(schema: z.ZodType): VariableBinding["hints"] {
  const core = coreOf(schema);
  if (core instanceof z.ZodEnum) return { choices: core.options.map(String) };
  if (core instanceof z.ZodNumber) return { min: core.minValue ?? undefined, max: core.maxValue ?? undefined };
}

/** A node for a value that a schema describes. NaN and "" stand for one that is unset. */
function setting(
  app: Controller,
  path: string,
  schema: z.ZodType,
  get: () => unknown,
  set: (value: never) => Promise<void>,
): LiveVariable {
  const { type } = nodeRulesOf(schema) as ValueRules;
  const unset = { Boolean: false, String: "", Double: Number.NaN }[type as string] ?? 0;
  return variable(path, type, schema.description, {
    read: () => (get() as Value | undefined) ?? unset,
    hints: hintsOf(schema),
    async write(value) {
      const given = mayBeUnset(schema) && type !== "Boolean" && Object.is(value, unset) ? undefined : value;
      const { value: parsed } = parseInput(z.object({ value: schema }), { value: given });
      await set(
        (isFileParam(schema) && parsed ? findPermittedFile(String(parsed), app.settings.folders) : parsed) as never,
      );
    },
  });
}

/** Changes a stage's spec or a pipeline's, and tells the workers of `stages`. If one refuses, all is as before. */
function reconfigure<Spec extends object>(
  app: Controller,
  spec: Spec,
  changes: () => Partial<Spec>,
  stages: StageSpec[],
): Promise<void> {
  const apply = (): Promise<unknown> => Promise.all(stages.map((stage) => app.engine?.groupOf(stage)?.apply(stage)));
  const { settings } = app;
  return app.inTurn(async () => {
    if (app.settings !== settings)
      throw new UserError("a Reset came first, and has made the stages anew; write it again");
    const former = { ...spec };
    Object.assign(spec, changes());
    try {
      await apply();
    } catch (error) {
      Object.assign(spec, former);
      await apply().catch(() => {});
      throw error;
    }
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

function stageNodes(app: Controller, stage: StageSpec): LiveVariable[] {
  const { params, results } = app.settings.declarations.get(stage.path) as StageDeclaration;
  const group = (): StageGroup | undefined => app.engine?.groupOf(stage);
  const change = (changes: () => Partial<StageSpec>): Promise<void> => reconfigure(app, stage, changes, [stage]);
  const counters = stageCounts(app, stage);
  const latest = oncePerTurn(() => group()?.resultsOf(stage) ?? []);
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
    ...Object.entries(results).map(([name, description], index) =>
      variable(at(name), "Double", description, { read: () => latest()[index] ?? Number.NaN, isSampled: true }),
    ),
    ...Object.entries(counters).map(([name, read]) =>
      variable(at(name), name === "time_us" ? "Double" : "UInt32", STAGE_COUNTERS[name as keyof typeof counters], {
        read,
        isSampled: true,
      }),
    ),
  ];
}

function pipelineNodes(app: Controller, pipeline: PipelineSpec): LiveVariable[] {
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

/** The parameters, results and counters of every stage. */
export function pipeNodes(app: Controller): LiveVariable[] {
  return app.settings.engine.pipelines.flatMap((pipeline) => pipelineNodes(app, pipeline));
}

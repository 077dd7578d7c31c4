import type { KeyPath } from "../../base/input/plain-data.js";
import { coreOf, parseNumber } from "../../base/input/schema.js";
import { z } from "../../base/zod.js";
import type {
  CommonStageSpec,
  Params,
  PipelineSpec,
  PublisherSpec,
  RecipeSpec,
  StageSpec,
} from "../../engine/shared/spec.js";
import { fileKindOf } from "../../plugin/groups.js";
import type { Plugins } from "../../plugin/loading.js";
import type { ConfigSource } from "../../service/config-source.js";
import { DDT_RATE_KEY } from "./eso-names.js";
import { findPlugin, withFilesFound } from "./plugins.js";
import { type PipelineConfig, type ServerConfig, STAGE_SETTINGS } from "./schema.js";
import { checkDeclarations, declarationOf, hasFrameActions, type StageDeclaration } from "./stage-declaration.js";

const PROCESSING: KeyPath = ["server", "tasks", "processing"];
/** The blocks of `dcs` that are no pipelines. */
const OTHER_BLOCKS = ["expo", "sim"];
const LIVE_QUEUE = { size: 8, maySkip: true };

export interface StageConfig extends StageDeclaration {
  /** Where the stage is listed. */
  keys: KeyPath;
  /** Where its parameters are. */
  paramKeys: KeyPath;
}

export interface PipelinesConfig {
  specs: PipelineSpec[];
  /** The stages by their paths. */
  stages: Map<string, StageConfig>;
}

/** A schema that takes any block under these names, so that only a name that is none of them is refused. */
function blocksNamed(names: string[]): z.ZodObject {
  return z.object(Object.fromEntries(names.map((name) => [name, z.unknown().optional()])));
}

function checkNames(source: ConfigSource, named: { name: string; keys: KeyPath }[], taken: string[]): void {
  const seen = new Set(taken);
  for (const { name, keys } of named) {
    if (seen.has(name.toLowerCase())) throw source.error(keys, `the name "${name}" is taken`);
    seen.add(name.toLowerCase());
  }
}

/** ESO's DDT takes any rate, and its files have rates that no browser could show. */
function fitDdtRate(source: ConfigSource, keys: KeyPath, schema: z.ZodType): void {
  const core = coreOf(schema);
  if (!(core instanceof z.ZodNumber)) return;
  const { minValue, maxValue } = core;
  const givenHz = parseNumber(String(source.valueAt(keys)));
  if (givenHz === undefined || !source.renamedKeys.has(DDT_RATE_KEY)) return;
  // No rate above 0 is taken to mean no limit.
  const fittedHz = givenHz > 0 ? Math.min(Math.max(givenHz, Number(minValue)), Number(maxValue)) : maxValue;
  if (fittedHz === givenHz) return;
  source.replace(keys, fittedHz);
  source.warn(
    [...keys.slice(0, -1), DDT_RATE_KEY],
    `${DDT_RATE_KEY} ${givenHz} is beyond the live view's range, so it is ${fittedHz}`,
  );
}

/** Fits the pipelines to a camera whose frames are shared with other programs. */
export function shareFrames(source: ConfigSource, { specs, stages }: PipelinesConfig): void {
  const stateful = specs.flatMap(({ recipes }) => recipes).find(({ isStateful }) => isStateful);
  if (stateful) {
    throw source.error(
      stages.get(stateful.path)?.keys ?? PROCESSING,
      `${stateful.adapter} keeps state from frame to frame, and no worker of a group sees every frame; ` +
        "run it before the frames are shared",
    );
  }
  for (const publisher of specs.flatMap(({ publishers }) => publishers)) publisher.hasSharedFrames = true;
}

export async function readPipelines(
  source: ConfigSource,
  { tasks, server_id: serverId }: ServerConfig,
  dataRoot: string,
): Promise<PipelinesConfig> {
  const stages = new Map<string, StageConfig>();

  async function readStage<Kind extends StageSpec["kind"]>(
    kind: Kind,
    pipeline: string,
    { name, adapter }: PipelineConfig["recipes"][number],
    keys: KeyPath,
  ): Promise<{ spec: CommonStageSpec; plugin: Plugins[Kind] }> {
    const { url, name: adapterName, plugin } = await findPlugin(source, [...keys, "adapter"], kind, adapter);
    const checked = (params?: Params): StageDeclaration => {
      const declared = declarationOf(plugin, params);
      const isIdleRecorder = hasFrameActions(declared) && "recording" in plugin && plugin.recording;
      const problem = isIdleRecorder
        ? "a publisher that records gets frames only during a recording, so its actions cannot take any"
        : checkDeclarations(declared);
      if (problem) throw source.error([...keys, "adapter"], `${adapter}: ${problem}`);
      return declared;
    };
    const declaration = checked();
    const path = `${pipeline}.${name}`;
    const paramKeys = ["dcs", pipeline, name];
    if ("viewRateHz" in plugin) fitDdtRate(source, [...paramKeys, "max_rate"], declaration.params.max_rate);
    const { enabled, delay, ...given } = source.parse(
      paramKeys,
      z.object({ ...declaration.params, ...STAGE_SETTINGS }),
    );
    const params = withFilesFound(source, declaration.params, given, (param) => [...paramKeys, param]);
    stages.set(path, { ...checked(params), keys, paramKeys });
    return {
      spec: {
        name,
        path,
        url,
        adapter: adapterName,
        params,
        enabled,
        delaySeconds: delay,
        takesFrames: hasFrameActions(declaration),
        checksFrames: typeof plugin.checkFrames === "function",
      },
      plugin,
    };
  }

  async function readPipeline(config: PipelineConfig, keys: KeyPath): Promise<PipelineSpec> {
    const { pipeline: name, workers } = config;
    const named = (["recipes", "publishers"] as const).flatMap((list) =>
      config[list].map((stage, index) => ({ name: stage.name, keys: [...keys, list, index] })),
    );
    checkNames(source, named, ["enabled"]);
    const block = blocksNamed(named.map((stage) => stage.name)).extend({ enabled: STAGE_SETTINGS.enabled });
    const enabled = source.parse(["dcs", name], block).enabled === true;
    const queue = {
      size: tasks.acquisition.input_queue_size,
      maySkip: tasks.acquisition.allow_frame_skipping || config.allow_frame_skipping,
    };

    const recipes: RecipeSpec[] = [];
    let isBehindSelection = false;
    for (const [index, stage] of config.recipes.entries()) {
      const { spec, plugin } = await readStage("recipe", name, stage, [...keys, "recipes", index]);
      const { results } = declarationOf(plugin, spec.params);
      isBehindSelection ||= plugin.selects === true;
      recipes.push({
        ...spec,
        kind: "recipe",
        blocksWhenDisabled: plugin.blocksWhenDisabled === true,
        results: Object.keys(results),
        units: Object.values(results).map(({ unit = "" }) => unit),
        isStateful: plugin.stateful === true,
      });
    }
    // Without recipes the camera feeds the publishers directly, so the acquisition's policy holds for their queues.
    const maySkip = recipes.length === 0 ? queue.maySkip : config.allow_frame_skipping;
    const publishers: PublisherSpec[] = [];
    for (const [index, stage] of config.publishers.entries()) {
      const { spec, plugin } = await readStage("publisher", name, stage, [...keys, "publishers", index]);
      const isLive = plugin.viewRateHz !== undefined;
      publishers.push({
        ...spec,
        kind: "publisher",
        isLive,
        isBehindSelection,
        fileKind: fileKindOf(plugin),
        dataRoot,
        serverId,
        isRecording: plugin.recording === true,
        isEventDriven: plugin.eventDriven === true,
        queue: isLive
          ? { ...LIVE_QUEUE }
          : { size: config.output_queue_size, maySkip: stage.allow_frame_skipping ?? maySkip },
      });
    }
    return { name, enabled, workers, queue, recipes, publishers };
  }

  const named = tasks.processing.map(({ pipeline }, index) => ({ name: pipeline, keys: [...PROCESSING, index] }));
  checkNames(source, named, OTHER_BLOCKS);
  source.parse(["dcs"], blocksNamed([...OTHER_BLOCKS, ...named.map(({ name }) => name)]));
  const specs: PipelineSpec[] = [];
  for (const [index, config] of tasks.processing.entries()) specs.push(await readPipeline(config, named[index].keys));
  return { specs, stages };
}

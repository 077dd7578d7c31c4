import { resolve } from "node:path";
import { messageOf } from "../../base/errors.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { required } from "../../base/types.js";
import type { z } from "../../base/zod.js";
import { planPipeline } from "../../engine/shared/groups.js";
import { PluginError } from "../../engine/shared/plugin-error.js";
import type { StageSpec } from "../../engine/shared/spec.js";
import { ACQUISITION_LOGGER, type EngineSpec, loggerNameOf, stagesOf } from "../../engine/shared/spec.js";
import { type KeywordRules, readKeywordRules } from "../../fits/keyword-rules.js";
import { type EnvisionNamespace, loadNamespace } from "../../opcua/namespace/envision-namespace.js";
import { nameOf, parentOf } from "../../opcua/namespace/nodes.js";
import { configurationHooksOf } from "../../plugin/groups.js";
import { isFileParam } from "../../plugin/params.js";
import { filesAmong } from "../../plugin/provenance.js";
import type { AlarmRule } from "../../service/alarms/rules.js";
import { bindRules } from "../../service/alarms/rules.js";
import type { ConfigSource } from "../../service/config-source.js";
import { readAlarmRules } from "./alarms.js";
import { readCamera } from "./camera.js";
import { type ControlValues, SetupError } from "./controls.js";
import { isDdt } from "./eso-names.js";
import { checkLabels } from "./labels.js";
import { pipeVariablesOf } from "./pipe-variables.js";
import { readPipelines, shareFrames } from "./pipelines.js";
import { addLiveView, addSpotsView, controlsOfExpo, expoSchema, serverSchema } from "./schema.js";
import type { Setup } from "./setup-reader.js";
import { readCameraBlocks } from "./setup-reader.js";
import { addSetupFile } from "./source.js";
import type { StageDeclaration } from "./stage-declaration.js";

/** A path that begins with this names one of the camera's own parameters. */
export const DEVICE_PREFIX = "device.";

/** All that Reset reads again. Writes to `pipe` nodes change the specs in `engine`. */
export interface Settings {
  engine: EngineSpec;
  /** What each stage's plugin declares, by the stage's path. */
  declarations: Map<string, StageDeclaration>;
  /** The pipelines and stages that are there only because the page is served. */
  addedForPage: string[];
  namespace: EnvisionNamespace;
  /** The first `ctrl` values. */
  controls: ControlValues;
  serverId: string;
  autoInit: boolean;
  /** Whether a camera that is absent at initialisation is tried again until it comes. */
  waitsForCamera: boolean;
  dataRoot: string;
  fitsPrefix: string;
  keywords: KeywordRules;
  alarmRules: AlarmRule[];
  /** The `nodes` and `device` of `init_setup`, which are written at each initialisation. */
  firstWrites?: Setup;
  restoresLast: boolean;
  /** How many ended recordings are remembered. */
  historyLimit: number;
  isSimulated: boolean;
  /** Whether labelled nodes reach the adapter. In simulation they only store their values. */
  servesLabels: boolean;
  /** Where the files are that a parameter may name. */
  folders: string[];
  /** The files that the configuration gives its stages. A setup may name them wherever they are. */
  configuredFiles: string[];
  /** The adapter's parameters that name files. */
  fileLabels: string[];
  /** Warnings about the configuration, for the log. */
  notices: string[];
  /** Adds to a failure to initialise the file and line that caused it. */
  explain(error: unknown): unknown;
}

/** What the command line adds to a configuration. */
export interface SettingsOptions {
  namespaceFile?: string;
  /** Default: $DATAROOT, else ./data. */
  dataRoot?: string;
  /** If the page is served, some pipeline needs a `live` publisher. */
  hasPage?: boolean;
  scheduling?: EngineSpec["scheduling"];
  warmsUp?: boolean;
  /** The frames will come from files, so neither the camera's adapter nor the simulator's file has to be there. */
  isReplay?: boolean;
}

export async function readSettings(source: ConfigSource, options: SettingsOptions = {}): Promise<Settings> {
  const dataRoot = resolve(options.dataRoot || process.env.DATAROOT || "data");
  const server = source.parse(["server"], serverSchema);
  const setupFile = server.init_setup && new YamlFile(source.requireFile(["server", "init_setup"], server.init_setup));
  if (setupFile) addSetupFile(source, setupFile);
  const addedForPage = options.hasPage ? addLiveView(server) : [];
  if (options.isReplay) {
    server.simulation = true;
    source.replace(["dcs", "sim", "file"], undefined);
  }
  let { specs: pipelines, stages } = await readPipelines(source, server, dataRoot);
  const spotsView = options.hasPage ? addSpotsView(server, (path) => stages.get(path)?.view?.grid !== undefined) : [];
  if (spotsView.length > 0) ({ specs: pipelines, stages } = await readPipelines(source, server, dataRoot));
  const camera = await readCamera(source, server);
  if (configurationHooksOf(camera.adapter).sharesFrames?.(camera.spec.params))
    shareFrames(source, { specs: pipelines, stages });
  const { namespaceFile = server.namespace && source.requireFile(["server", "namespace"], server.namespace) } = options;
  const namespace = loadNamespace(`Cameras.${server.server_id}`, namespaceFile || undefined);
  // The labels are the real camera's, so in simulation their nodes only store values.
  const servesLabels = !server.simulation;
  if (servesLabels) camera.spec.labelValues = checkLabels(namespace, camera.adapter);

  const alarmRules = readAlarmRules(source);
  const variables = [
    ...namespace.nodes.filter((node) => node.kind === "variable"),
    ...pipeVariablesOf(pipelines, stages),
  ];
  // A replay has no page and raises no alarm, so a rule may name a node that it lacks.
  if (!options.isReplay) bindRules(alarmRules, variables, DEVICE_PREFIX);

  const { notices } = source;
  if (server.tasks.processing.some(({ publishers }) => publishers.some(({ adapter }) => isDdt(adapter)))) {
    notices.push("there is no DDT here, so PubDdt is our live view, which --http-port serves");
  }
  for (const pipeline of pipelines) {
    const [first] = planPipeline(pipeline);
    if (pipeline.recipes.length > 0 && pipeline.queue.maySkip && !first.queue.maySkip)
      notices.push(`with workers: 0 the recipes of ${pipeline.name} skip no frames, in spite of allow_frame_skipping`);
  }

  return {
    engine: {
      camera: camera.spec,
      pipelines,
      hangTimeoutSeconds: server.tasks.monitoring.hang_timeout,
      scheduling: options.scheduling ?? {},
      warmsUp: options.warmsUp,
    },
    declarations: stages,
    addedForPage: [...addedForPage, ...spotsView],
    namespace,
    controls: firstControls(namespace, source.parse(["dcs", "expo"], expoSchema)),
    serverId: server.server_id,
    autoInit: server.auto_init,
    waitsForCamera: server.wait_for_camera,
    dataRoot,
    fitsPrefix: server.fits_prefix,
    keywords: readKeywordRules(server.keywords, (keys, message) =>
      source.error(["server", "keywords", ...keys], message),
    ),
    alarmRules,
    firstWrites: setupFile && !options.isReplay ? readCameraBlocks(setupFile, namespace) : undefined,
    restoresLast: server.restore_last && !options.isReplay,
    historyLimit: server.recording.rec_hist_size,
    isSimulated: camera.isSimulated,
    servesLabels,
    folders: [
      ...source.folders,
      ...server.file_folders.map((folder, index) => source.requireFile(["server", "file_folders", index], folder)),
      dataRoot,
    ],
    configuredFiles: pipelines
      .flatMap(stagesOf)
      .flatMap(({ path, params }) => filesAmong(params, stages.get(path)?.params)),
    fileLabels: Object.entries(camera.adapter.params ?? {}).flatMap(([name, schema]) =>
      isFileParam(schema) ? [name] : [],
    ),
    notices,
    explain(error: unknown): unknown {
      if (error instanceof SetupError) return source.error(["dcs", "expo"], messageOf(error));
      if (!(error instanceof PluginError) || !source.hasFile) return error;
      const stage = stages.get(error.path ?? "");
      if (!stage) return source.error(camera.keysOf(error.param), `camera ${camera.spec.name}: ${error.message}`);
      const keys = error.param ? [...stage.paramKeys, error.param] : stage.paramKeys;
      return source.error(source.valueAt(stage.paramKeys) ? keys : stage.keys, `${error.path}: ${error.message}`);
    },
  };
}

/** The first `ctrl` values: those of the configuration, and for the rest those of the namespace. */
function firstControls({ nodes, standardNodes }: EnvisionNamespace, expo: z.output<typeof expoSchema>): ControlValues {
  const defaults = nodes.flatMap((node) => {
    const path = standardNodes.get(node.path)?.path ?? "";
    return node.kind === "variable" && parentOf(path) === "ctrl" ? [[nameOf(path), Number(node.value)]] : [];
  });
  return { ...Object.fromEntries(defaults), ...controlsOfExpo(expo) };
}

export function declarationIn({ declarations }: Settings, { path }: StageSpec): StageDeclaration {
  return required(declarations.get(path), `the declaration of ${path}`);
}

export function loggerNamesOf({ engine }: Settings): string[] {
  return [ACQUISITION_LOGGER, ...engine.pipelines.flatMap(stagesOf).map(loggerNameOf)];
}

// Reads a setup file, and checks it against the configuration in force.

import { basename } from "node:path";
import { messageOf } from "../../base/errors.js";
import { isRecord, type KeyPath } from "../../base/input/plain-data.js";
import { parseInput } from "../../base/input/schema.js";
import type { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import { type Params, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import type { EnvisionNamespace } from "../../opcua/namespace/envision-namespace.js";
import { fitValue } from "../../opcua/namespace/values.js";
import { isFileParam, isFixedParam } from "../../plugin/params.js";
import { findPermittedFile, lookForPermittedFile } from "../../service/access/permitted-file.js";
import { controlsOfExpo, expoSchema, STAGE_SETTINGS } from "../config/schema.js";
import type { Settings } from "../config/settings.js";
import { declarationIn } from "../config/settings.js";
import type { Setup } from "../config/setup-reader.js";
import { named, SetupReader } from "../config/setup-reader.js";
import { SETUP_BLOCKS } from "../config/source.js";

function parseOne(name: string, schema: z.ZodType, value: unknown): unknown {
  return parseInput(z.object({ [name]: schema }), { [name]: value })[name];
}

/**
 * Setups may name a calibration by its absolute path, under a data root that has moved since. An action's file has
 * the time in its name, so one of that name is the same file.
 */
function findStoredFile(path: string, stage: StageSpec, param: string, { folders, configuredFiles }: Settings): string {
  const isOfAction = /_\d{8}T\d{6}\.\d{3}(-\d+)?\.\w+$/.test(path);
  const name = isOfAction && !lookForPermittedFile(path, folders) ? basename(path) : path;
  const found = findPermittedFile(name, folders);
  // The configuration may reach the same file through a link.
  const same = [stage.params[param], ...configuredFiles].find(
    (each) => typeof each === "string" && lookForPermittedFile(each, folders) === found,
  );
  return typeof same === "string" ? same : found;
}

function readStage(reader: SetupReader, keys: KeyPath, stage: StageSpec, settings: Settings): void {
  const schemas = Object.entries({
    ...declarationIn(settings, stage).params,
    ...STAGE_SETTINGS,
  });
  const block: Params = {};
  reader.setup.blocks.set(stage.path, block);
  reader.forEach(keys, (given, value) => {
    const [name, schema] = named(given, schemas, ([each]) => each, `${stage.path} has no parameter ${given}`);
    let parsed = parseOne(name, schema, value);
    if (isFileParam(schema) && parsed && !settings.configuredFiles.includes(String(parsed)))
      parsed = findStoredFile(String(parsed), stage, name, settings);
    if (!isFixedParam(schema)) block[name] = parsed;
    else if (parsed !== stage.params[name]) throw new Error(`${stage.path}.${name} comes only from the configuration`);
  });
}

function readControls(value: unknown, { nodes, standardNodes }: EnvisionNamespace): Setup["controls"] {
  const controls = controlsOfExpo(parseInput(expoSchema, value ?? {}, "expo"));
  for (const [name, number] of Object.entries(controls)) {
    // A user's namespace may have narrowed the range. A width or height of 0 stands for the rest of the chip.
    const spec = nodes.find(({ path }) => standardNodes.get(path)?.path === `ctrl.${name}`);
    try {
      if (spec?.kind === "variable" && number !== 0) fitValue(spec, number);
    } catch (error) {
      throw new Error(`ctrl.${name}: ${messageOf(error)}`);
    }
  }
  return controls;
}

/** Throws one error that names all that the configuration in force cannot take. */
export function readSetup(file: YamlFile, settings: Settings): Setup {
  if (file.data === null) throw file.error([], "the file is empty");
  const reader = new SetupReader(file);
  const { namespace, engine } = settings;
  reader.forEach([], (key) => named(key, SETUP_BLOCKS, String, `unknown key "${key}"`));
  reader.forEach(["dcs"], (name, value, keys) => {
    if (name.toLowerCase() === "expo") {
      reader.setup.controls = readControls(value, namespace);
      return;
    }
    if (name.toLowerCase() === "sim") throw new Error("sim comes only from the configuration");
    const pipeline = named(name, engine.pipelines, (each) => each.name, `the pipeline ${name} is gone`);
    reader.forEach(keys, (key, enabled, stageKeys) => {
      if (key.toLowerCase() === "enabled") {
        reader.setup.blocks.set(pipeline.name, {
          enabled: parseOne("enabled", STAGE_SETTINGS.enabled, enabled) === true,
        });
        return;
      }
      const stage = named(key, stagesOf(pipeline), (each) => each.name, `the stage ${pipeline.name}.${key} is gone`);
      readStage(reader, stageKeys, stage, settings);
    });
  });
  if (isRecord(file.data)) reader.readCameraBlocks(namespace);
  return reader.checked;
}

// Reads a setup file, and checks it against the configuration in force.
import { messageOf, UserError } from "../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../base/input/names.js";
import { childOf, isRecord, type KeyPath, Spelled } from "../../base/input/plain-data.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import type { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import { type Params, type StageSpec, stagesOf } from "../../engine/shared/spec.js";
import { type EnvisionNamespace, userVariablesOf } from "../../opcua/namespace/envision-namespace.js";
import { fitValue, isText, parseValue } from "../../opcua/namespace/values.js";
import { isFileParam, isFixedParam } from "../../plugin/params.js";
import { findPermittedFile } from "../../service/permitted-file.js";
import { controlsOfExpo, expoSchema, STAGE_SETTINGS } from "../config/schema.js";
import type { Settings } from "../config/settings.js";
import { SETUP_BLOCKS } from "../config/source.js";
import type { StageDeclaration } from "../config/stage-declaration.js";
import { emptySetup, type Setup } from "./setup.js";

const MAX_PROBLEMS_SHOWN = 10;
const MAX_DEVICE_WRITES = 10_000;

/** Collects all that is wrong with a file, so that one refusal names it all. */
class SetupReader {
  readonly setup = emptySetup();
  readonly problems: string[] = [];

  constructor(private readonly file: YamlFile) {}

  attempt(keys: KeyPath, read: () => void): void {
    try {
      read();
    } catch (error) {
      const place = error instanceof InputError ? [...keys, ...error.keys] : keys;
      this.problems.push(this.file.error(place, messageOf(error)).message);
    }
  }

  forEach(keys: KeyPath, read: (name: string, value: unknown, keys: KeyPath) => void): void {
    this.attempt(keys, () => {
      const block = keys.reduce(childOf, this.file.data) ?? {};
      if (!isRecord(block)) throw new Error(`${String(keys.at(-1) ?? "a setup")} has to be a mapping`);
      for (const [name, value] of Object.entries(block)) {
        // Each unknown name costs a search for the nearest known one.
        if (this.problems.length > MAX_PROBLEMS_SHOWN) return;
        this.attempt([...keys, name], () => read(name, value, [...keys, name]));
      }
    });
  }

  readCameraBlocks(namespace: EnvisionNamespace): void {
    const variables = userVariablesOf(namespace).filter(({ access }) => access !== "Read");
    this.forEach(["nodes"], (path, value) => {
      const spec = named(path, variables, (each) => each.path, `there is no writable node ${path} of a user's`);
      if (value === null || isRecord(value) || Array.isArray(value)) throw new Error(`${path} needs one value`);
      const text = value instanceof Spelled && (isText(spec.type) || spec.type === "ByteString") ? value.text : value;
      this.setup.nodes.set(spec.path, parseValue(spec, String(text)));
    });
    const device = childOf(this.file.data, "device") ?? [];
    this.attempt(["device"], () => {
      const places = Array.isArray(device) ? device.map((_, index) => ["device", index]) : [["device"]];
      if (places.length > MAX_DEVICE_WRITES) throw new Error(`a setup may hold ${MAX_DEVICE_WRITES} writes`);
      for (const keys of places)
        this.forEach(keys, (name, value) =>
          this.setup.device.push([name, parseInput(z.string(), value, `the value of ${name}`)]),
        );
    });
  }

  get checked(): Setup {
    const { problems } = this;
    if (problems.length === 0) return this.setup;
    const more = problems.length > MAX_PROBLEMS_SHOWN ? ["and more"] : [];
    const shown = problems
      .slice(0, MAX_PROBLEMS_SHOWN)
      .map((text, index) => (index > 0 ? text.replace(`${this.file.path}:`, "line ") : text));
    throw new UserError([...shown, ...more].join("; "));
  }
}

function named<Item>(name: string, items: readonly Item[], nameOf: (item: Item) => string, refusal: string): Item {
  const names = items.map(nameOf);
  const item = items[names.indexOf(matchIgnoringCase(name, names) as string)];
  if (item === undefined) throw new Error(`${refusal}${suggestion(name, names)}`);
  return item;
}

function parseOne(name: string, schema: z.ZodType, value: unknown): unknown {
  return parseInput(z.object({ [name]: schema }), { [name]: value })[name];
}

function readStage(reader: SetupReader, keys: KeyPath, stage: StageSpec, settings: Settings): void {
  const schemas = Object.entries({
    ...(settings.declarations.get(stage.path) as StageDeclaration).params,
    ...STAGE_SETTINGS,
  });
  const block: Params = {};
  reader.setup.blocks.set(stage.path, block);
  reader.forEach(keys, (given, value) => {
    const [name, schema] = named(given, schemas, ([each]) => each, `${stage.path} has no parameter ${given}`);
    let parsed = parseOne(name, schema, value);
    if (isFileParam(schema) && parsed && !settings.configuredFiles.includes(parsed as string))
      parsed = findPermittedFile(String(parsed), settings.folders);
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
        reader.setup.blocks.set(pipeline.name, { enabled: parseOne("enabled", STAGE_SETTINGS.enabled, enabled) });
        return;
      }
      const stage = named(key, stagesOf(pipeline), (each) => each.name, `the stage ${pipeline.name}.${key} is gone`);
      readStage(reader, stageKeys, stage, settings);
    });
  });
  if (isRecord(file.data)) reader.readCameraBlocks(namespace);
  return reader.checked;
}

/** The `nodes` and `device` of an `init_setup`. Its `dcs` block is part of the configuration. */
export function readCameraBlocks(file: YamlFile, namespace: EnvisionNamespace): Setup | undefined {
  if (childOf(file.data, "dcs") === undefined) return undefined;
  const reader = new SetupReader(file);
  reader.readCameraBlocks(namespace);
  return reader.checked;
}

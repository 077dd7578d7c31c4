// What a setup holds, and the reading of its file as far as that needs no more than the namespace.

import { messageOf, UserError } from "../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../base/input/names.js";
import type { KeyPath } from "../../base/input/plain-data.js";
import { childOf, isRecord, Spelled } from "../../base/input/plain-data.js";
import { InputError, parseInput } from "../../base/input/schema.js";
import type { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import type { Params } from "../../engine/shared/spec.js";
import type { EnvisionNamespace } from "../../opcua/namespace/envision-namespace.js";
import { userVariablesOf } from "../../opcua/namespace/envision-namespace.js";
import { isText, parseValue } from "../../opcua/namespace/values.js";
import type { Value } from "../../plugin/bindings.js";
import type { ControlValues } from "./controls.js";

/** What a setup leaves out stays as it is when the setup is loaded. */
export interface Setup {
  controls: Partial<ControlValues>;
  /** By the path of a pipeline or a stage: `enabled`, and a stage's `delay` and parameters. Undefined is unset. */
  blocks: Map<string, { enabled?: boolean; delay?: number } & Params>;
  nodes: Map<string, Value>;
  device: [name: string, value: string][];
}

function emptySetup(): Setup {
  return { controls: {}, blocks: new Map(), nodes: new Map(), device: [] };
}

const MAX_PROBLEMS_SHOWN = 10;
const MAX_DEVICE_WRITES = 10_000;

/** Collects all that is wrong with a file, so that one refusal names it all. */
export class SetupReader {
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

export function named<Item>(
  name: string,
  items: readonly Item[],
  nameOf: (item: Item) => string,
  refusal: string,
): Item {
  const names = items.map(nameOf);
  const item = items[names.indexOf(matchIgnoringCase(name, names) ?? "")];
  if (item === undefined) throw new Error(`${refusal}${suggestion(name, names)}`);
  return item;
}

/** The `nodes` and `device` of an `init_setup`. Its `dcs` block is part of the configuration. */
export function readCameraBlocks(file: YamlFile, namespace: EnvisionNamespace): Setup | undefined {
  if (childOf(file.data, "dcs") === undefined) return undefined;
  const reader = new SetupReader(file);
  reader.readCameraBlocks(namespace);
  return reader.checked;
}

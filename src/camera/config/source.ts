import { matchIgnoringCase } from "../../base/input/names.js";
import { childOf, isRecord } from "../../base/input/plain-data.js";
import type { YamlFile } from "../../base/input/yaml-file.js";
import { z } from "../../base/zod.js";
import { ConfigSource, type Dialect } from "../../service/config-source.js";
import { INFRASTRUCTURE_KEYS, ourKeyOf } from "./eso-names.js";

/** The keys at the top of a setup file. */
export const SETUP_BLOCKS = ["dcs", "nodes", "device"];

const isIgnored = (key: string): boolean => INFRASTRUCTURE_KEYS.has(key.toLowerCase());
const CCF: Dialect = { firstKey: "server", isIgnored, ourKeyOf };
const block = z.looseObject({}).default({});

/** A camera's configuration, from its file's path or from its content. */
export function cameraSource(config: string | object): ConfigSource {
  if (typeof config !== "string") return new ConfigSource(config, CCF);
  const source = ConfigSource.fromFile(config, CCF);
  source.parse([], z.object({ server: block, dcs: block }));
  return source;
}

/** Adds a file with a `dcs` block, or with that block's content, beneath what the configuration says. */
export function addSetupFile(source: ConfigSource, file: YamlFile): void {
  const isBare = childOf(file.data, "dcs") === undefined;
  const keys = !isBare && isRecord(file.data) ? Object.keys(file.data) : [];
  const stray = keys.find((key) => !isIgnored(key) && !matchIgnoringCase(key, SETUP_BLOCKS));
  if (stray) throw file.error([stray], `unknown key "${stray}"; a setup file holds only "dcs", "nodes" and "device"`);
  source.addDefaults(file, "dcs", isBare);
}

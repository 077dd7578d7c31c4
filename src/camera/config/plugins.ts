import { join } from "node:path";
import { suggestion } from "../../base/input/names.js";
import type { KeyPath } from "../../base/input/plain-data.js";
import type { z } from "../../base/zod.js";
import type { Params } from "../../engine/shared/spec.js";
import { isPattern } from "../../fits/input/file-lists.js";
import { describeLoadFailure } from "../../plugin/failures.js";
import { findPackageModule } from "../../plugin/find-package.js";
import { builtIns, importPlugin, type PluginKind, type Plugins } from "../../plugin/loading.js";
import { findMisspeltMembers } from "../../plugin/members.js";
import { moduleUrlOf } from "../../plugin/module-urls.js";
import { isFileListParam, isFileParam } from "../../plugin/params.js";
import type { ConfigSource } from "../../service/config-source.js";
import { builtInNameOf } from "./eso-names.js";

export interface FoundPlugin<Kind extends PluginKind> {
  url: string;
  /** A built-in plugin's own name, or what the configuration calls another. */
  name: string;
  plugin: Plugins[Kind];
}

function builtInUrlOf(kind: PluginKind, adapter: string): string | undefined {
  return builtIns(kind).get(builtInNameOf(kind, adapter));
}

function userUrlOf(source: ConfigSource, keys: KeyPath, kind: PluginKind, adapter: string): string {
  const isPath = /^(\.{0,2}\/|~\/|\$)/.test(adapter);
  const path =
    (isPath || /\.[cm]?[jt]s$/.test(adapter) ? source.findFile(keys, adapter) : undefined) ??
    (isPath
      ? source.requireFile(keys, adapter)
      : [...source.folders, process.cwd()].map((folder) => findPackageModule(adapter, folder)).find(Boolean));
  if (path) return moduleUrlOf(path);
  throw source.error(
    keys,
    `"${adapter}" is no built-in ${kind}, file or installed package${suggestion(adapter, [...builtIns(kind).keys()])}`,
  );
}

/** `adapter` is a built-in name, ESO's name for one, a path or a package. It stands at `keys`. */
export async function findPlugin<Kind extends PluginKind>(
  source: ConfigSource,
  keys: KeyPath,
  kind: Kind,
  adapter: string,
): Promise<FoundPlugin<Kind>> {
  const builtInUrl = builtInUrlOf(kind, adapter);
  const url = builtInUrl ?? userUrlOf(source, keys, kind, adapter);
  try {
    const plugin = await importPlugin(kind, url);
    for (const warning of builtInUrl ? [] : findMisspeltMembers(kind, plugin, url)) source.warn(undefined, warning);
    return { url, name: builtInUrl ? builtInNameOf(kind, adapter) : adapter, plugin };
  } catch (error) {
    throw source.error(keys, `cannot load ${adapter}: ${describeLoadFailure(error, url)}`);
  }
}

/** A pattern is relative to where the folder before its first wildcard is found. */
function findPattern(source: ConfigSource, keys: KeyPath, entry: string): string {
  const parts = entry.split("/");
  const first = parts.findIndex((part) => isPattern(part.replace(/\$\{\w+\}/g, "")));
  if (first < 0) return source.requireFile(keys, entry);
  return join(
    source.requireFile(keys, first === 0 ? "." : `${parts.slice(0, first).join("/")}/`),
    ...parts.slice(first),
  );
}

/** Makes the file parameters absolute. `keysOf` says where each one stands. */
export function withFilesFound(
  source: ConfigSource,
  shape: Record<string, z.ZodType>,
  params: Params,
  keysOf: (name: string) => KeyPath,
): Params {
  const entries = Object.entries(params).map(([name, value]) => {
    if (!value || !(name in shape) || !isFileParam(shape[name])) return [name, value];
    if (!isFileListParam(shape[name])) return [name, source.requireFile(keysOf(name), String(value))];
    const find = (entry: string): string =>
      source.findFile(keysOf(name), entry) ?? findPattern(source, keysOf(name), entry);
    return [name, Array.isArray(value) ? value.map(find) : find(String(value))];
  });
  return Object.fromEntries(entries);
}

import { suggestion } from "../../base/input/names.js";
import type { KeyPath } from "../../base/input/plain-data.js";
import type { z } from "../../base/zod.js";
import type { Params } from "../../engine/shared/spec.js";
import { describeLoadFailure } from "../../plugin/failures.js";
import { findPackageModule } from "../../plugin/find-package.js";
import { builtIns, importPlugin, type PluginKind, type Plugins } from "../../plugin/loading.js";
import { findMisspeltMembers } from "../../plugin/members.js";
import { moduleUrlOf } from "../../plugin/module-urls.js";
import { isFileParam } from "../../plugin/params.js";
import { builtInNameOf } from "./eso-names.js";
import type { ConfigSource } from "./source.js";

export interface FoundPlugin<Kind extends PluginKind> {
  url: string;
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
    for (const warning of builtInUrl ? [] : findMisspeltMembers(kind, plugin, url)) source.notices.add(warning);
    return { url, plugin };
  } catch (error) {
    throw source.error(keys, `cannot load ${adapter}: ${describeLoadFailure(error, url)}`);
  }
}

/** Makes the file parameters absolute. `keysOf` says where each one stands. */
export function withFilesFound(
  source: ConfigSource,
  shape: Record<string, z.ZodType>,
  params: Params,
  keysOf: (name: string) => KeyPath,
): Params {
  const entries = Object.entries(params).map(([name, value]) => {
    const isFile = typeof value === "string" && value !== "" && name in shape && isFileParam(shape[name]);
    return [name, isFile ? source.requireFile(keysOf(name), value) : value];
  });
  return Object.fromEntries(entries);
}

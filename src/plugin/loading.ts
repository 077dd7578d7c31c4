import { pathToFileURL } from "node:url";
import { z } from "zod";
import { UserError } from "../base/errors.js";
import { packagePath } from "../base/package.js";
import type { Adapter } from "./adapter.js";
import type { ParamShape } from "./plugin.js";
import type { Publisher } from "./publisher.js";

interface Plugins {
  adapter: Adapter;
  publisher: Publisher;
}

export type PluginKind = keyof Plugins;

/** The one function that each kind must have. */
const PER_FRAME = { adapter: "receive", publisher: "publish" } as const;

export function builtInUrl(kind: PluginKind, name: string): string {
  return pathToFileURL(packagePath("dist", `${kind}s`, name, "index.js")).href;
}

export async function importPlugin<Kind extends PluginKind>(kind: Kind, url: string): Promise<Plugins[Kind]> {
  const plugin = (await import(url)).default;
  if (typeof plugin?.[PER_FRAME[kind]] !== "function") {
    throw new UserError(`its default export is no ${kind}: it has no function "${PER_FRAME[kind]}"`);
  }
  return plugin;
}

export function paramSchemaOf(plugin: { params?: ParamShape }): z.ZodObject<ParamShape> {
  return z.object(plugin.params ?? {});
}

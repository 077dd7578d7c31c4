import { existsSync, readdirSync, statSync } from "node:fs";
import { register } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { codeOf, messageOf, UserError } from "../base/errors.js";
import { packagePath } from "../base/package.js";
import { z } from "../base/zod.js";
import type { Adapter } from "./adapter.js";
import type { ParamShape } from "./plugin.js";
import type { Publisher } from "./publisher.js";
import type { Recipe } from "./recipe.js";

export interface Plugins {
  adapter: Adapter;
  recipe: Recipe;
  publisher: Publisher;
}

export type PluginKind = keyof Plugins;

/** The one function that each kind must have. */
const PER_FRAME = { adapter: "receive", recipe: "process", publisher: "publish" } as const;

/** The modules of the built-in plugins, by name: `<name>.js` or `<name>/index.js` in the kind's folder. */
export function builtIns(kind: PluginKind): Map<string, string> {
  const folder = packagePath("dist", `${kind}s`);
  const entries = readdirSync(folder).flatMap((entry): [string, string][] => {
    const path = entry.endsWith(".js") ? join(folder, entry) : join(folder, entry, "index.js");
    return existsSync(path) ? [[entry.replace(/\.js$/, ""), pathToFileURL(path).href]] : [];
  });
  return new Map(entries);
}

/** The URL changes with the file, so that Reset sees an edited plugin although Node never forgets a module. */
export function moduleUrlOf(path: string): string {
  return `${pathToFileURL(path).href}?modified=${statSync(path).mtimeMs}`;
}

let resolvesSelf = false;

// biome-ignore lint/suspicious/noExplicitAny: a user's module may export anything
async function importModule(url: string): Promise<any> {
  // Node remembers a failed import too, so the second try needs another URL.
  const retryUrl = `${url}#self`;
  if (resolvesSelf) return import(retryUrl);
  try {
    return await import(url);
  } catch (error) {
    if (codeOf(error) !== "ERR_MODULE_NOT_FOUND" || !messageOf(error).includes("'envision-fgf'")) throw error;
    // Only now, because a hook costs a thread.
    register("./resolve-self.js", import.meta.url);
    resolvesSelf = true;
    return import(retryUrl);
  }
}

export async function importPlugin<Kind extends PluginKind>(kind: Kind, url: string): Promise<Plugins[Kind]> {
  const exported = (await importModule(url)).default;
  // What TypeScript compiles to CommonJS has its default export one level down.
  const plugin = exported?.default ?? exported;
  if (typeof plugin?.[PER_FRAME[kind]] !== "function") {
    throw new UserError(`its default export is no ${kind}: it has no function "${PER_FRAME[kind]}"`);
  }
  return plugin;
}

export function paramSchemaOf(plugin: { params?: ParamShape }): z.ZodObject<ParamShape> {
  return z.object(plugin.params ?? {});
}

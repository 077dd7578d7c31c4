import { existsSync, readdirSync } from "node:fs";
import nodeModule from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { codeOf, messageOf, UserError } from "../base/errors.js";
import { nearMatch } from "../base/input/names.js";
import { packagePath } from "../base/package.js";
import { z } from "../base/zod.js";
import type { Adapter } from "./adapter.js";
import { isTypeScript } from "./module-urls.js";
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

/** Later versions of Node have `registerHooks`, and warn of `register`. */
async function addHooks(module: string): Promise<void> {
  const { register, registerHooks }: typeof nodeModule & { registerHooks?(hooks: object): unknown } = nodeModule;
  if (registerHooks) registerHooks(await import(module));
  else register(module, import.meta.url);
}

let resolvesSelf = false;
let stripsTypes = false;

// biome-ignore lint/suspicious/noExplicitAny: a user's module may export anything
async function importModule(url: string): Promise<any> {
  if (!stripsTypes && isTypeScript(url)) {
    await addHooks("./strip-types.js");
    stripsTypes = true;
  }
  // Node remembers a failed import too, so the second try needs another URL.
  const retryUrl = `${url}#self`;
  if (resolvesSelf) return import(retryUrl);
  try {
    return await import(url);
  } catch (error) {
    if (codeOf(error) !== "ERR_MODULE_NOT_FOUND" || !messageOf(error).includes("'envision-fgf'")) throw error;
    // A module hook slows every import, so it is added only when it turns out to be needed.
    await addHooks("./resolve-self.js");
    resolvesSelf = true;
    return import(retryUrl);
  }
}

export async function importPlugin<Kind extends PluginKind>(kind: Kind, url: string): Promise<Plugins[Kind]> {
  const exported = (await importModule(url)).default;
  // What TypeScript compiles to CommonJS has its default export one level down.
  const plugin = exported?.default ?? exported;
  if (typeof plugin?.[PER_FRAME[kind]] !== "function") {
    const name = PER_FRAME[kind];
    const typo = typeof plugin === "object" && plugin && Object.keys(plugin).find((key) => nearMatch(key, [name]));
    const hint = typo ? `; rename "${typo}"` : "";
    throw new UserError(`its default export is no ${kind}: it has no function "${name}"${hint}`);
  }
  return plugin;
}

export function paramSchemaOf(plugin: { params?: ParamShape }): z.ZodObject<ParamShape> {
  return z.object(plugin.params ?? {});
}

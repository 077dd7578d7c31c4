// Module hooks that let Node import TypeScript. Lines keep their numbers, so errors name the right ones.
import { existsSync, readFileSync } from "node:fs";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { transform } from "sucrase";
import { isTypeScript } from "./module-urls.js";

/** TypeScript imports `./sky.ts` as `./sky.js`, or under some settings as `./sky`. */
export const resolve: ResolveHook = (specifier, context, nextResolve) => {
  const { parentURL = "" } = context;
  if (!isTypeScript(parentURL) || !specifier.startsWith(".")) return nextResolve(specifier, context);
  const candidates = [specifier.replace(/\.(m?)js$/, ".$1ts"), `${specifier}.ts`];
  return nextResolve(candidates.find((each) => existsSync(new URL(each, parentURL))) ?? specifier, context);
};

export const load: LoadHook = (url, context, nextLoad) => {
  if (!isTypeScript(url)) return nextLoad(url, context);
  const path = fileURLToPath(url);
  try {
    const { code } = transform(readFileSync(path, "utf8"), { transforms: ["typescript"], disableESTransforms: true });
    return { format: "module", source: code, shortCircuit: true };
  } catch (error) {
    const { loc, message } = error as Error & { loc?: { line: number } };
    throw loc ? new Error(`${message.replace(/ \(\d+:\d+\)$/, "")} (${path}:${loc.line})`) : error;
  }
};

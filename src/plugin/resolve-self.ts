// A module hook. With a global install, a plugin's folder has no node_modules in which to find this package.
import type { ResolveHook } from "node:module";

export const resolve: ResolveHook = (specifier, context, nextResolve) =>
  nextResolve(specifier, /^envision-fgf(\/|$)/.test(specifier) ? { ...context, parentURL: import.meta.url } : context);

import type { ArgumentSpec, MethodSpec, Namespace, VariableSpec } from "../namespace/nodes.js";

export const GENERATED_NOTICE = "Written by fgfGenerator. Change the namespace's YAML file, not this one.";

export function variablesOf({ nodes }: Namespace): VariableSpec[] {
  return nodes.filter((node) => node.kind === "variable");
}

export function methodsOf({ nodes }: Namespace): MethodSpec[] {
  return nodes.filter((node) => node.kind === "method");
}

/** Arguments go by position, so an optional one cannot be left out before one that is needed. */
export function neededCountOf(inputs: ArgumentSpec[]): number {
  return inputs.findLastIndex(({ optional }) => !optional) + 1;
}

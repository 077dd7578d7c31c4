import { UserError } from "../../base/errors.js";
import { suggestion } from "../../base/input/names.js";
import type { EnvisionNamespace } from "../../opcua/namespace/envision-namespace.js";
import { adapterLabels } from "../../opcua/namespace/labels.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { Adapter } from "../../plugin/adapter.js";
import { deviceParameterHooksOf } from "../../plugin/groups.js";
import { isFixedParam } from "../../plugin/params.js";

/** Throws for a label that the adapter cannot serve. Returns the first values that the file gives for writable ones. */
export function checkLabels(namespace: EnvisionNamespace, adapter: Adapter): [label: string, value: Value][] {
  const bound = [...adapterLabels(namespace)];
  const { nodes = {}, params = {} } = adapter;
  const deviceParameters = deviceParameterHooksOf(adapter);
  for (const [label, spec] of bound) {
    const needs =
      spec.kind === "method"
        ? (["call"] as const)
        : ({ Read: ["read"], Write: ["write"], ReadWrite: ["read", "write"] } as const)[spec.access];
    const isParam = spec.kind === "variable" && Object.hasOwn(params, label) && !Object.hasOwn(nodes, label);
    const server: Partial<Record<"read" | "write" | "call", unknown>> = Object.hasOwn(nodes, label)
      ? nodes[label]
      : deviceParameters;
    const missing = needs.find((need) => typeof server[need] !== "function");
    if (isParam && spec.access !== "Read" && isFixedParam(params[label])) {
      throw new UserError(
        `${namespace.positions.get(spec.path)}: the node ${spec.path} can only be read, since ${label} comes only from the configuration`,
      );
    }
    if (isParam || !missing) continue;
    const hint = server === deviceParameters ? suggestion(label, [...Object.keys(nodes), ...Object.keys(params)]) : "";
    throw new UserError(
      `${namespace.positions.get(spec.path)}: the node ${spec.path} has the label "${label}", for which the adapter has no ${missing}${hint}`,
    );
  }
  return bound.flatMap(([label, spec]) =>
    spec.kind === "variable" && spec.access !== "Read" && spec.hasValue ? [[label, spec.value]] : [],
  );
}

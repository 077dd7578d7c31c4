import type { EnvisionNamespace } from "../namespace/envision-namespace.js";
import type { ArgumentSpec, NodeSpec, VariableSpec } from "../namespace/nodes.js";
import { descriptionOf } from "../namespace/nodes.js";
import { formatValue } from "../namespace/values.js";
import { GENERATED_NOTICE, methodsOf, neededCountOf, variablesOf } from "./nodes.js";

export function markdownPage(namespace: EnvisionNamespace): string {
  const isStandard = ({ path }: NodeSpec): boolean => namespace.standardNodes.has(path);
  const labelOf = (node: NodeSpec): string => (isStandard(node) ? "" : (node.label ?? ""));
  const variables = variablesOf(namespace).map((node) => ({
    Node: node.path,
    Type: node.type,
    Access: node.access,
    // The engine decides the first values of its own nodes.
    "First value": isStandard(node) ? "" : formatValue(node.value),
    Range: rangeOf(node),
    Label: labelOf(node),
    Meaning: descriptionOf(node),
  }));
  const methods = methodsOf(namespace).map((node) => ({
    Method: node.path,
    Inputs: describeArguments(node.inputs, neededCountOf(node.inputs)),
    Outputs: describeArguments(node.outputs),
    Label: labelOf(node),
    Does: descriptionOf(node),
  }));
  return [
    `<!-- ${GENERATED_NOTICE} -->`,
    "# Node reference",
    `Paths are relative to the camera's root, here ${asText(namespace.root)}. An input with a ? may be left out.`,
    "## Variables",
    table(variables),
    "## Methods",
    `${table(methods)}\n`,
  ].join("\n\n");
}

function rangeOf({ min, max }: VariableSpec): string {
  if (min === undefined) return max === undefined ? "" : `up to ${max}`;
  return max === undefined ? `from ${min}` : `${min} to ${max}`;
}

function describeArguments(specs: ArgumentSpec[], neededCount = specs.length): string {
  return specs.map((spec, index) => describeArgument(spec, index >= neededCount)).join("; ");
}

function describeArgument({ name, type, description }: ArgumentSpec, isOptional: boolean): string {
  return `${name}${isOptional ? "?" : ""}: ${type}${description ? ` (${description})` : ""}`;
}

/** A Markdown table, without the columns that are empty throughout. */
function table(rows: Record<string, string>[]): string {
  const columns = Object.keys(rows[0]).filter((column) => rows.some((row) => row[column]));
  const cells = rows.map((row) => columns.map((column) => asText(row[column])));
  return [columns, columns.map(() => "---"), ...cells].map((line) => `| ${line.join(" | ")} |`).join("\n");
}

function asText(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, " ").replace(/[\\`*_[\]<>&|~$]/g, "\\$&");
}

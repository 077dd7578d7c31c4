import type { EnvisionNamespace } from "../namespace/envision-namespace.js";
import { adapterLabels } from "../namespace/labels.js";
import type { ArgumentSpec, Namespace, NodeSpec } from "../namespace/nodes.js";
import { descriptionOf } from "../namespace/nodes.js";
import { is64Bit, isText, type ScalarType } from "../namespace/values.js";
import { GENERATED_NOTICE, methodsOf, neededCountOf, variablesOf } from "./nodes.js";

/** Words that cannot name a member of a tuple. */
const RESERVED_WORDS = new Set(
  `break case catch class const continue debugger default delete do else enum export extends false finally for function
  if import in instanceof new null return super switch this throw true try typeof var void while with`.split(/\s+/),
);

/** Where an adapter is found, as the check module imports it. */
export interface AdapterExport {
  module: string;
  name: string;
}

/** Only `Nodes`, which needs no import. */
export function nodeTypesModule(namespace: Namespace): string {
  return moduleOf(nodesInterface(namespace));
}

export function typeScriptModule(namespace: EnvisionNamespace): string {
  const labels = [...adapterLabels(namespace)];
  const has = (kind: NodeSpec["kind"]): boolean => labels.some(([, node]) => node.kind === kind);
  // Only what is used, for projects that forbid unused imports.
  const imports = [
    "type AdapterDefiner",
    "adapterDefinerFor",
    ...(has("method") ? ["type MethodLabel"] : []),
    ...(has("variable") ? ["type VariableLabel"] : []),
  ];
  const pathList = (nodes: NodeSpec[]): string[] => indent(nodes.map(({ path }) => `${quote(path)},`));
  return moduleOf([
    `import { ${imports.join(", ")} } from "envision-fgf";`,
    "",
    ...nodesInterface(namespace),
    "",
    "/** What the adapter has to serve. */",
    "export interface Labels {",
    ...indent(labels.flatMap(([label, node]) => member(label, node, labelType(node)))),
    "}",
    "",
    "/** Does not compile unless `nodes` serves each label in its type. */",
    "export const defineAdapter: AdapterDefiner<Labels> = adapterDefinerFor<Labels>();",
    "",
    "export const namespace = {",
    ...indent([
      `root: ${quote(namespace.root)},`,
      ...["variables: [", ...pathList(variablesOf(namespace)), "],"],
      ...["methods: [", ...pathList(methodsOf(namespace)), "],"],
    ]),
    "} as const;",
  ]);
}

export function checkModule(namespace: EnvisionNamespace, name: string, adapter: AdapterExport): string {
  const adapterImport = `import { ${adapter.name} as adapter } from ${quote(adapter.module)};`;
  if (adapterLabels(namespace).size === 0) {
    return moduleOf([adapterImport, "", "// There is no label to serve.", "adapter satisfies { receive: unknown };"]);
  }
  return moduleOf([
    adapterImport,
    `import { defineAdapter } from ${quote(`./${name}.js`)};`,
    "",
    "// An error here means that the adapter misses a label, or was not made by this defineAdapter.",
    "defineAdapter(adapter);",
  ]);
}

function nodesInterface(namespace: Namespace): string[] {
  const variables = variablesOf(namespace);
  const writable = variables.filter(({ access }) => access !== "Read").map(({ path }) => `| ${quote(path)}`);
  const methods = methodsOf(namespace).flatMap((node) => {
    const inputs = tuple(node.inputs, neededCountOf(node.inputs));
    return member(node.path, node, `{ inputs: ${inputs}; outputs: ${tuple(node.outputs)} }`);
  });
  return [
    "/** The camera's nodes, by their paths from its root. */",
    "export interface Nodes {",
    ...indent([
      ...["variables: {", ...indent(variables.flatMap((node) => member(node.path, node, typeOf(node.type)))), "};"],
      ...["writable:", ...indent(`${writable.join("\n") || "never"};`.split("\n"))],
      ...["methods: {", ...indent(methods), "};"],
    ]),
    "}",
  ];
}

/** The server fills in optional inputs, so an adapter gets them all. */
function labelType(node: NodeSpec): string {
  if (node.kind === "variable") return `VariableLabel<${typeOf(node.type)}, ${quote(node.access)}>`;
  const { inputs, outputs } = node;
  const result = outputs.length > 1 ? tuple(outputs) : outputs.length === 1 ? typeOf(outputs[0].type) : "undefined";
  return `MethodLabel<${tuple(inputs)}, ${result}>`;
}

function typeOf(type: ScalarType): string {
  if (isText(type)) return "string";
  if (type === "DateTime") return "Date";
  if (type === "ByteString") return "Uint8Array";
  if (type === "Boolean") return "boolean";
  return is64Bit(type) ? "bigint" : "number";
}

function tuple(specs: ArgumentSpec[], neededCount = specs.length): string {
  const members = specs.map(({ name, type }, index) => {
    const identifier = name.replace(/\W/g, "_").replace(/^(?=\d|$)/, "_");
    return `${identifier}${RESERVED_WORDS.has(identifier) ? "_" : ""}${index >= neededCount ? "?" : ""}: ${typeOf(type)}`;
  });
  return `[${members.join(", ")}]`;
}

function member(key: string, node: NodeSpec, type: string): string[] {
  // An @ could begin a tag, and one such as @internal would take the member out of the declarations.
  const comment = descriptionOf(node).replace(/\s+/g, " ").replaceAll("*/", "*\\/").replaceAll("@", "&#64;").trim();
  return [...(comment ? [`/** ${comment} */`] : []), `${quote(key)}: ${type};`];
}

function quote(text: string): string {
  return JSON.stringify(text);
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function moduleOf(lines: string[]): string {
  return [`// ${GENERATED_NOTICE}`, "", ...lines, ""].join("\n");
}

import { parse } from "node:path";
import { loadNamespace } from "../namespace/envision-namespace.js";
import { markdownPage } from "./markdown.js";
import { nodeSetXml } from "./nodeset.js";
import { type AdapterExport, checkModule, nodeTypesModule, typeScriptModule } from "./typescript.js";

const DEFAULT_ROOT = "Cameras.Sim";

/** The text of each file for a user's namespace, by its name. */
export function generatedFiles(input: string, adapter?: AdapterExport): Record<string, string> {
  const namespace = loadNamespace(DEFAULT_ROOT, input);
  const { name } = parse(input);
  return {
    [`${name}.ts`]: typeScriptModule(namespace),
    [`${name}.NodeSet2.xml`]: nodeSetXml(namespace),
    [`${name}.md`]: markdownPage(namespace),
    ...(adapter && { [`${name}.check.ts`]: checkModule(namespace, name, adapter) }),
  };
}

/** The text of this project's own generated files, by their paths in a checkout. */
export function projectFiles(): Record<string, string> {
  const namespace = loadNamespace(DEFAULT_ROOT);
  return {
    "src/opcua/namespace/envision-nodes.ts": nodeTypesModule(namespace),
    "docs/reference/node-reference.md": markdownPage(namespace),
  };
}

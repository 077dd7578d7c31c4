import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../src/base/errors.js";
import { markdownPage } from "../../../src/opcua/generator/markdown.js";
import { nodeSetXml } from "../../../src/opcua/generator/nodeset.js";
import { typeScriptModule } from "../../../src/opcua/generator/typescript.js";
import { loadNamespace } from "../../../src/opcua/namespace/envision-namespace.js";
import type { VariableSpec } from "../../../src/opcua/namespace/nodes.js";
import { formatValue, parseValue } from "../../../src/opcua/namespace/values.js";
import type { Dice } from "../dice.js";
import { checkMarkdown, checkNodeSet, checkTypeScript } from "../generator-oracle.js";
import { damageBytes } from "../inputs/damage.js";
import { makeHugeNamespace, makeNamespace } from "../inputs/namespace-yaml.js";
import { ensure, type Verdict, verdictOf } from "../target.js";

export default function namespace(dice: Dice, folder: string): Verdict {
  const isHuge = dice.chance(0.01);
  const oddness = dice.pick([0, 0.03, 0.06, 0.06, 0.1, 0.1, 0.2]);
  const text = isHuge ? makeHugeNamespace(dice) : makeNamespace(dice, oddness);
  const bytes = Buffer.from(text, dice.chance(0.05) ? "utf16le" : "utf8");
  const path = join(folder, "nodes.yaml");
  writeFileSync(path, dice.chance(oddness / 2) ? damageBytes(dice, bytes) : bytes);
  return verdictOf(() => checkFile(path), oddness === 0 && !isHuge);
}

function checkFile(path: string): void {
  const loaded = loadNamespace("Cameras.Sim", path);
  const paths = loaded.nodes.map((node) => node.path);
  for (const node of loaded.nodes) {
    if (node.kind === "variable") checkVariable(node, loaded.standardNodes.has(node.path));
  }
  checkTypeScript(typeScriptModule(loaded), paths);
  checkNodeSet(nodeSetXml(loaded));
  checkMarkdown(markdownPage(loaded), paths.length);
}

function checkVariable(node: VariableSpec, isStandard: boolean): void {
  const { min = -Infinity, max = Infinity, value } = node;
  ensure(min <= max, `a range is empty: ${node.path}`);
  // A standard node's first value is the engine's, whatever type and range clients see.
  if (isStandard) return;
  const text = formatValue(value);
  try {
    ensure(formatValue(parseValue(node, text)) === text, "it changes");
  } catch (error) {
    throw new Error(`a first value does not read back: ${node.path}, ${messageOf(error)}`);
  }
}

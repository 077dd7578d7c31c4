import { UserError } from "../../base/errors.js";
import type { EnvisionNamespace } from "./envision-namespace.js";
import { type ArgumentSpec, type NodeSpec, nameOf } from "./nodes.js";

export function labelOf(node: NodeSpec): string | undefined {
  return node.label || (node.kind === "method" ? nameOf(node.path) : undefined);
}

/** The labels that an adapter has to serve. Each comes with its first node, which has the access of all its nodes. */
export function adapterLabels({ nodes, standardNodes, positions }: EnvisionNamespace): Map<string, NodeSpec> {
  const labels = new Map<string, NodeSpec>();
  for (const node of nodes) {
    const label = labelOf(node);
    if (label === undefined || standardNodes.has(node.path)) continue;
    const first = labels.get(label) ?? node;
    if (typeOf(first) !== typeOf(node)) {
      throw new UserError(
        `${positions.get(node.path)}: the label "${label}" is a ${typeOf(node)} at ${node.path}, ` +
          `but a ${typeOf(first)} at ${first.path}; give them one type or two labels`,
      );
    }
    const widens = first.kind === "variable" && node.kind === "variable" && first.access !== node.access;
    labels.set(label, widens ? { ...first, access: "ReadWrite" } : first);
  }
  return labels;
}

function typeOf(node: NodeSpec): string {
  const list = (specs: ArgumentSpec[]): string => specs.map(({ type }) => type).join(", ");
  return node.kind === "variable" ? node.type : `method from (${list(node.inputs)}) to (${list(node.outputs)})`;
}

import type { LiveNode } from "../../opcua/namespace/nodes.js";
import type { Controller } from "../controller.js";
import { pipeNodes } from "./pipe-nodes.js";
import { namespaceNodes } from "./standard-nodes.js";

/** All that clients can read, write and call, under the present settings. */
export function allNodes(app: Controller): LiveNode[] {
  return [...namespaceNodes(app), ...pipeNodes(app)];
}

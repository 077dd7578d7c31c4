// The nodes of the files in namespaces/. Each file is read once, when it is first needed.
import { packagePath } from "../../base/package.js";
import { readNamespaceFile } from "./namespace-file.js";
import type { MethodSpec, NodeSpec } from "./nodes.js";

const specsByName = new Map<string, NodeSpec[]>();

function specsOf(name: string): NodeSpec[] {
  const specs =
    specsByName.get(name) ?? readNamespaceFile(packagePath("namespaces", `${name}.yaml`)).nodes.map(({ spec }) => spec);
  specsByName.set(name, specs);
  return specs;
}

/** ESO's standard interface, which every server has. */
export function stdSpecs(): MethodSpec[] {
  return specsOf("std") as MethodSpec[];
}

/** All the standard nodes of a camera. */
export function cameraSpecs(): NodeSpec[] {
  return [...specsOf("envision"), ...stdSpecs()];
}

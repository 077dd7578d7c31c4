import type { EnvisionNamespace } from "../opcua/envision-namespace.js";
import { nameOf, parentOf } from "../opcua/namespace.js";
import { ACQUISITION_LOGGER, type EngineSpec, loggerNameOf, stagesOf } from "../pipeline/spec.js";
import type { ControlValues } from "./controls.js";

/** All that Reset reads again. */
export interface Settings {
  engine: EngineSpec;
  namespace: EnvisionNamespace;
  /** The first `ctrl` values. */
  controls: ControlValues;
}

export function defaultControlsOf({ nodes, standardNodes }: EnvisionNamespace): ControlValues {
  const entries = nodes.flatMap((node) => {
    const path = standardNodes.get(node.path)?.path ?? "";
    return node.kind === "variable" && parentOf(path) === "ctrl" ? [[nameOf(path), Number(node.value)]] : [];
  });
  return Object.fromEntries(entries);
}

export function loggerNamesOf({ engine }: Settings): string[] {
  return ["app", "opcua", ACQUISITION_LOGGER, ...stagesOf(engine).map(loggerNameOf)];
}

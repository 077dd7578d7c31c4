import { pixelTypeOfCode } from "../../base/pixels.js";
import { CAMERA } from "../../engine/shared/counter-layouts.js";
import { measuredRateHz } from "../../engine/shared/rate-meter.js";
import {
  type LiveNode,
  type NodeSpec,
  nameOf,
  parentOf,
  type VariableBinding,
  type VariableSpec,
} from "../../opcua/namespace/nodes.js";
import { fitValue, type Value, wrapToType } from "../../opcua/namespace/values.js";
import type { Controller } from "../controller.js";
import type { ControlValues } from "../controls.js";
import { STATES } from "../states.js";
import { methodBindings } from "./method-bindings.js";
import { userNode } from "./user-nodes.js";

function statusBindings(app: Controller): Record<string, VariableBinding> {
  const sampled = (read: () => Value): VariableBinding => ({ read, isSampled: true });
  const counter = (index: number): VariableBinding => sampled(() => app.counters.camera[index]);
  return {
    "stat.lrExpoTime": sampled(() => (app.engine?.actual ? app.counters.camera[CAMERA.exposureSeconds] : 0)),
    "stat.lrFrameRate": sampled(() => (app.state === "acquiring" ? measuredRateHz(app.counters.camera) : 0)),
    "stat.nFrameCounter": counter(CAMERA.sinceStart),
    "stat.nTotalFrameCounter": counter(CAMERA.total),
    "stat.nWidth": counter(CAMERA.width),
    "stat.nHeight": counter(CAMERA.height),
    "stat.sCameraInterface": { read: () => app.engine?.camera?.interface ?? "" },
    "stat.sCameraModel": { read: () => app.engine?.camera?.model ?? "" },
    "stat.sCameraName": { read: () => app.settings.engine.camera.name },
    "stat.sCameraSn": { read: () => app.engine?.camera?.serialNumber ?? "" },
    "stat.sState": { read: () => STATES[app.state].state },
    "stat.sSubstate": { read: () => STATES[app.state].substate },
    "stat.sSystemErrorText": { read: () => app.systemErrorText },
    "stat.nChipWidth": { read: () => app.engine?.camera?.width ?? 0 },
    "stat.nChipHeight": { read: () => app.engine?.camera?.height ?? 0 },
    "stat.sPixelType": sampled(() => pixelTypeOfCode(app.counters.camera[CAMERA.typeCode]) ?? ""),
    "stat.sTransport": { read: () => app.engine?.transport ?? "" },
    "stat.nLostFrames": counter(CAMERA.lost),
    "stat.nSkippedFrames": sampled(() => app.counters.skipped),
  };
}

/** A user's file may have given the node another type or range, so a write is also checked against the standard ones. */
function controlBinding(app: Controller, standard: VariableSpec): VariableBinding {
  const name = nameOf(standard.path) as keyof ControlValues;
  return {
    read: () => app.controls.values[name],
    write(value: Value): Promise<void> {
      app.controls.write(name, Number(fitValue(standard, value)));
      return app.setups.noteChange();
    },
  };
}

/** Binds the nodes of the namespace to the camera, or to the service where that serves them. */
export function namespaceNodes(app: Controller, serviceNodes: ReadonlyMap<string, LiveNode>): LiveNode[] {
  const { nodes, standardNodes } = app.settings.namespace;
  const statuses = statusBindings(app);
  const methods = methodBindings(app);
  return nodes.map((spec: NodeSpec): LiveNode => {
    const standard = standardNodes.get(spec.path);
    if (!standard) return userNode(app, spec);
    const served = serviceNodes.get(standard.path);
    if (served) return { ...served, path: spec.path, description: spec.description };
    if (spec.kind === "method") return { ...spec, ...methods[standard.path] };
    const isControl = parentOf(standard.path) === "ctrl";
    const binding = isControl ? controlBinding(app, standard as VariableSpec) : statuses[standard.path];
    return { ...spec, ...binding, read: () => wrapToType(spec.type, binding.read()) };
  });
}

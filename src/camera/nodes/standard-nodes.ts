import { now } from "../../base/clock.js";
import { pixelTypeOfCode } from "../../base/pixels.js";
import { keysOf } from "../../base/types.js";
import { CAMERA } from "../../engine/shared/counter-layouts.js";
import { exposureRemainingSeconds } from "../../engine/shared/exposure-times.js";
import { measuredRateHz } from "../../engine/shared/rate-meter.js";
import type { LiveNode, MethodBinding, NodeSpec, VariableBinding, VariableSpec } from "../../opcua/namespace/nodes.js";
import { fitValue, type Value, wrapToType } from "../../opcua/namespace/values.js";
import type { ControlValues } from "../config/controls.js";
import { EXPO_KEYS } from "../config/schema.js";
import type { Needs, NoteChange } from "../core.js";
import { STATES } from "../states.js";
import type { UserNodeCamera } from "./user-nodes.js";
import { userNode } from "./user-nodes.js";

type Camera = UserNodeCamera & Needs<"machine" | "state" | "counters" | "engine" | "controls">;

export interface NamespaceParts {
  /** By their standard paths. */
  methods: Record<string, MethodBinding>;
  serviceNodes: ReadonlyMap<string, LiveNode>;
  noteChange: NoteChange;
}

function statusBindings(camera: Camera): Record<string, VariableBinding> {
  const sampled = (read: () => Value): VariableBinding => ({ read, isSampled: true });
  const counter = (index: number): VariableBinding => sampled(() => camera.counters.camera[index]);
  return {
    "stat.lrExpoTime": sampled(() => (camera.engine?.actual ? camera.counters.camera[CAMERA.exposureSeconds] : 0)),
    "stat.lrExpoRemaining": sampled(() =>
      camera.state === "acquiring" ? exposureRemainingSeconds(camera.counters.camera, now().unixSeconds) : 0,
    ),
    "stat.lrFrameRate": sampled(() => (camera.state === "acquiring" ? measuredRateHz(camera.counters.camera) : 0)),
    "stat.nFrameCounter": counter(CAMERA.sinceStart),
    "stat.nTotalFrameCounter": counter(CAMERA.total),
    "stat.nWidth": counter(CAMERA.width),
    "stat.nHeight": counter(CAMERA.height),
    "stat.sCameraInterface": { read: () => camera.engine?.camera?.interface ?? "" },
    "stat.sCameraModel": { read: () => camera.engine?.camera?.model ?? "" },
    "stat.sCameraName": { read: () => camera.settings.engine.camera.name },
    "stat.sCameraSn": { read: () => camera.engine?.camera?.serialNumber ?? "" },
    "stat.sState": { read: () => STATES[camera.state].state },
    "stat.sSubstate": { read: () => STATES[camera.state].substate },
    "stat.sSystemErrorText": { read: () => camera.machine.errorText },
    "stat.nChipWidth": { read: () => camera.engine?.camera?.width ?? 0 },
    "stat.nChipHeight": { read: () => camera.engine?.camera?.height ?? 0 },
    "stat.sPixelType": sampled(() => pixelTypeOfCode(camera.counters.camera[CAMERA.typeCode]) ?? ""),
    "stat.sTransport": { read: () => camera.engine?.transport ?? "" },
    "stat.nLostFrames": counter(CAMERA.lost),
    "stat.nSkippedFrames": sampled(() => camera.counters.skipped),
  };
}

/** A user's file may have given the node another type or range, so a write is also checked against the standard ones. */
function controlBinding(
  camera: Camera,
  standard: VariableSpec,
  name: keyof ControlValues,
  noteChange: NoteChange,
): VariableBinding {
  return {
    read: () => camera.controls.values[name],
    write(value: Value): Promise<void> {
      camera.controls.write(name, Number(fitValue(standard, value)));
      return noteChange();
    },
  };
}

/** Binds the nodes of the namespace to the camera, or to the service where that serves them. */
export function namespaceNodes(camera: Camera, { methods, serviceNodes, noteChange }: NamespaceParts): LiveNode[] {
  const { nodes, standardNodes } = camera.settings.namespace;
  const statuses = statusBindings(camera);
  return nodes.map((spec: NodeSpec): LiveNode => {
    const standard = standardNodes.get(spec.path);
    if (!standard) return userNode(camera, spec, noteChange);
    const served = serviceNodes.get(standard.path);
    if (served) return { ...served, path: spec.path, description: spec.description };
    if (spec.kind === "method") return { ...spec, ...methods[standard.path] };
    const control = keysOf(EXPO_KEYS).find((name) => standard.path === `ctrl.${name}`);
    const binding =
      control && standard.kind === "variable"
        ? controlBinding(camera, standard, control, noteChange)
        : statuses[standard.path];
    return { ...spec, ...binding, read: () => wrapToType(spec.type, binding.read()) };
  });
}

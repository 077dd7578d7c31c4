// What the page has to know of a camera beyond the values of its nodes.

import { type Geometry, geometryOf, UPRIGHT } from "../../base/geometry.js";
import { CONTINUOUS_MODE, FINITE_MODE } from "../../base/protocol/op-modes.js";
import { keysOf } from "../../base/types.js";
import type { Engine } from "../../engine/main/engine.js";
import { CAMERA } from "../../engine/shared/counter-layouts.js";
import { stagesOf } from "../../engine/shared/spec.js";
import type { Needs } from "../core.js";
import type { CameraStatus, StageLayouts } from "./protocol.js";

/** Each `ctrl` value that a setup has, by its name there. */
const SETUP_FIELDS = {
  lrExpoTime: "exposureSeconds",
  lrFrameRate: "frameRateHz",
  nOffsetX: "offsetX",
  nOffsetY: "offsetY",
  nWidth: "width",
  nHeight: "height",
  nBinX: "binX",
  nBinY: "binY",
} as const;

export type StatusSource = Needs<"engine" | "acquisition" | "controls" | "counters" | "settings">;

function controlsInForce({ engine, acquisition, controls, counters }: StatusSource): CameraStatus["controls"] {
  if (!engine?.actual || !engine.wanted) return {};
  const { wanted, actual } = engine;
  const typed = { ...controls.values, lrFrameRate: controls.frameRateHz };
  const inForce = { ...actual, exposureSeconds: counters.camera[CAMERA.exposureSeconds] };
  const entries = keysOf(SETUP_FIELDS).map((name) => [
    `ctrl.${name}`,
    { inForce: inForce[SETUP_FIELDS[name]], isPending: typed[name] !== wanted[SETUP_FIELDS[name]] },
  ]);
  const frameTargetInForce = acquisition?.frameTarget;
  if (frameTargetInForce !== undefined && frameTargetInForce !== controls.frameTarget) {
    const isOtherMode = Number.isFinite(frameTargetInForce) !== Number.isFinite(controls.frameTarget);
    const mode = Number.isFinite(frameTargetInForce) ? FINITE_MODE : CONTINUOUS_MODE;
    entries.push([
      isOtherMode ? "ctrl.nOpMode" : "ctrl.nFrameTarget",
      { inForce: isOtherMode ? mode : frameTargetInForce, isPending: true },
    ]);
  }
  return Object.fromEntries(entries);
}

export function cameraStatusOf(camera: StatusSource): CameraStatus {
  const { engine, counters, settings } = camera;
  const failures = settings.engine.pipelines.flatMap(stagesOf).flatMap((stage) => {
    const failure = engine?.groupOf(stage)?.failureOf(stage);
    return failure?.read() ? [[stage.path, { cause: failure.read(), goesOn: failure.isFailing }]] : [];
  });
  const exposureSeconds = counters.camera[CAMERA.exposureSeconds] || 0;
  return {
    lastFrameSeconds: counters.camera[CAMERA.lastFrameSeconds],
    periodSeconds: Math.max(1 / (engine?.actual?.frameRateHz ?? 1), exposureSeconds),
    areFramesDue: camera.acquisition?.areFramesDue ?? false,
    isTriggered: counters.camera[CAMERA.isTriggered] === 1,
    controls: controlsInForce(camera),
    failures: Object.fromEntries(failures),
  };
}

export async function layoutsOf(engine: Engine | undefined): Promise<StageLayouts | undefined> {
  if (!engine?.actual) return undefined;
  const { actual } = engine;
  const coming = [...(await engine.comingFrames(actual))];
  const camera: Geometry = geometryOf({ ...actual, ...actual.shape, orientation: UPRIGHT });
  const stages = coming.map(([{ path }, frames]) => [path, { ...geometryOf(frames), isCertain: frames.isCertain }]);
  return { camera, stages: Object.fromEntries(stages) };
}

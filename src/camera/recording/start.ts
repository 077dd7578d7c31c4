import type { RecStatus } from "../../base/rec-status.js";
import type { Engine } from "../../engine/main/engine.js";
import { Readout } from "../../engine/shared/readout.js";
import type { ActualSetup } from "../../engine/shared/spec.js";
import type { CameraInfo } from "../../plugin/adapter.js";
import type { Controller } from "../controller.js";
import type { RecProperties } from "./requests.js";

/** In Idle the frames will be those of the next Start. */
function comingSetup({ state, controls }: Controller, engine: Engine): ActualSetup {
  const [chip, inForce] = [engine.camera as CameraInfo, engine.actual as ActualSetup];
  if (state !== "idle" || !controls.isConsistent) return inForce;
  const { actual, shape } = new Readout(chip, controls.toSetup(chip), { pixelType: inForce.shape.pixelType });
  return { ...actual, shape };
}

export function startRecording(app: Controller, properties: RecProperties): Promise<RecStatus> {
  return app.inTurn(() => {
    const { settings, counters } = app;
    const engine = app.engine as Engine;
    const { shape, frameRateHz: rateHz } = comingSetup(app, engine);
    return app.recorder.start({ engine, settings, counters, shape, rateHz }, properties);
  }, ["idle", "acquiring"]);
}

import type { RecStatus } from "../../base/protocol/rec-status.js";
import type { Engine } from "../../engine/main/engine.js";
import type { ActualSetup } from "../../engine/shared/spec.js";
import type { Controller } from "../controller.js";
import { pendingSetup } from "../stage-changes.js";
import type { RecProperties } from "./requests.js";

export function startRecording(app: Controller, properties: RecProperties): Promise<RecStatus> {
  return app.inTurn(() => {
    const { settings, counters } = app;
    const engine = app.engine as Engine;
    // In Idle the frames will be those of the next Start.
    const setup = app.state === "idle" ? pendingSetup(app.controls, engine) : (engine.actual as ActualSetup);
    return app.recorder.start(
      { engine, settings, counters, setup, readValue: (from) => app.values.read(from) },
      properties,
    );
  }, ["idle", "acquiring"]);
}

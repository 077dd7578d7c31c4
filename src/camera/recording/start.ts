import type { RecStatus } from "../../base/protocol/rec-status.js";
import type { ActualSetup } from "../../engine/shared/spec.js";
import type { Needs } from "../core.js";
import type { NodeValues } from "../nodes/node-values.js";
import { pendingSetup } from "../stage-changes.js";
import type { RecordingContext } from "./plan.js";
import type { Recorder } from "./recorder.js";
import type { RecProperties } from "./requests.js";

export type RecordingCamera = Needs<"machine" | "state" | "settings" | "controls" | "counters" | "connectedEngine">;

/** Without `values`, the keywords that are read from nodes are left out. */
export function contextOf(
  { settings, counters, connectedEngine: engine }: RecordingCamera,
  values: Pick<NodeValues, "read"> | undefined,
  setup: ActualSetup,
): RecordingContext {
  return { engine, settings, counters, setup, readValue: values && ((from) => values.read(from)) };
}

export function startRecording(
  camera: RecordingCamera,
  recorder: Recorder,
  values: Pick<NodeValues, "read"> | undefined,
  properties: RecProperties,
): Promise<RecStatus> {
  return camera.machine.inTurn(() => {
    const { connectedEngine: engine } = camera;
    // In Idle the frames will be those of the next Start.
    const setup = camera.state === "idle" ? pendingSetup(camera.controls, engine) : engine.current.actual;
    return recorder.start(contextOf(camera, values, setup), properties);
  }, ["idle", "acquiring"]);
}

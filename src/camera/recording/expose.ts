// `rec.Expose`: a recording of exposures that begin after the call. An idle camera is started for it, and stopped again.
import { ArgumentError, messageOf, StateError } from "../../base/errors.js";
import type { RecStatus } from "../../base/protocol/rec-status.js";
import { required } from "../../base/types.js";
import { CAMERA } from "../../engine/shared/counter-layouts.js";
import { fitValue } from "../../opcua/namespace/values.js";
import type { Errand } from "../acquisition.js";
import type { Settings } from "../config/settings.js";
import type { Controller } from "../controller.js";
import type { Needs } from "../core.js";
import type { NodeValues } from "../nodes/node-values.js";
import type { StageActions } from "../stage-actions.js";
import type { Recorder } from "./recorder.js";
import type { ExposeProperties, RecProperties } from "./requests.js";
import { contextOf, type RecordingCamera } from "./start.js";

/** Cameras round an exposure time to their own clock. */
const TIME_TOLERANCE = 1e-3;

export interface ExposureParts {
  camera: RecordingCamera & Needs<"acquisition">;
  recorder: Recorder;
  controller: Pick<Controller, "setUpForExposure" | "begin">;
  actions: Pick<StageActions, "checkSharesFrames">;
  values: Pick<NodeValues, "read">;
}

function isSameTime(oneSeconds: number, otherSeconds: number): boolean {
  return Math.abs(oneSeconds - otherSeconds) <= TIME_TOLERANCE * otherSeconds;
}

function describeTime(seconds: number): string {
  return Number.isNaN(seconds) ? "a time that the camera does not state" : `${Number(seconds.toPrecision(6))} s`;
}

/** A user's namespace may have narrowed the range of `ctrl.lrExpoTime`. */
function checkRange({ namespace: { nodes, standardNodes } }: Settings, time: number): void {
  const node = nodes.find(({ path }) => standardNodes.get(path)?.path === "ctrl.lrExpoTime");
  try {
    if (node?.kind === "variable") fitValue({ ...node, type: "Double" }, time);
  } catch (error) {
    throw new ArgumentError(`time: ${messageOf(error)}`);
  }
}

function checkIsInForce({ counters, connectedEngine }: RecordingCamera, time: number): void {
  const { wanted, actual } = connectedEngine.current;
  const inForce = counters.camera[CAMERA.exposureSeconds];
  const wasRounded = time === wanted.exposureSeconds && inForce === actual.exposureSeconds;
  if (wasRounded || isSameTime(inForce, time)) return;
  throw new StateError(
    `the camera is acquiring with exposures of ${describeTime(inForce)}; stop it first, or leave the time out`,
  );
}

async function exposeFromIdle(parts: ExposureParts, properties: RecProperties, time?: number): Promise<RecStatus> {
  const { camera, recorder, controller, values } = parts;
  const { connectedEngine: engine, counters } = camera;
  const acquisition = required(camera.acquisition, "the acquisition");
  const former = engine.current.wanted;
  const setUpAsBefore = (): Promise<unknown> => engine.setup(former).catch(() => {});
  await controller.setUpForExposure(time);
  try {
    // A stream's camera runs whether or not anyone listens.
    const startsCamera = !engine.current.camera.describesFrames;
    const { id } = await recorder.start(
      { ...contextOf(camera, values, engine.current.actual), isExposure: true, startsCamera },
      properties,
    );
    const recording = recorder.active;
    const errand: Errand = {
      wantsMore: () => recording?.lacksFrames === true,
      async putBack() {
        const taken = counters.camera[CAMERA.exposureSeconds];
        if (time !== undefined && counters.camera[CAMERA.sinceStart] > 0 && !isSameTime(taken, time))
          recording?.remarks.push(`its frames were exposed for ${describeTime(taken)}, and not for ${time} s`);
        await setUpAsBefore();
      },
    };
    const frameTarget = properties.nbOfFrames || Number.POSITIVE_INFINITY;
    await controller.begin({ frameTarget, startSeconds: properties.absTime }, errand);
    const stopCamera = (): Promise<void> => acquisition.stopErrand(errand);
    if (!recording?.endAfter(stopCamera)) await stopCamera();
    return recorder.status(id);
  } catch (error) {
    if (recorder.isActive) await recorder.abort();
    await setUpAsBefore();
    throw error;
  }
}

export function expose(parts: ExposureParts, { time, ...given }: ExposeProperties): Promise<RecStatus> {
  const { camera, recorder, actions, values } = parts;
  const properties = { ...given, nbOfFrames: given.nbOfFrames ?? (given.seconds ? 0 : 1) };
  return camera.machine.inTurn(() => {
    recorder.checkIsFree();
    actions.checkSharesFrames();
    if (time !== undefined) checkRange(camera.settings, time);
    if (camera.state === "idle") return exposeFromIdle(parts, properties, time);
    if (time !== undefined) checkIsInForce(camera, time);
    const context = contextOf(camera, values, camera.connectedEngine.current.actual);
    return recorder.start({ ...context, isExposure: true }, properties);
  }, ["idle", "acquiring"]);
}

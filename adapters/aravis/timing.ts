// Exposure and rate go through ArvCamera, which knows each vendor's names for them.
import { type CameraSetup, type Logger, UserError } from "envision-fgf";
import type { Features } from "./features.js";
import { bindThrowing, type Pointer } from "./native.js";

const MICROSECONDS_PER_SECOND = 1e6;

type Timing = Pick<CameraSetup, "exposureSeconds" | "frameRateHz">;

interface Quantity {
  isAvailable(camera: Pointer): number;
  get(camera: Pointer): number;
  /** To the nearest value within the camera's limits. */
  approach(camera: Pointer, value: number): void;
}

function bindQuantity(name: string): Quantity {
  const set = bindThrowing<[Pointer, number]>(`void arv_camera_set_${name}(ptr camera, double value)`);
  const getBounds = bindThrowing<[Pointer, Float64Array, Float64Array]>(
    `void arv_camera_get_${name}_bounds(ptr camera, void *min, void *max)`,
  );
  return {
    isAvailable: bindThrowing(`int arv_camera_is_${name}_available(ptr camera)`),
    get: bindThrowing(`double arv_camera_get_${name}(ptr camera)`),
    approach(camera, value) {
      const [min, max] = [new Float64Array(1), new Float64Array(1)];
      getBounds(camera, min, max);
      set(camera, Math.min(Math.max(value, min[0]), max[0]));
    },
  };
}

const exposureMicroseconds = bindQuantity("exposure_time");
const rateHz = bindQuantity("frame_rate");

/** Returns what the camera took. */
export function applyTiming(camera: Pointer, features: Features, wanted: Timing, log: Logger): Timing {
  if (!exposureMicroseconds.isAvailable(camera)) throw new UserError("the camera has no ExposureTime to set");
  // Setting a rate would switch the trigger off.
  const isTriggered = features.has("TriggerMode") && features.read("TriggerMode") === "On";
  const hasRate = !isTriggered && rateHz.isAvailable(camera) !== 0;
  if (!hasRate && !isTriggered) log.warn("the camera has no AcquisitionFrameRate, and runs at its own pace");
  // Each of the two may limit the other, so the rate goes both before and after.
  if (hasRate) rateHz.approach(camera, wanted.frameRateHz);
  // Cameras cut fractions off, and the product may lie just below a whole number.
  exposureMicroseconds.approach(camera, Number((wanted.exposureSeconds * MICROSECONDS_PER_SECOND).toPrecision(12)));
  if (hasRate) rateHz.approach(camera, wanted.frameRateHz);
  return {
    exposureSeconds: exposureMicroseconds.get(camera) / MICROSECONDS_PER_SECOND,
    frameRateHz: hasRate ? rateHz.get(camera) : wanted.frameRateHz,
  };
}

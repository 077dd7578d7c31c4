// Exposure and rate go through ArvCamera, which knows each vendor's names for them.
import { type CameraSetup, type Logger, UserError } from "envision-fgf";
import type { Features } from "./features.js";
import { bindThrowing, type Pointer } from "./native.js";
import { isTriggeredByFrame, keepingTriggers } from "./triggers.js";

const MICROSECONDS_PER_SECOND = 1e6;

const RATE_SWITCHES = ["AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled"];
const RATES = ["AcquisitionFrameRate", "AcquisitionFrameRateAbs"];
/** In these modes the trigger's pulse decides how long the exposure lasts. */
const EXPOSURE_BY_PULSE = ["TriggerWidth", "TriggerControlled"];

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
      const min = new Float64Array(1);
      const max = new Float64Array(1);
      getBounds(camera, min, max);
      set(camera, Math.min(Math.max(value, min[0]), max[0]));
    },
  };
}

const exposureMicroseconds = bindQuantity("exposure_time");
const rateHz = bindQuantity("frame_rate");

function isExposedByPulse(features: Features): boolean {
  return features.has("ExposureMode") && EXPOSURE_BY_PULSE.includes(String(features.read("ExposureMode")));
}

/** The exposure in force, or NaN where the camera cannot know it. */
export function readExposureSeconds(camera: Pointer, features: Features): number {
  return isExposedByPulse(features) ? Number.NaN : exposureMicroseconds.get(camera) / MICROSECONDS_PER_SECOND;
}

/** Sets an enumeration, if the camera has it with that value. Returns whether it had another value. */
function insistOn(features: Features, name: string, value: string): boolean {
  const differs = features.entries(name).includes(value) && features.read(name) !== value;
  if (differs) features.write(name, value);
  return differs;
}

function applyExposure(camera: Pointer, features: Features, seconds: number, log: Logger): void {
  if (isExposedByPulse(features)) {
    log.notice("the trigger's pulse decides the exposure, so ctrl.lrExpoTime is unused and recordings get no EXPTIME");
    return;
  }
  // Many cameras hide or lock their exposure time while either of these is otherwise.
  insistOn(features, "ExposureMode", "Timed");
  if (insistOn(features, "ExposureAuto", "Off")) log.notice("ExposureAuto is now Off, so that ctrl.lrExpoTime holds");
  if (!exposureMicroseconds.isAvailable(camera)) throw new UserError("the camera has no ExposureTime to set");
  // Cameras cut fractions off, and the product may lie just below a whole number.
  exposureMicroseconds.approach(camera, Number((seconds * MICROSECONDS_PER_SECOND).toPrecision(12)));
}

/** A rate from before the trigger was switched on would make the camera ignore triggers that come faster. */
function liftRateLimit(features: Features): void {
  const rateSwitch = RATE_SWITCHES.find((name) => features.isWritable(name));
  const rate = RATES.find((name) => features.isWritable(name));
  if (rateSwitch) features.write(rateSwitch, false);
  else if (rate) features.write(rate, features.maximum(rate));
}

/** Returns the rate that the camera took, or undefined if triggers or the camera itself decide it. */
export function applyRate(camera: Pointer, features: Features, wantedHz: number): number | undefined {
  if (isTriggeredByFrame(features)) return void liftRateLimit(features);
  // Some cameras show their rate only after this.
  for (const name of RATE_SWITCHES) if (features.isWritable(name)) features.write(name, true);
  insistOn(features, "AcquisitionFrameRateAuto", "Off");
  if (!rateHz.isAvailable(camera)) return undefined;
  keepingTriggers(features, () => rateHz.approach(camera, wantedHz));
  return rateHz.get(camera);
}

/** Returns what the camera took. */
export function applyTiming(camera: Pointer, features: Features, wanted: Timing, log: Logger): Timing {
  // Each of the two may limit the other, so the rate goes both before and after the exposure.
  applyRate(camera, features, wanted.frameRateHz);
  applyExposure(camera, features, wanted.exposureSeconds, log);
  const takenHz = applyRate(camera, features, wanted.frameRateHz);
  if (takenHz === undefined && !isTriggeredByFrame(features))
    log.notice("the camera has no AcquisitionFrameRate, so ctrl.lrFrameRate is unused and it runs at its own pace");
  return { exposureSeconds: readExposureSeconds(camera, features), frameRateHz: takenHz ?? wanted.frameRateHz };
}

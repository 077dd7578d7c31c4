import { loadNamespace } from "../opcua/envision-namespace.js";
import type { Params, PublisherSpec } from "../pipeline/spec.js";
import { builtInUrl } from "../plugin/loading.js";
import { SHORTEST_EXPOSURE_SECONDS } from "./controls.js";
import { defaultControlsOf, type Settings } from "./settings.js";

const QUEUE_FRAMES = 20;
const QUEUE_LIMIT_BYTES = 256 * 1024 * 1024;
const HANG_TIMEOUT_SECONDS = 10;

export interface SimulatorOptions {
  fitsFile?: string;
  hdu?: string;
  rateHz?: number;
  namespaceFile?: string;
  /** The `rtms` publisher's parameters, checked. */
  stream: Params;
}

/** fgfSim: the simulator, and one pipeline that streams its frames. */
export function simulatorSettings({ fitsFile, hdu, rateHz, namespaceFile, stream }: SimulatorOptions): Settings {
  const namespace = loadNamespace("Cameras.Sim", namespaceFile);
  const controls = defaultControlsOf(namespace);
  if (rateHz !== undefined) {
    controls.lrFrameRate = rateHz;
    controls.lrExpoTime = Math.max(SHORTEST_EXPOSURE_SECONDS, Math.min(controls.lrExpoTime, 1 / rateHz));
  }
  const rtms: PublisherSpec = {
    name: "rtms",
    path: "main.rtms",
    url: builtInUrl("publisher", "rtms"),
    params: stream,
    enabled: true,
    delaySeconds: 0,
    queue: { size: QUEUE_FRAMES, maySkip: false, limitBytes: QUEUE_LIMIT_BYTES },
  };
  const camera = {
    name: "Sim",
    url: builtInUrl("adapter", "simulator"),
    params: { file: fitsFile, hdu },
    device: { name: "Sim", address: "" },
    allowLostFrames: false,
  };
  const pipelines = [{ name: "main", publishers: [rtms] }];
  return { namespace, controls, engine: { camera, pipelines, hangTimeoutSeconds: HANG_TIMEOUT_SECONDS } };
}

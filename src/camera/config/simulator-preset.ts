import { MIB } from "../../base/pixels.js";
import type { Params } from "../../engine/shared/spec.js";
import { SHORTEST_EXPOSURE_SECONDS } from "./controls.js";
import { readSettings, type Settings, type SettingsOptions } from "./settings.js";
import { cameraSource } from "./source.js";

/** The recorder's queue is long because disks stall. No option sets it, so it gets shorter by itself for large frames. */
const RECORDING_QUEUE = { size: 64, limitBytes: 256 * MIB };

export interface SimulatorOptions extends SettingsOptions {
  /** Without one, a built-in star field. */
  fitsFile?: string[];
  hdu?: string;
  rateHz?: number;
  /** Lose every n-th frame. */
  loseEvery?: number;
  /** Frames from before RecStart that a recording begins with. */
  preTrigger?: number;
  /** The simulator's properties, and the device's size and type. They win over the options above. */
  sim?: Params;
  /** The `rtms` publisher's parameters. */
  stream?: Params;
}

/** fgfSim's configuration: the simulator, and one pipeline that streams and records its frames. */
export async function simulatorSettings(options: SimulatorOptions): Promise<Settings> {
  const { fitsFile, hdu, rateHz, preTrigger, stream } = options;
  const { width, height, pixel_type, ...properties } = options.sim ?? {};
  const file = properties.file ?? fitsFile;
  // The recorder may skip frames, so that a slow disk never delays the stream.
  const publishers = [
    { name: "rtms", adapter: "rtms" },
    { name: "fits", adapter: "fits", allow_frame_skipping: true },
  ];
  const source = cameraSource({
    server: {
      devices: [{ adapter: "simulator", width, height, pixel_type }],
      tasks: { acquisition: { allow_lost_frames: true }, processing: [{ pipeline: "main", workers: 0, publishers }] },
    },
    dcs: {
      expo: { frame_rate: rateHz },
      sim: { type: file === undefined ? "Field" : "File", file, hdu, lose_every: options.loseEvery, ...properties },
      main: { rtms: stream, fits: { pre_trigger: preTrigger } },
    },
  });
  const settings = await readSettings(source, options);
  const { controls, engine } = settings;
  if (rateHz !== undefined)
    controls.lrExpoTime = Math.max(SHORTEST_EXPOSURE_SECONDS, Math.min(controls.lrExpoTime, 1 / rateHz));
  for (const { queue, isRecording } of engine.pipelines[0].publishers)
    if (isRecording) Object.assign(queue, RECORDING_QUEUE);
  return settings;
}

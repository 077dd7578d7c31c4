import type { Params } from "../pipeline/spec.js";
import { ConfigSource } from "./config/source.js";
import { SHORTEST_EXPOSURE_SECONDS } from "./controls.js";
import { readSettings, type Settings } from "./settings.js";

/** fgfSim has no option for its queues, so it shortens them by itself for large frames. */
const QUEUE_LIMIT_BYTES = 256 * 1024 * 1024;

export interface SimulatorOptions {
  /** Without one, a built-in star field. */
  fitsFile?: string;
  hdu?: string;
  rateHz?: number;
  namespaceFile?: string;
  /** The `rtms` publisher's parameters. */
  stream?: Params;
}

/** fgfSim's configuration: the simulator, and one pipeline that streams its frames. */
export async function simulatorSettings({
  fitsFile,
  hdu,
  rateHz,
  namespaceFile,
  stream,
}: SimulatorOptions): Promise<Settings> {
  const publishers = [{ name: "rtms", adapter: "rtms" }];
  const source = new ConfigSource({
    server: { tasks: { processing: [{ pipeline: "main", publishers }] } },
    dcs: {
      expo: { frame_rate: rateHz },
      sim: fitsFile === undefined ? { type: "Field" } : { type: "File", file: fitsFile, hdu },
      main: { rtms: stream },
    },
  });
  const settings = await readSettings(source, namespaceFile);
  const { controls, engine } = settings;
  if (rateHz !== undefined)
    controls.lrExpoTime = Math.max(SHORTEST_EXPOSURE_SECONDS, Math.min(controls.lrExpoTime, 1 / rateHz));
  for (const { queue } of engine.pipelines[0].publishers) queue.limitBytes = QUEUE_LIMIT_BYTES;
  return settings;
}

import { required } from "../base/types.js";
import { Counters } from "../engine/main/counters.js";
import { Engine } from "../engine/main/engine.js";
import { builtIns } from "../plugin/loading.js";
import type { Logging } from "../service/logging.js";
import { Controls } from "./config/controls.js";
import type { Settings } from "./config/settings.js";
import { checkStages } from "./stage-changes.js";

/**
 * Initialises the recipes and publishers and takes them down again, without touching a real camera. Throws what
 * a start would throw. The frames' size comes from the simulator, or from the device's configuration.
 */
export async function checkSettings(settings: Settings, logs: Logging): Promise<void> {
  const log = logs.logger("app");
  for (const notice of settings.notices) log.notice(notice);
  const { camera } = settings.engine;
  const spec = { ...settings.engine };
  if (!settings.isSimulated) {
    if (!camera.device.width || !camera.device.height) {
      log.notice("the device has no width and height, so nothing that depends on the frames' size was checked");
      return;
    }
    const url = required(builtIns("adapter").get("simulator"), "the simulator");
    spec.camera = { ...camera, url, params: { type: "Blank" }, properties: [], labelValues: [] };
  }
  for (const publisher of spec.pipelines.flatMap(({ publishers }) => publishers)) publisher.dataRoot = undefined;
  const engine = new Engine({ spec, logs, counters: new Counters(), onFinished() {}, onFailure() {} });
  try {
    await engine.connect();
    await engine.prepare((chip) => new Controls({ ...settings.controls }).fitTo(chip).toSetup(chip));
    await checkStages(engine, settings);
  } catch (error) {
    throw settings.explain(error);
  } finally {
    await engine.close();
  }
}

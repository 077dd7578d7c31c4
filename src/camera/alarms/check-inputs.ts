import { Counters } from "../../engine/main/counters.js";
import { bindRules } from "../../service/alarms/rules.js";
import type { Logging } from "../../service/logging.js";
import type { Settings } from "../config/settings.js";
import { Controller } from "../controller.js";
import { DEVICE_PREFIX } from "../nodes/node-values.js";
import { pipeNodes } from "../nodes/pipe-nodes.js";

/** Throws if an alarm rule names a node that a camera with these settings would not have, or one of another type. */
export function checkAlarmInputs(settings: Settings, logging: Logging): Settings {
  if (settings.alarmRules.length === 0) return settings;
  // A controller that is never booted starts nothing, and is enough to list the stages' nodes.
  const app = new Controller({ settings, reloadSettings: async () => settings, logging, counters: new Counters() });
  const variables = [...settings.namespace.nodes, ...pipeNodes(app)].filter((node) => node.kind === "variable");
  bindRules(settings.alarmRules, variables, DEVICE_PREFIX);
  return settings;
}

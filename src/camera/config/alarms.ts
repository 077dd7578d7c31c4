import type { KeyPath } from "../../base/input/plain-data.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { type AlarmRule, type RuleSource, readRules } from "../../service/alarms/rules.js";
import type { ConfigSource } from "../../service/config-source.js";

/** The alarms that every camera has. No rule may take one of their names. */
export const BUILT_IN_ALARMS = {
  camera_error: { priority: 3, description: "The camera is in Error" },
  stage_failing: { priority: 3, description: "A stage fails on frames" },
  no_frames: { priority: 2, description: "Frames are overdue" },
  frames_lost: { priority: 2, description: "Frames are being lost" },
  frames_skipped: { priority: 2, description: "Frames are being skipped at a full queue" },
  disk_low: { priority: 2, description: "The disk for recordings is running out" },
};

const ALARMS: KeyPath = ["server", "alarms"];

/** `server.alarms` is the name of a file of rules, or the rules themselves. */
export function readAlarmRules(source: ConfigSource): AlarmRule[] {
  const data = source.valueAt(ALARMS) || undefined;
  const rules: RuleSource =
    typeof data === "string"
      ? new YamlFile(source.requireFile(ALARMS, data))
      : {
          data,
          tagAt: (keys) => source.tagAt([...ALARMS, ...keys]),
          error: (keys, message) => source.error([...ALARMS, ...keys], message),
        };
  return readRules(rules, Object.keys(BUILT_IN_ALARMS));
}

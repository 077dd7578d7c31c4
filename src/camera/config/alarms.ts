import type { KeyPath } from "../../base/input/plain-data.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import { type AlarmRule, type RuleSource, readRules } from "../../service/alarms/rules.js";
import { BUILT_IN_NAMES } from "../alarms/built-in.js";
import type { ConfigSource } from "./source.js";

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
  return readRules(rules, BUILT_IN_NAMES);
}

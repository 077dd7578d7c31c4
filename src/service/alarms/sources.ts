// What a server says of its alarms, and how rules become checks.
import { messageOf } from "../../base/errors.js";
import type { Value } from "../../opcua/namespace/values.js";
import type { AlarmRule } from "./rules.js";
import type { SlowInputs } from "./slow-inputs.js";

/** A check gives this while it does not know yet, and the alarm then stays as it is. */
export const UNDECIDED = Symbol("undecided");

export interface AlarmDefinition {
  name: string;
  description: string;
  priority: number;
  /** How long the check has to find a fault before the alarm is raised. */
  delaySeconds?: number;
  /** Says at once what is wrong, or gives undefined if nothing is. */
  check(isActive: boolean): string | undefined | typeof UNDECIDED;
}

/** A value that is at hand has `read`, and one that has to be asked of a device has `fetch`. */
export type AlarmInput = ({ read(): Value } | { fetch(): Promise<Value> }) & {
  /** While this is true the value means nothing, and its alarms are not active. */
  isResting?(): boolean;
};

export interface AlarmSources {
  builtIns: AlarmDefinition[];
  rules: AlarmRule[];
  inputOf(path: string): AlarmInput;
}

export function definitionOf(rule: AlarmRule, input: AlarmInput, slowInputs: SlowInputs): AlarmDefinition {
  const { name, description, priority, delaySeconds } = rule;
  const read = "fetch" in input ? slowInputs.follow(rule.input, input) : input.read;
  return {
    name,
    description,
    priority,
    delaySeconds,
    check(isActive) {
      if (input.isResting?.()) return undefined;
      try {
        const value = read();
        if (value === undefined) return UNDECIDED;
        const fault = rule.judge(value, isActive);
        return fault && `${rule.input} ${fault}`;
      } catch (error) {
        return `cannot read ${rule.input}: ${messageOf(error)}`;
      }
    },
  };
}

// The alarms as nodes and as metrics.
import { type AlarmStatus, levelOf } from "../../base/protocol/alarm-status.js";
import type { ArgumentSpec, LiveNode } from "../../opcua/namespace/nodes.js";
import type { Metric } from "../../web/backend.js";
import { CHEAP_QUERY, textMethod, textMethodNode } from "../text-method.js";
import type { Alarms } from "./alarms.js";

const NAME: ArgumentSpec = { name: "name", type: "String", description: "The alarm" };
const SECONDS: ArgumentSpec = { name: "seconds", type: "Double", description: "For how long; 0 ends the shelf" };

export function alarmNodes(alarms: Alarms): LiveNode[] {
  const shown = { kind: "variable", access: "Read" } as const;
  return [
    {
      ...shown,
      path: "stat.nActiveAlarms",
      type: "UInt32",
      value: 0,
      description: "How many alarms are active",
      read: () => alarms.active.length,
    },
    ...alarms.all.map((status): LiveNode => {
      const { name, description } = status;
      return { ...shown, path: `alarms.${name}`, type: "String", value: "", description, read: () => levelOf(status) };
    }),
    textMethodNode(
      "alarms.List",
      "Gives the status of every alarm, as JSON",
      [],
      textMethod(() => alarms.all, CHEAP_QUERY),
    ),
    textMethodNode(
      "alarms.Acknowledge",
      "Says that an operator has seen the alarm",
      [NAME],
      textMethod((name) => alarms.acknowledge(name)),
    ),
    textMethodNode(
      "alarms.Shelve",
      "Keeps the alarm from asking for attention for a while",
      [NAME, SECONDS],
      textMethod((name, seconds) => alarms.shelve(name, Number(seconds))),
    ),
  ];
}

export function alarmMetrics({ all }: Alarms): Metric[] {
  const each = (name: string, help: string, read: (status: AlarmStatus) => number | boolean): Metric => ({
    name: `fgf_alarm_${name}`,
    help,
    samples: all.map((status) => [{ alarm: status.name, priority: String(status.priority) }, Number(read(status))]),
  });
  return [
    each("active", "1 while the alarm is active", ({ active }) => active),
    each("unacknowledged", "1 until an operator has acknowledged it", ({ acknowledged }) => !acknowledged),
    each("shelved", "1 while it is shelved", ({ shelvedUntil }) => shelvedUntil > 0),
    each("raised_total", "How often it has been raised", ({ count }) => count),
  ];
}

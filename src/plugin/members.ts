// Finds hooks that are misspelt. They would otherwise pass for members of the plugin's own, and never run.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { nearMatch } from "../base/input/names.js";
import { isRecord } from "../base/input/plain-data.js";
import { GROUPS } from "./groups.js";
import type { PluginKind, Plugins } from "./loading.js";

const COMMON = { params: 1, synchronous: 1, eventDriven: 1, initialise: 1, configure: 1, dismantle: 1 };
const STAGE = { ...COMMON, enable: 1, disable: 1, activate: 1, deactivate: 1, checkFrames: 1, actions: 1 };

/** The keys of objects, so that the compiler sees to it that no member is missing. */
const MEMBERS: { [Kind in PluginKind]: Record<keyof Plugins[Kind], number> } = {
  adapter: {
    ...COMMON,
    ...{ connect: 1, disconnect: 1, checkStatus: 1, setup: 1, start: 1, stop: 1, receive: 1, nodes: 1 },
    ...{ configuration: 1, ...GROUPS.configuration, deviceParameters: 1, ...GROUPS.deviceParameters },
  },
  recipe: {
    ...STAGE,
    results: 1,
    units: 1,
    ...{ resultsFor: 1, markCount: 1, keepsFrame: 1, selects: 1 },
    view: 1,
    stateful: 1,
    blocksWhenDisabled: 1,
    changesPixels: 1,
    outputShape: 1,
    outputPlace: 1,
    outputUnit: 1,
    largestOutput: 1,
    process: 1,
  },
  publisher: {
    ...STAGE,
    ...{ publish: 1, recording: 1, recorder: 1, ...GROUPS.recorder, warmUp: 1, rehearse: 1, viewRateHz: 1 },
  },
};

function placeOf(name: string, url: string): string {
  const path = fileURLToPath(url);
  const isIt = (line: string): boolean => line.split(/[^\w$]+/).includes(name) && !/^\s*(\/\/|\/?\*)/.test(line);
  const index = readFileSync(path, "utf8").split("\n").findIndex(isIt);
  return index < 0 ? path : `${path}:${index + 1}`;
}

/** A warning for each member that looks like one of those known, which the object lacks. */
function findMisspelt(members: object, known: string[], url: string): string[] {
  const unused = known.filter((name) => !(name in members));
  return Object.keys(members).flatMap((name) => {
    const meant = known.includes(name) ? undefined : nearMatch(name, unused);
    return meant ? [`${placeOf(name, url)}: "${name}" is ignored; did you mean "${meant}"?`] : [];
  });
}

export function findMisspeltMembers(kind: PluginKind, plugin: object, url: string): string[] {
  const inGroups = Object.entries({ ...GROUPS, warmUp: { begin: 1, end: 1 } }).flatMap(([name, hooks]) => {
    const group = Reflect.get(plugin, name);
    return name in MEMBERS[kind] && isRecord(group) ? findMisspelt(group, Object.keys(hooks), url) : [];
  });
  return [...findMisspelt(plugin, Object.keys(MEMBERS[kind]), url), ...inGroups];
}

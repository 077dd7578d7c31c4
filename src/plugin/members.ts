// Finds hooks that are misspelt. They would otherwise pass for members of the plugin's own, and never run.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { nearMatch } from "../base/input/names.js";
import type { PluginKind, Plugins } from "./loading.js";

const COMMON = { params: 1, synchronous: 1, eventDriven: 1, initialise: 1, configure: 1, dismantle: 1 };
const STAGE = { ...COMMON, enable: 1, disable: 1, activate: 1, deactivate: 1, checkFrames: 1, actions: 1 };

/** The keys of objects, so that the compiler sees to it that no member is missing. */
const MEMBERS: { [Kind in PluginKind]: Record<keyof Plugins[Kind], number> } = {
  adapter: {
    ...COMMON,
    ...{ checkAddress: 1, connect: 1, disconnect: 1, checkStatus: 1, setup: 1, start: 1, stop: 1, receive: 1 },
    ...{ read: 1, write: 1, repeatable: 1, scan: 1, beforeWrite: 1, afterWrite: 1, afterRead: 1, nodes: 1 },
    sharesFrames: 1,
  },
  recipe: {
    ...STAGE,
    results: 1,
    units: 1,
    view: 1,
    stateful: 1,
    changesPixels: 1,
    outputShape: 1,
    outputPlace: 1,
    outputUnit: 1,
    largestOutput: 1,
    process: 1,
  },
  publisher: {
    ...STAGE,
    recording: 1,
    preTrigger: 1,
    viewRateHz: 1,
    estimate: 1,
    updateKeywords: 1,
    warmUp: 1,
    rehearse: 1,
    publish: 1,
  },
};

function placeOf(name: string, url: string): string {
  const path = fileURLToPath(url);
  const isIt = (line: string): boolean => line.split(/[^\w$]+/).includes(name) && !/^\s*(\/\/|\/?\*)/.test(line);
  const index = readFileSync(path, "utf8").split("\n").findIndex(isIt);
  return index < 0 ? path : `${path}:${index + 1}`;
}

/** A warning for each member that looks like one which the plugin's kind has, and the plugin lacks. */
export function findMisspeltMembers(kind: PluginKind, plugin: object, url: string): string[] {
  const known = Object.keys(MEMBERS[kind]);
  const unused = known.filter((name) => !(name in plugin));
  return Object.keys(plugin).flatMap((name) => {
    const meant = known.includes(name) ? undefined : nearMatch(name, unused);
    return meant ? [`${placeOf(name, url)}: "${name}" is ignored; did you mean "${meant}"?`] : [];
  });
}

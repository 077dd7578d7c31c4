// The keys of configurations and of JSON arguments, with their types, ranges and defaults.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import { parse } from "yaml";
import * as input from "../../src/base/input/schema.js";
import { z } from "../../src/base/zod.js";
import { INFRASTRUCTURE_KEYS } from "../../src/camera/config/eso-names.js";
import { expoSchema, STAGE_SETTINGS, serverSchema } from "../../src/camera/config/schema.js";
import { recFilesSpec, recProperties, recStatusSpec, recWaitSpec } from "../../src/camera/recording/requests.js";
import { parseProductSpecification } from "../../src/daq/merge/specification.js";
import { parseV1Request, parseV2Request } from "../../src/daq/requests.js";
import { readDaqSettings } from "../../src/daq/settings.js";
import { keywordList } from "../../src/fits/keywords.js";
import { builtIns, importPlugin, paramSchemaOf } from "../../src/plugin/loading.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { structureOf } from "./facts.js";

// No connection is made to it, since no acquisition is started.
const SOURCE = { url: "opc.tcp://127.0.0.1:1" };

/** A valid input for each schema that its module keeps to itself. No two have the same keys. */
const SAMPLES = {
  "server.keywords entry": { from: "stat.sState", at: "end" },
  "alarm MinMaxAlarm": { type: "MinMaxAlarm", dp: "ctrl.nBinX", highOn: 4 },
  "alarm BoolAlarm": { type: "BoolAlarm", dp: "notes.bIsCloudy" },
  "alarm RegexAlarm": { type: "RegexAlarm", dp: "stat.sState", re: "Off" },
  "namespace variable": { type: "Boolean", perm: "ReadWrite" },
  "std.SetLogLevel": { level: "ERROR" },
  "ocm cfg": { instrument_id: "TEST", sources: { guider: SOURCE } },
  "ocm source": SOURCE,
  StartDaq: { awaitInterval: 1 },
  StartDaqV2: { sources: [{ type: "primarySource", sourceName: "guider" }] },
  "merge specification": { target: { fileId: "whole", source: { sourceName: "night", location: "night.fits" } } },
};

function walk(place, schema, facts) {
  const { type, properties = {}, required = [], items, anyOf, oneOf, default: fallback } = schema;
  for (const [index, each] of (anyOf ?? oneOf ?? []).entries()) walk(`${place} form ${index + 1}`, each, facts);
  facts[place] = type ?? "any";
  if (fallback !== undefined && typeof fallback !== "object") facts[`${place} default`] = fallback;
  for (const choice of schema.enum ?? []) facts[`${place} takes ${choice}`] = true;
  if (type === "number" || type === "integer") {
    facts[`${place} minimum`] = schema.minimum ?? schema.exclusiveMinimum ?? -Number.MAX_VALUE;
    facts[`${place} maximum`] = schema.maximum ?? Number.MAX_VALUE;
  }
  // A pattern or a list of choices may bound the length too, and then these bounds would not be the true ones.
  if (type === "array" || (type === "string" && !schema.pattern && !schema.enum)) {
    facts[`${place} length minimum`] = schema.minLength ?? schema.minItems ?? 0;
    facts[`${place} length maximum`] = schema.maxLength ?? schema.maxItems ?? Number.MAX_VALUE;
  }
  if (type === "object") facts[`${place} required`] = required.length;
  for (const [key, each] of Object.entries(properties)) walk(`${place}.${key}`, each, facts);
  if (items) walk(`${place}[]`, items, facts);
}

/** Runs `use`, and returns the schema with which the product has parsed each of the samples meanwhile. */
async function schemasMetIn(use) {
  const parseInput = vi.spyOn(input, "parseInput");
  try {
    await use();
    return Object.entries(SAMPLES).map(([place, sample]) => {
      const call = parseInput.mock.calls.find(
        ([, given]) => `${Object.keys(given ?? {})}` === `${Object.keys(sample)}`,
      );
      if (!call) throw new Error(`the sample of ${place} has not come to parseInput`);
      return [place, call[0]];
    });
  } finally {
    parseInput.mockRestore();
  }
}

async function useSamples() {
  const server = {
    namespace: "nodes.yaml",
    keywords: { STATE: SAMPLES["server.keywords entry"] },
    alarms: { a: SAMPLES["alarm MinMaxAlarm"], b: SAMPLES["alarm BoolAlarm"], c: SAMPLES["alarm RegexAlarm"] },
  };
  const nodes = { notes: { bIsCloudy: SAMPLES["namespace variable"] } };
  const { call } = await boot(project({ "config.yaml": configOf([], {}, server), "nodes.yaml": nodes }));
  await call("std.SetLogLevel", JSON.stringify(SAMPLES["std.SetLogLevel"]));

  const settings = readDaqSettings(join(project({ "ocm.yaml": { cfg: SAMPLES["ocm cfg"] } }), "ocm.yaml"));
  parseV1Request(["", "", "guider", "", JSON.stringify(SAMPLES.StartDaq)], settings);
  parseV2Request(JSON.stringify(SAMPLES.StartDaqV2), settings);
  parseProductSpecification(JSON.stringify(SAMPLES["merge specification"]));
}

/** A setup has no schema of its own, so its keys are those of one that has been saved. */
async function describeSetup() {
  const server = { namespace: "nodes.yaml", devices: [{ adapter: "./adapter.js", width: 32, height: 24 }] };
  const folder = project({
    "config.yaml": configOf([{ recipes: stages({ star: "guide" }) }], {}, server),
    "nodes.yaml": { notes: { sObserver: { type: "String", perm: "ReadWrite" } } },
    // A setup holds only the writes that may be repeated, and the simulator has none.
    "adapter.js": plugin("Adapter", "write() {}, repeatable: () => true, receive: () => false"),
  });
  const { call } = await boot(folder);
  await call("device.Write", "Gain", "4");
  return structureOf(parse(readFileSync(await call("setups.Save", "night"), "utf8")), "setup");
}

export async function describeConfiguration() {
  const facts = {};
  const add = (place, schema) => walk(place, z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), facts);
  add("server", serverSchema);
  add("dcs.expo", expoSchema);
  add("stage", z.object(STAGE_SETTINGS));
  add("RecStart", recProperties);
  add("RecWait", recWaitSpec);
  add("RecStatus", recStatusSpec);
  add("RecFiles", recFilesSpec);
  add("UpdateKeywords", keywordList);
  for (const key of INFRASTRUCTURE_KEYS) facts[`ignored ${key}`] = true;
  for (const kind of ["adapter", "recipe", "publisher"]) {
    for (const [name, url] of builtIns(kind)) add(`${kind} ${name}`, paramSchemaOf(await importPlugin(kind, url)));
  }
  for (const [place, schema] of await schemasMetIn(useSamples)) add(place, schema);
  return { ...facts, ...(await describeSetup()) };
}

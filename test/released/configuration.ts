// The keys of configurations and of JSON arguments, with their types, ranges and defaults.

import { z } from "../../src/base/zod.js";
import { INFRASTRUCTURE_KEYS } from "../../src/camera/config/eso-names.js";
import { expoSchema, STAGE_SETTINGS, serverSchema } from "../../src/camera/config/schema.js";
import { recProperties, recWaitSpec } from "../../src/camera/recording/requests.js";
import { builtIns, importPlugin, paramSchemaOf } from "../../src/plugin/loading.js";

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
  if (type === "object") facts[`${place} required`] = required.length;
  for (const [key, each] of Object.entries(properties)) walk(`${place}.${key}`, each, facts);
  if (items) walk(`${place}[]`, items, facts);
}

export async function describeConfiguration() {
  const facts = {};
  const add = (place, schema) => walk(place, z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), facts);
  add("server", serverSchema);
  add("dcs.expo", expoSchema);
  add("stage", z.object(STAGE_SETTINGS));
  add("RecStart", recProperties);
  add("RecWait", recWaitSpec);
  for (const key of INFRASTRUCTURE_KEYS) facts[`ignored ${key}`] = true;
  for (const kind of ["adapter", "recipe", "publisher"]) {
    for (const [name, url] of builtIns(kind)) add(`${kind} ${name}`, paramSchemaOf(await importPlugin(kind, url)));
  }
  return facts;
}

// Checks what StartDaq and StartDaqV2 are given. Nothing of it reaches a file or a host before it has passed here.

import { ArgumentError } from "../base/errors.js";
import { parseJsonInput } from "../base/input/json.js";
import { parseInput } from "../base/input/schema.js";
import { z } from "../base/zod.js";
import { escapedCardsOf, keywordList, mergeCards } from "../fits/keywords.js";
import { ruleCompiler } from "./merge/rules.js";
import {
  checkHostIsOurs,
  idSchema,
  inSource,
  pathOfLocation,
  prefixSchema,
  receiversSchema,
  sourceFields,
  sourceNameSchema,
} from "./merge/specification.js";
import { permittedFolder, permittedPath } from "./permitted-paths.js";
import { camerasOf, type DaqRequest, type SourceRecord } from "./record.js";
import type { DaqSettings } from "./settings.js";
import { settingsOfSource } from "./settings.js";
import { serverKeyOf } from "./sources/endpoint.js";

const MAX_SOURCES = 100;
const POLL_SECONDS = { least: 0.05, usual: 0.5, most: 5 };

const interval = z.number().positive().optional();
const lengthFields = {
  nbOfFrames: z.int().min(1).optional(),
  seconds: z.number().positive().max(1e9).optional(),
};

const v1Properties = z.object({ keywords: keywordList.default([]), awaitInterval: interval, ...lengthFields });

const v2Source = z.object({
  type: z.enum(["primarySource", "primaryDataSource", "metadataSource", "fitsKeywords", "fitsFile"]),
  ...sourceFields,
  rrUri: z.string().max(600).optional(),
});

const v2Specification = z.object({
  id: idSchema.default(""),
  filePrefix: prefixSchema.default(""),
  sources: z.array(v2Source).max(MAX_SOURCES),
  mergeTarget: z.object({ sourceName: sourceNameSchema }).optional(),
  awaitCompletionInterval: interval,
  receivers: receiversSchema,
  ...lengthFields,
});

type GivenSource = z.output<typeof v2Source>;

function readSources(given: readonly GivenSource[], settings: DaqSettings): SourceRecord[] {
  if (given.length === 0 || given.length > MAX_SOURCES)
    throw new ArgumentError(`an acquisition has from 1 to ${MAX_SOURCES} sources`);
  const compile = ruleCompiler();
  const names = new Set<string>();
  const cameras = new Set<string>();
  const read = ({ type: spelt, sourceName: name, keywordRules: rules, ...fields }: GivenSource): SourceRecord => {
    const type = spelt === "primaryDataSource" ? "primarySource" : spelt;
    const own = type === "fitsKeywords" ? "keywords" : type === "fitsFile" ? "location" : "rrUri";
    const stray = Object.keys(fields).find((key) => key !== own);
    if (stray) throw new ArgumentError(`a ${type} has no ${stray}`);
    if (names.has(name.toLowerCase())) throw new ArgumentError("its name is used twice");
    names.add(name.toLowerCase());
    compile(rules);
    const source = { type, name, rules, cards: [] };
    if (type === "fitsFile")
      return { ...source, path: permittedPath(pathOfLocation(fields.location ?? ""), settings.folders) };
    if (type === "fitsKeywords") return { ...source, cards: mergeCards(escapedCardsOf(fields.keywords ?? [])) };
    const { url, keywords } = settingsOfSource(settings, name, fields.rrUri);
    if (type === "metadataSource" && keywords.live.length + keywords.fixedCards.length === 0)
      throw new ArgumentError("the configuration has no keywords for it");
    if (type === "primarySource" && cameras.has(serverKeyOf(url))) throw new ArgumentError("its camera is named twice");
    if (type === "primarySource") cameras.add(serverKeyOf(url));
    return { ...source, url };
  };
  return given.map((source) => inSource(source.sourceName, () => read(source)));
}

function pollSecondsOf(asked = POLL_SECONDS.usual): number {
  return Math.min(Math.max(asked, POLL_SECONDS.least), POLL_SECONDS.most);
}

function checkLength(request: DaqRequest): DaqRequest {
  if ((request.frames || request.seconds) && camerasOf(request).length === 0)
    throw new ArgumentError("nbOfFrames and seconds are for primary sources, and there is none");
  return request;
}

/** The lists have `name` or `name@url`, with spaces between them. */
export function parseV1Request(inputs: readonly string[], settings: DaqSettings): DaqRequest {
  const [givenId, givenPrefix, primary = "", metadata = "", properties = ""] = inputs;
  const { id, prefix } = parseInput(z.object({ id: idSchema, prefix: prefixSchema }), {
    id: givenId,
    prefix: givenPrefix,
  });
  const { keywords, awaitInterval, nbOfFrames: frames, seconds } = parseJsonInput(v1Properties, properties);
  const listed = (type: string, list: string): GivenSource[] =>
    list
      .trim()
      .split(/\s+/, MAX_SOURCES + 1)
      .filter(Boolean)
      .map((word) => {
        const [sourceName, rrUri] = word.split(/@(.*)/s);
        return parseInput(v2Source, { type, sourceName, rrUri });
      });
  const sources = readSources([...listed("primarySource", primary), ...listed("metadataSource", metadata)], settings);
  const cameras = sources.filter(({ type }) => type === "primarySource");
  return checkLength({
    ...{ id, prefix, frames, seconds, sources, receivers: [] },
    pollSeconds: pollSecondsOf(awaitInterval),
    cards: mergeCards(escapedCardsOf(keywords)),
    target: cameras.length === 1 ? { name: cameras[0].name, ifOneFile: true } : undefined,
  });
}

export function parseV2Request(json: string, settings: DaqSettings): DaqRequest {
  const given = parseJsonInput(v2Specification, json);
  const { id, filePrefix: prefix, nbOfFrames: frames, seconds, mergeTarget } = given;
  const sources = readSources(given.sources, settings);
  const target = sources.find(({ name }) => name === mergeTarget?.sourceName);
  if (mergeTarget && target?.type !== "primarySource" && target?.type !== "fitsFile")
    throw new ArgumentError(
      `the merge target ${mergeTarget.sourceName} is no primarySource or fitsFile of the sources`,
    );
  const receivers = given.receivers.map(({ host, path }) => {
    if (host) checkHostIsOurs(host);
    return permittedFolder(path, settings.folders);
  });
  return checkLength({
    ...{ id, prefix, frames, seconds, sources, receivers, cards: [] },
    pollSeconds: pollSecondsOf(given.awaitCompletionInterval),
    target: target && { name: target.name, ifOneFile: false },
  });
}

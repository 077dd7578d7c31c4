import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isLoopback } from "../../../src/base/hosts.js";
import { MAX_JSON_CHARACTERS } from "../../../src/base/input/json.js";
import { mergeProduct } from "../../../src/daq/merge/merge.js";
import { SourceFiles } from "../../../src/daq/merge/source-file.js";
import { parseProductSpecification } from "../../../src/daq/merge/specification.js";
import type { DaqRequest } from "../../../src/daq/record.js";
import { parseV1Request, parseV2Request } from "../../../src/daq/requests.js";
import type { DaqSettings } from "../../../src/daq/settings.js";
import type { Dice } from "../dice.js";
import { damageBytes, damageText, ODD_TEXTS } from "../inputs/damage.js";
import { damageCards, encodeUnits, makePicture, plainUnits } from "../inputs/fits-file.js";
import { ensure, type Verdict, verdictOf } from "../target.js";

const CONFIGURED_URL = "opc.tcp://camera.invalid:4840";
const PATH_PARTS = ["..", "/", "a.fits", "way-out", ".", "~", "localhost:", "other.invalid:", "\\", "\0"];
const URL_PARTS = ["opc.tcp://", "127.0.0.1", "other.invalid", "camera.invalid", ":4840", "@", "/", "#", "[::1]", "."];
const PATTERN_PARTS = ["+", "-", "e ", "v ", "c ", "*", "?", "[", "]", "!", "INS", "OBJECT", " ", "\\", "^", "A-Z"];
const REGEX_PARTS = ["(", ")", "a*", "+", "{99}", "^", "$", ".", "|", "O", "\\1", "$1", "$&", "=", " ", "NAXIS", "'"];
const JSON_WORDS = ["[", "]", "{", "}", '"sources":', '"type":', '"__proto__":{},', "null", "-1", "1e999", '"../"'];

function makeJson(dice: Dice, shape: (sources: object[]) => object, isLive: boolean): string {
  const text = (usual: string, parts: readonly string[]): string =>
    dice.chance(0.9) ? usual : dice.list(1, 6, () => dice.pick(dice.chance(0.05) ? ODD_TEXTS : parts)).join("");
  const rule = (): object => ({
    selectionPatterns: dice.list(0, 3, () => text("+*", PATTERN_PARTS)),
    ...(dice.chance(0.5)
      ? { type: "filter" }
      : { type: "transform", regex: text("^(O)", REGEX_PARTS), format: text("X$1", REGEX_PARTS) }),
  });
  const kinds = [
    () => ({ type: "fitsFile", location: text("a.fits", isLive ? PATH_PARTS : ["a.fits", "b"]) }),
    () => ({
      type: "fitsKeywords",
      keywords: [{ type: "valueKeyword", name: "OBJECT", value: text("x", REGEX_PARTS) }],
    }),
    () => ({ type: "primarySource", rrUri: text(CONFIGURED_URL, URL_PARTS) }),
  ];
  const sources = dice.list(1, 3, (index) => ({
    ...dice.pick(isLive ? kinds : kinds.slice(0, 2))(),
    sourceName: text(`s${index}`, PATH_PARTS),
    keywordRules: dice.chance(0.5) ? dice.list(0, 3, rule) : undefined,
  }));
  const json = JSON.stringify({ id: text("id", PATH_PARTS), ...shape(sources) });
  return dice.chance(0.2) ? damageText(dice, json, JSON_WORDS, MAX_JSON_CHARACTERS) : json;
}

function checkRequest({ id, prefix, sources, receivers }: DaqRequest, root: string): void {
  for (const name of [id, prefix, ...sources.map((source) => source.name)])
    ensure(!/[/\\\0]|^\./.test(name), `a name could leave its folder: ${name}`);
  for (const path of [...receivers, ...sources.flatMap((source) => source.path ?? [])])
    ensure(
      `${path}/`.startsWith(`${root}/`) && !path.startsWith(join(root, "way-out/")),
      `a path leaves the data root: ${path}`,
    );
  for (const url of sources.flatMap((source) => source.url ?? []))
    ensure(
      url === CONFIGURED_URL || isLoopback(new URL(url).hostname.replace(/[[\]]/g, "")),
      `a URL leaves this host: ${url}`,
    );
}

/** Merges a file that may be damaged. Whatever comes out has to be FITS that agrees with its checksums. */
function fuzzMerger(dice: Dice, root: string): Verdict {
  const units = plainUnits(dice, makePicture(dice));
  const bytes = encodeUnits(dice.chance(0.3) ? damageCards(dice, units) : units);
  writeFileSync(join(root, "a.fits"), dice.chance(0.1) ? damageBytes(dice, bytes) : bytes);
  const source = dice.chance(0.3) ? { sourceName: "target", location: "a.fits" } : undefined;
  const json = makeJson(dice, (sources) => ({ target: { fileId: "out", source }, sources }), false);
  writeFileSync(join(root, "specification.json"), json);
  const draft = join(root, "out.fits");
  const verdict = verdictOf(() => mergeProduct({ specification: parseProductSpecification(json), root, draft }), false);
  const files = new SourceFiles();
  try {
    if (verdict === "accepted") files.verify(draft);
  } finally {
    files.close();
  }
  return verdict;
}

export default function specifications(dice: Dice, folder: string): Verdict {
  const root = join(folder, "data");
  rmSync(root, { recursive: true, force: true });
  mkdirSync(root);
  if (dice.chance(0.4)) return fuzzMerger(dice, root);
  symlinkSync(folder, join(root, "way-out"));
  const camera = { url: CONFIGURED_URL, login: {}, keywords: { fixedCards: [], live: [] } };
  const sources = new Map([["s0", camera]]);
  const settings: DaqSettings = {
    instrument: "T",
    dataRoot: root,
    folders: [root],
    timeoutMs: 1,
    sources,
    notices: [],
  };
  const words = (parts: readonly string[]): string => dice.list(0, 4, () => dice.pick(parts)).join("");
  const receivers = dice.list(0, 1, () => ({ type: "olasReceiver", path: words(PATH_PARTS) }));
  const json = makeJson(dice, (given) => ({ sources: given, receivers }), true);
  const v1 = [words(PATH_PARTS), "", `s0${dice.chance(0.5) ? "@" : ""}${words(URL_PARTS)}`, "", ""];
  writeFileSync(join(root, "specification.json"), JSON.stringify([json, v1]));
  return verdictOf(
    () => checkRequest(dice.chance(0.3) ? parseV1Request(v1, settings) : parseV2Request(json, settings), root),
    false,
  );
}

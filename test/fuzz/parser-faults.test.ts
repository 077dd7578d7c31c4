// Inputs that `npm run fuzz` has shown to matter, each at its smallest.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { UserError } from "../../src/base/errors.js";
import { parseJsonInput } from "../../src/base/input/json.js";
import { parseInput } from "../../src/base/input/schema.js";
import { loggerFrom, oneLine } from "../../src/base/logger.js";
import { packagePath } from "../../src/base/package.js";
import { formatKeywords, keywordList } from "../../src/fits/keywords.js";
import { generatedFiles } from "../../src/opcua/generator/files.js";
import { loadNamespace } from "../../src/opcua/namespace/envision-namespace.js";
import { fitValue } from "../../src/opcua/namespace/values.js";
import { readLogProperties } from "../../src/service/log-properties.js";
import { scratchFolder } from "../support/outside.js";
import { recoverFits } from "./targets/journal.js";

function fileOf(name, text) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");

describe("a FITS keyword", () => {
  const cardOf = (keyword) => formatKeywords(parseJsonInput(keywordList, JSON.stringify([keyword])))[0].trimEnd();

  it.each([
    ["HIERARCH  = T", "a blank is no name"],
    ["HIERARCH COMMENT = 1", "COMMENT takes only text"],
    ["HIERARCH OBJECT = 5", "FITS wants text for OBJECT"],
    ["GAIN    = 1E999", "too large for a double"],
    ["HIERARCH ESO GAIN = -1D999", "too large for a double"],
  ])("is refused as the literal %s", (value, message) => {
    expect(() => cardOf({ type: "literalKeyword", value })).toThrow(message);
  });

  it("of commentary takes only text", () => {
    expect(() => cardOf({ type: "valueKeyword", name: "HISTORY", value: true })).toThrow("HISTORY takes only text");
  });

  it("of ESO's kind has dots taken for spaces before its name is judged", () => {
    expect(cardOf({ type: "esoKeyword", name: "ESO.DET..DIT.", value: 1 })).toBe("HIERARCH ESO DET DIT = 1");
    expect(() => cardOf({ type: "esoKeyword", name: ".", value: 1 })).toThrow("a name has letters");
  });
});

describe("a namespace", () => {
  const load = (text) => loadNamespace("Cameras.Sim", fileOf("n.yaml", text));

  it.each([
    ["a long path", `? ${"a.".repeat(20_000)}z\n: { type: Byte }`, "n.yaml:1: a path is longer than 256 characters"],
    ["levels made of dots", `${"a.".repeat(32)}z: { type: Byte }`, "has more than 32 levels"],
    ["many groups", lines(400, (at) => `n${at}${".a".repeat(30)}: { type: Byte }`), "more than 10000 groups"],
    [
      "a long text under many aliases",
      `a: &a ${"x".repeat(50_000)}\n${lines(100, (at) => `n${at}: *a`)}`,
      "4000000 characters",
    ],
    ["a flood of brackets", `a: ${"[".repeat(1e6)}`, "more than 300000 keys, values and punctuation marks"],
    ["a mapping as a value", "a: { type: Boolean, val: { toString: 1 } }", "the default a mapping is no Boolean"],
    ["a list as a type", "a: { type: [{ toString: 1 }] }", "type cannot be a list"],
    ["an empty range", "ctrl.nBinX: { type: UInt32, max: 0 }", "no value is from 1 to 0"],
  ])("is refused for %s", (_, text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  it("may have a Float at a bound that no Float is equal to", () => {
    const node = load("a: { type: Float, val: 0.1, min: 0.1, max: 0.1 }").nodes.at(-1);
    expect(node.value).toBe(Math.fround(0.1));
    expect(() => fitValue(node, 0.1000001)).toThrow("above the maximum of 0.1");
  });

  it("gives a standard node of an integer type an integer in the NodeSet", () => {
    const xml = generatedFiles(fileOf("n.yaml", "ctrl.lrExpoTime: { type: SByte }"))["n.NodeSet2.xml"];
    expect(/<SByte [^>]*>(.*)</.exec(xml)[1]).toBe("0");
  });
});

describe("a log properties file", () => {
  const read = (text) => readLogProperties(fileOf("log.properties", text));

  it("is read in time that is in proportion to a line", { timeout: 5000 }, () => {
    expect(() => read(`${" ".repeat(5000)}x`)).toThrow("no key=value");
  });

  it("may list any number of appenders", () => {
    expect(read(`log4cplus.rootLogger=INFO${",".repeat(200_000)}`).level).toBe("info");
  });

  it("has no variables but those of the environment", () => {
    expect(read(`log4cplus.rootLogger=INFO,f\nlog4cplus.appender.f.File=a\${constructor}.log`).file).toBe("a.log");
  });
});

describe("recovery", () => {
  const [PART, JOURNAL] = ["night_main_a.fits.part", "night_main_a.fits.frames"];

  async function recoverWith(name, from, to) {
    const folder = scratchFolder();
    for (const each of [PART, JOURNAL]) cpSync(packagePath("test/fixtures/interrupted-v1", each), join(folder, each));
    const read = (file) => readFileSync(join(folder, file), "latin1");
    writeFileSync(join(folder, name), read(name).replace(from, to), "latin1");
    const before = read(PART);
    const messages = [];
    await recoverFits(
      folder,
      loggerFrom((_, message) => messages.push(message)),
    );
    return { log: messages.join(), files: readdirSync(folder), read, before };
  }

  it.each([
    ["is no JSON", "}", "", "its journal is damaged"],
    ["has no whole blocks of header", "11520", "11521", "its journal is damaged"],
    ["has a column that no card can hold", "[]", '["\\u00e9"]', "its journal is damaged"],
    ["has a column of many cards", "[]", `["${"x".repeat(3000)}"]`, "its journal is damaged"],
    ["has a longer header", "11520", "28800", "its journal and its header disagree"],
    ["has wider frames", '"width":5', '"width":500', "its journal and its header disagree"],
    ["has another pixel type", "uint16", "int16", "its journal and its header disagree"],
    ["has another format", "Cube", "MEF", "its journal and its header disagree"],
  ])("leaves a file as it is if its journal %s", async (_, from, to, message) => {
    const { log, files, read, before } = await recoverWith(JOURNAL, from, to);
    expect(log).toContain(message);
    expect(files).toEqual([JOURNAL, PART]);
    expect(read(PART)).toBe(before);
  });

  it("leaves out damaged cards, and keeps those after them", async () => {
    const { read } = await recoverWith(PART, /^.{160}/, "\0".repeat(159).padEnd(160, "\n"));
    const header = read("night_main_a.fits").slice(0, 11_520);
    expect(header).toMatch(/^[ -~]+$/);
    expect(header.match(/.{80}/g)).toContainEqual(expect.stringMatching(/^DATE-OBS= /));
  });
});

it("a long run of spaces or digits is read in linear time", () => {
  const length = 3_000_000;
  expect(oneLine(`a${" ".repeat(length)}b \n c`)).toBe(`a${" ".repeat(length)}b c`);
  expect(() => parseInput(z.object({ n: z.number() }), { n: `${"1".repeat(length)}x` })).toThrow(UserError);
});

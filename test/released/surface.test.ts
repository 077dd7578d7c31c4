// What a release offered has to stay. `FGF_NEW_RELEASE=<commit>` writes the present surface down as a further release.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { need } from "../support/outside.js";
import { describeConfiguration } from "./configuration.js";
import { describeDaqServer } from "./daq-server.js";
import { describeExports } from "./exports.js";
import { breaksOf } from "./facts.js";
import { describeNats } from "./nats.js";
import { describeOptions } from "./options.js";
import { describePython } from "./python.js";
import { describeServer } from "./server.js";

const FIXTURES = packagePath("test", "fixtures");
const RELEASES = ["ab21ff3", "ceb5f0a"];

/** `since` is the first release that had the surface. Without the check of it, a lost file would pass unnoticed. */
function expectKept(surface, present, since = "ab21ff3") {
  const pathIn = (release) => join(FIXTURES, release, "surface", `${surface}.json`);
  const { FGF_NEW_RELEASE: newRelease } = process.env;
  if (newRelease) {
    mkdirSync(join(FIXTURES, newRelease, "surface"), { recursive: true });
    writeFileSync(pathIn(newRelease), `${JSON.stringify(present, null, 2)}\n`, { flag: "wx" });
  }
  const releases = readdirSync(FIXTURES).filter((release) => existsSync(pathIn(release)));
  expect(releases).toEqual(expect.arrayContaining(RELEASES.slice(RELEASES.indexOf(since))));
  for (const release of releases) {
    const released = JSON.parse(readFileSync(pathIn(release), "utf8"));
    expect.soft(breaksOf(released, present), `${surface} of ${release}`).toEqual([]);
  }
}

it("the programs keep their commands and options", () => expectKept("options", describeOptions()));

it("the exports keep their names and types", async () => expectKept("exports", await describeExports()));

it("configurations keep their keys, ranges and defaults", async () =>
  expectKept("configuration", await describeConfiguration()));

it("a server keeps its nodes, routes, metrics and the fields of its replies", async () => {
  for (const [surface, facts] of Object.entries(await describeServer())) expectKept(surface, facts);
});

it("daqOcmServer keeps its nodes, routes, metrics and the fields of its replies, and fgfSim its nodes", async () => {
  for (const [surface, facts] of Object.entries(await describeDaqServer())) expectKept(surface, facts, "ceb5f0a");
});

it("NATS messages keep their subjects, streams, headers and payloads", async (context) => {
  need(context, "nats");
  expectKept("nats", await describeNats(), "ceb5f0a");
});

it("the Python package keeps its names, signatures, attributes and errors", async (context) => {
  need(context, "numpy");
  expectKept("python", await describePython(), "ceb5f0a");
});

it("what is gone, changed or narrower is a break, and what is new or wider is none", () => {
  const released = { a: "Double", "n minimum": 1, "n maximum": 9, "call required": 1 };
  expect(breaksOf(released, { ...released, b: "new", "n minimum": 0, "n maximum": 10, "call required": 0 })).toEqual(
    [],
  );
  expect(breaksOf(released, { a: "Float", "n minimum": 2, "n maximum": 8, "call required": 2 })).toHaveLength(4);
  expect(breaksOf(released, {})).toHaveLength(4);
});

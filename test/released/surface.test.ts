// What a release offered has to stay. `FGF_NEW_RELEASE=<commit>` writes the present surface down as a further release.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { describeConfiguration } from "./configuration.js";
import { describeExports } from "./exports.js";
import { breaksOf } from "./facts.js";
import { describeOptions } from "./options.js";
import { describeServer } from "./server.js";

const FIXTURES = packagePath("test", "fixtures");

function expectKept(surface, present) {
  const pathIn = (release) => join(FIXTURES, release, "surface", `${surface}.json`);
  const { FGF_NEW_RELEASE: newRelease } = process.env;
  if (newRelease) {
    mkdirSync(join(FIXTURES, newRelease, "surface"), { recursive: true });
    writeFileSync(pathIn(newRelease), `${JSON.stringify(present, null, 2)}\n`, { flag: "wx" });
  }
  const releases = readdirSync(FIXTURES).filter((release) => existsSync(pathIn(release)));
  expect(releases).toContain("ab21ff3");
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

it("what is gone, changed or narrower is a break, and what is new or wider is none", () => {
  const released = { a: "Double", "n minimum": 1, "n maximum": 9, "call required": 1 };
  expect(breaksOf(released, { ...released, b: "new", "n minimum": 0, "n maximum": 10, "call required": 0 })).toEqual(
    [],
  );
  expect(breaksOf(released, { a: "Float", "n minimum": 2, "n maximum": 8, "call required": 2 })).toHaveLength(4);
  expect(breaksOf(released, {})).toHaveLength(4);
});

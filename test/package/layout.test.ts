// The rules of the source's layout that the linter cannot hold.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { globSync } from "tinyglobby";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";

const MAX_FILES = 18;

const filesMatching = (pattern) => globSync(pattern, { cwd: packagePath(), ignore: ["**/__pycache__"] });

function moreOftenThan(limit, names) {
  expect(names.length).toBeGreaterThan(100);
  return [...new Set(names)].filter((name) => names.filter((each) => each === name).length > limit);
}

it("no folder has much more than fifteen files", () => {
  expect(moreOftenThan(MAX_FILES, filesMatching("{src,test}/**").map(dirname))).toEqual([]);
});

it("no two exported classes share a name", () => {
  const classes = filesMatching("{src,adapters,recipes,publishers}/**/*.ts").flatMap(
    (path) => readFileSync(packagePath(path), "utf8").match(/(?<=^export (abstract )?class )\w+/gm) ?? [],
  );
  expect(moreOftenThan(1, classes)).toEqual([]);
});

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../src/base/package.js";

const PAGES = [
  "README.md",
  ...readdirSync(packagePath("docs"), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

const proseOf = (path) => readFileSync(path, "utf8").replace(/^```.*?^```|^ {4}[^\n]*/gms, "");

const anchorsOf = (path) =>
  [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

it("every link in the manual leads to a file, and to a heading in it", () => {
  const links = PAGES.flatMap((page) =>
    [...proseOf(packagePath(page)).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      page,
      target: file ? resolve(packagePath(dirname(page)), file) : packagePath(page),
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(PAGES.length);
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))),
  ).toEqual([]);
});

it("prose wraps at 120 columns, and tables are not padded", () => {
  const isWrong = (line) => (line.startsWith("|") ? / {3}\||-{4}/.test(line) : line.length > 120);
  const lines = PAGES.flatMap((page) => proseOf(packagePath(page)).split("\n"));
  expect(lines.filter(isWrong)).toEqual([]);
});

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expect, it } from "vitest";
import { renewedPages } from "../../scripts/doc-tables.mjs";
import { packagePath } from "../../src/base/package.js";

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

it("the tables of options and parameters are those of the declarations; `npm run generate` renews them", async () => {
  const pages = Object.entries(await renewedPages());
  expect(pages.length).toBeGreaterThan(5);
  for (const [page, text] of pages) expect(readFileSync(packagePath(page), "utf8"), page).toBe(text);
});

it("no page for users names a file that the package lacks", () => {
  const { files } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const named = PAGES.filter((page) => !/development|architecture|writing-a-server/.test(page)).flatMap(
    (page) =>
      readFileSync(packagePath(page), "utf8").match(
        /(?<=[`( ])(src|test|bench|scripts|dist|docs|examples|namespaces|templates)\/[\w/.-]+\.(?!fits)\w+/g,
      ) ?? [],
  );
  const isPacked = (path) => existsSync(packagePath(path)) && files.some((entry) => path.startsWith(entry));
  expect(named.length).toBeGreaterThan(PAGES.length);
  // fgfGenerator's example names a file of the user's own project.
  expect(named.filter((path) => !isPacked(path))).toEqual(["src/adapter.ts"]);
});

it("prose wraps at 120 columns, and tables are not padded", () => {
  const isWrong = (line) => (line.startsWith("|") ? / {3}\||-{4}/.test(line) : line.length > 120);
  const lines = PAGES.flatMap((page) => proseOf(packagePath(page)).split("\n"));
  expect(lines.filter(isWrong)).toEqual([]);
});

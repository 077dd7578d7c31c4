// Makes the manual's tables of options and parameters from their declarations. A table follows a comment that names
// its source, as `<!-- recipe guide -->`, `<!-- options fgf-recv -->` or `<!-- adapter envision without rtms -->`.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { coreOf } from "../dist/src/base/input/schema.js";
import { packagePath } from "../dist/src/base/package.js";
import { builtIns, importPlugin } from "../dist/src/plugin/loading.js";

const TABLE = /^(<!-- (options|adapter|recipe|publisher) (\S+)(?: without (\S+))? -->\n\n)(?:\|.*\n)*/gm;
/** zod gives an integer without bounds those of a safe one. */
const isBound = (value) => typeof value === "number" && Math.abs(value) < Number.MAX_SAFE_INTEGER;

const helpTexts = new Map();

function optionRows(program) {
  if (!helpTexts.has(program))
    helpTexts.set(program, execFileSync(process.execPath, [packagePath("dist", "src", "cli", `${program}.js`), "-h"]));
  const lines = String(helpTexts.get(program)).replace(/\n {3,}/g, " ");
  return [...lines.matchAll(/^ {2}(-.*?) {2,}(.*?)(?: \(default: "?(.*?)"?\))?$/gm)]
    .filter(([, flags]) => !/--(help|version)$/.test(flags))
    .map(([, flags, meaning, fallback = ""]) => [flags, fallback, meaning]);
}

function valuesOf(schema) {
  const { options, minValue, maxValue, def } = coreOf(schema);
  if (def.type === "enum") return options.join(", ");
  const isAbove = def.checks?.some(({ _zod }) => _zod.def.check === "greater_than" && !_zod.def.inclusive);
  const from = isAbove ? `above ${minValue}` : `from ${minValue}`;
  if (isBound(maxValue)) return isBound(minValue) ? `${isAbove ? from : minValue} to ${maxValue}` : `up to ${maxValue}`;
  return isBound(minValue) ? from : "";
}

async function parameterRows(kind, name) {
  const { params } = await importPlugin(kind, builtIns(kind).get(name));
  return Object.entries(params).map(([key, schema]) => {
    const { success, data = "" } = schema.safeParse(undefined);
    return [key, valuesOf(schema), success ? String(data) : "required", schema.description];
  });
}

async function tableOf(kind, name, other) {
  const rowsOf = (each) => (kind === "options" ? optionRows(each) : parameterRows(kind, each));
  const shown = other ? (await rowsOf(other)).map(String) : [];
  const rows = (await rowsOf(name)).filter((row) => !shown.includes(String(row)));
  const titles = kind === "options" ? ["Option"] : [kind === "adapter" ? "Property" : "Parameter", "Values"];
  const lines = [
    [...titles, "Default", "Meaning"],
    rows[0].map(() => "---"),
    ...rows.map(([key, ...cells]) => [`\`${key}\``, ...cells.map((cell) => cell.replaceAll("<", "\\<"))]),
  ];
  return lines
    .map((cells) => `|${cells.map((cell) => (cell ? ` ${cell.replaceAll("|", "\\|")} ` : " ")).join("|")}|\n`)
    .join("");
}

/** The text of each page that has such tables, by its path in the package. */
export async function renewedPages() {
  const pages = {};
  for (const name of readdirSync(packagePath("docs"), { recursive: true }).filter((each) => each.endsWith(".md"))) {
    const text = readFileSync(packagePath("docs", name), "utf8");
    const tables = await Promise.all([...text.matchAll(TABLE)].map(([, , ...source]) => tableOf(...source)));
    if (tables.length > 0) pages[`docs/${name}`] = text.replace(TABLE, (_, comment) => comment + tables.shift());
  }
  return pages;
}

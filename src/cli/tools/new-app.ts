import { lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { fileProblemOf, UserError } from "../../base/errors.js";
import { packagePath } from "../../base/package.js";
import { createProgram, execute, type Program } from "../program/program.js";
import type { Surroundings } from "../program/surroundings.js";

const TEMPLATE = packagePath("templates", "app");

/** The template's files, by their names in the new project. */
function filesFor(folder: string): Map<string, string> {
  const paths = readdirSync(TEMPLATE, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(TEMPLATE, join(entry.parentPath, entry.name)));
  // npm leaves a .gitignore out of a package.
  const files = new Map(
    paths.map((path) => [path === "gitignore" ? ".gitignore" : path, readFileSync(join(TEMPLATE, path), "utf8")]),
  );
  const { devDependencies: tools } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  // The package is in no registry.
  const thisCopy = `file:${packagePath()}`;
  const manifest = {
    name:
      basename(folder)
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, "-")
        .replace(/^-|-$/g, "") || "camera",
    private: true,
    type: "module",
    scripts: {
      build: "fgfGenerator -i nodes.yaml -o src/generated && tsc",
      start: "npm run --silent build && ccfCtrl -c config.yaml --start",
      test: "npm run --silent build && node dist/adapter.test.js",
    },
    dependencies: { "envision-fgf": thisCopy },
    devDependencies: { "@types/node": tools["@types/node"], typescript: tools.typescript },
    // It is built already, and npm would warn about its `prepare` script.
    allowScripts: { [thisCopy]: false },
  };
  return files.set("package.json", `${JSON.stringify(manifest, null, 2)}\n`);
}

function create(program: Program, given: string): void {
  const folder = resolve(program.surroundings.cwd, given);
  const files = filesFor(folder);
  try {
    const taken = [...files.keys()].find((path) => lstatSync(join(folder, path), { throwIfNoEntry: false }));
    if (taken) throw new UserError(`${join(given, taken)} exists, and nothing was written; choose another folder`);
    for (const [path, text] of files) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text, { flag: "wx" });
    }
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`cannot write to ${given}: ${fileProblemOf(error)}`);
  }
  program.print(`Made ${given}. In it, run: npm install && npm test && npm start`);
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "fgfNewApp",
    "Makes a camera application that runs at once, to put your own adapter into",
    surroundings,
  );
  program.argument("<dir>").action((given: string) => create(program, given));
  return execute(program, argv);
}

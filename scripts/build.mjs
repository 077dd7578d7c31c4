// Brings a checkout to a runnable state: installs what is missing, and compiles what has changed.
import { execSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

// An installed copy has no sources, and npm still runs this when a project links to it.
if (!existsSync("tsconfig.json")) process.exit();

const STAMP = "dist/.sources";
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

function run(script, ...args) {
  const { status } = spawnSync(process.execPath, [script, ...args], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

/** Puts zod itself in the place of the module that exports it, which takes a third off each worker's start. */
async function bundleZod() {
  const { build } = await import("rolldown");
  const file = "dist/src/base/zod.js";
  const postBanner = `/*! zod\n${readFileSync("node_modules/zod/LICENSE", "utf8")}*/`;
  await build({ input: file, platform: "node", output: { file, postBanner, minify: true } });
}

function hashSources() {
  const { include } = JSON.parse(readFileSync("tsconfig.json", "utf8"));
  const files = include
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  const hash = createHash("sha256");
  for (const file of [
    "package.json",
    "node_modules/zod/package.json",
    "tsconfig.json",
    "scripts/build.mjs",
    ...files.sort(),
  ]) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest("hex");
}

/**
 * For `npm install -g` of a git URL, npm prepares its clone with a nested install that is global too. That puts a link
 * to the clone, which is deleted later, in the place of the folder that is being installed. This puts a folder back.
 * The dependencies would be unpacked through the link meanwhile, but npm holds them back for a package that bundles
 * one. That is why package.json bundles uplot.
 */
function undoGlobalLink() {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix = "" } = process.env;
  if (isGlobal !== "true" || !basename(process.cwd()).startsWith("git-clone")) return;
  const folder = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", manifest.name);
  if (!lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink() || realpathSync(folder) !== process.cwd()) return;
  rmSync(folder);
  mkdirSync(folder);
}

undoGlobalLink();
const packages = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
if (!packages.every((name) => existsSync(join("node_modules", name)))) {
  console.error("Installing the dependencies");
  // No scripts: this file is the `prepare` script, and no dependency needs one.
  execSync("npm ci --include=dev --ignore-scripts --global=false", { stdio: "inherit" });
}

const sources = hashSources();
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== sources) {
  console.error("Compiling");
  rmSync("dist", { recursive: true, force: true });
  run("node_modules/assemblyscript/bin/asc.js", "--config", "src/kernels/assembly/asconfig.json");
  // `npm run typecheck` does that part.
  run("node_modules/typescript/bin/tsc", "--noCheck");
  await bundleZod();
  for (const page of readdirSync("src")
    .map((room) => join("src", room, "page"))
    .filter(existsSync))
    cpSync(page, join("dist", page), { recursive: true, filter: (path) => !path.endsWith(".ts") });
  for (const program of Object.values(manifest.bin)) chmodSync(program, 0o755);
  writeFileSync(STAMP, sources);
}

// Preloaded into the programs that tests start. Loading node-opcua is most of the suite's time, so they take the
// dependencies' CommonJS files, resolved and compiled, from a cache that `global-setup.ts` makes for each run.
// Without FGF_TEST_CACHE it does nothing, as in the tests of the installed package.
const { promises, readFileSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { dirname, join } = require("node:path");
const { deserialize, serialize, setFlagsFromString } = require("node:v8");
const { Script } = require("node:vm");
const { isMainThread } = require("node:worker_threads");

const DEPENDENCIES = join(__dirname, "..", "..", "..", "node_modules");
const { FGF_TEST_CACHE: cachePath, FGF_TEST_MAKES_CACHE: makesCache } = process.env;
const { _resolveFilename: resolveAsNode } = Module;
const loadAsNode = Module._extensions[".js"];

let cache = makesCache ? { paths: new Map(), files: new Map() } : undefined;
const scripts = new Map();

function resolve(request, parent, isMain, options) {
  // A program that never needs node-opcua is quicker without the cache.
  if (!cache && request.startsWith("node-opcua")) cache = deserialize(readFileSync(cachePath));
  if (!cache || options || !parent?.path?.startsWith(DEPENDENCIES))
    return resolveAsNode(request, parent, isMain, options);
  const key = `${parent.path} ${request}`;
  if (!cache.paths.has(key)) cache.paths.set(key, resolveAsNode(request, parent, isMain));
  return cache.paths.get(key);
}

/** Undefined for a file that only Node's own loader can run: an ES module, or one that imports one. */
function compile(filename) {
  const known = cache?.files.get(filename);
  if (known) return new Script(known.source, { filename, cachedData: known.cachedData });
  if (!makesCache || !filename.startsWith(DEPENDENCIES)) return undefined;
  const source = Module.wrap(readFileSync(filename, "utf8"));
  if (/\bimport\(/.test(source.replace(/\/\*.*?\*\//gs, ""))) return undefined;
  try {
    scripts.set(filename, { source, script: new Script(source, { filename }) });
  } catch {
    return undefined;
  }
  return scripts.get(filename).script;
}

function load(module, filename) {
  const script = compile(filename);
  if (!script) return loadAsNode(module, filename);
  const { exports } = module;
  const requireHere = Object.assign((id) => module.require(id), { resolve: (id) => resolve(id, module) });
  script.runInThisContext().call(exports, exports, requireHere, module, filename, dirname(filename));
}

function saveCache() {
  // By now the scripts also hold the functions that were compiled on their first call.
  for (const [filename, { source, script }] of scripts)
    cache.files.set(filename, { source, cachedData: script.createCachedData() });
  writeFileSync(cachePath, serialize(cache));
}

if (cachePath) {
  // Node reads each ES module in four trips to its thread pool, which are a tenth of a worker's start.
  const { readFile } = promises;
  promises.readFile = async (path, ...options) =>
    path instanceof URL && path.pathname.endsWith(".js") ? readFileSync(path, ...options) : readFile(path, ...options);
}

if (isMainThread && cachePath) {
  // V8 would otherwise optimise much code that runs only during the start. Loops over frames still reach this budget.
  setFlagsFromString("--interrupt-budget=2000000");
  Module._resolveFilename = resolve;
  Module._extensions[".js"] = load;
  if (makesCache) process.on("exit", saveCache);
}

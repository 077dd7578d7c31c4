// What the author of a plugin is told, by the real program.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { need } from "../support/outside.js";
import { acquire, expectOneLine, run, startConfigured } from "../support/programs.js";

const withRecipe = (name, files) =>
  project({ "config.yaml": configOf([{ recipes: stages({ mine: `./${name}` }) }]), ...files });
const check = (cwd, options = {}) =>
  run("ccf-ctrl", ["-c", "config.yaml", "--check"], { cwd, isProcess: true, ...options });
/** The body begins on line 5. */
const recipe = (body) => plugin("Recipe", `\n${body}\n`);

it.for([
  ["a syntax error", "r.js", { "r.js": recipe("process() { let = = 1; }") }, /Unexpected.*r\.js:5\)/],
  [
    "one in a module that it imports",
    "r.js",
    { "r.js": 'import "./sky.js";', "sky.js": "\n\nlet = = 1;" },
    /sky\.js:3\)/,
  ],
  ["one in TypeScript", "r.ts", { "r.ts": recipe("process() { let x: = 1; }") }, /Unexpected.*r\.ts:5\)/],
  ["a throw as it loads", "r.js", { "r.js": "\nnull.x;" }, /Cannot read properties.*r\.js:2\)/],
  [
    "a throw in a hook",
    "r.js",
    { "r.js": recipe("initialise() { nothing(); }, process() {}") },
    /nothing is not defined.*r\.js:5\)/,
  ],
  ["a misspelt process", "r.js", { "r.js": recipe("proccess() {}") }, /no function "process"; rename "proccess"/],
])("%s is named with its place", async ([, name, files, message]) => {
  expectOneLine(await check(withRecipe(name, files)), message);
});

it("a module in a CommonJS package is told the two ways out", async () => {
  const { stderr } = await check(
    withRecipe("r.js", { "r.js": recipe("process() {}"), "package.json": '{"type": "commonjs"}' }),
  );
  expect(stderr).toMatch(/r\.js:1\); rename the file to \.mjs, or set "type": "module"/);
});

it("a misspelt hook gets a warning and a member of its own none, and a misspelt result names the right one", async () => {
  const body = 'initialize() {},\nhelper() {},\nresults: { peak: "" },\nprocess(_, { results }) { results.paek = 1; }';
  const { application, camera } = await startConfigured(withRecipe("r.js", { "r.js": recipe(body) }), [], {
    isProcess: true,
  });
  await acquire(camera, 1);
  await application.waitFor(/no result "paek"; the nearest is "peak" \(.*r\.js:8\)/);
  // The failed frame also raises an alarm, whose warning may or may not have come by now.
  expect(application.stderr.match(/WARNING (?!app: alarm stage_failing ).*/g)).toEqual([
    expect.stringMatching(/r\.js:5: "initialize" is ignored; did you mean "initialise"/),
  ]);
});

it("a plugin in TypeScript runs with the modules that it imports, and Reset loads its changes", async () => {
  const source = (factor) => `import { defineRecipe, Frame } from "envision-fgf";
import { Mode, peakOf } from "./support.js";
export default defineRecipe({
  results: { peak: "" },
  process(frame: Frame, { results }): void { results.peak = ${factor} * peakOf(frame) + Mode.One; },
});`;
  const support =
    "export enum Mode { One = 1 }\nexport const peakOf = ({ width }: { width: number }): number => width;";
  const cwd = withRecipe("peak.ts", {
    "peak.ts": source(1),
    "support.ts": support,
    "package.json": '{"type": "commonjs"}',
  });
  const { application, camera } = await startConfigured(cwd, [], { isProcess: true });
  await acquire(camera, 1);
  expect(await camera.get("pipe.main.mine.peak")).toBe(33);
  writeFileSync(join(cwd, "peak.ts"), source(2));
  await camera.call("Reset");
  await acquire(camera, 1);
  expect([await camera.get("pipe.main.mine.peak"), application.stderr]).toEqual([65, ""]);
});

it("a worker that is slow to dismantle and to end is waited for, and the exit is a clean one", async () => {
  const wait = 'execSync("sleep 1")';
  const source = `import { execSync } from "node:child_process";
    ${recipe(`process() {}, dismantle() { ${wait}; note("dismantled"); setImmediate(() => ${wait}); }`)}`;
  const cwd = withRecipe("r.js", { "r.js": source });
  expect(await check(cwd)).toEqual({ status: 0, stdout: "config.yaml is valid\n", stderr: "" });
  expect(readFileSync(join(cwd, "notes.txt"), "utf8")).toBe("dismantled\n");
});

it.for([
  ["ccf-ctrl", "-c", "config.yaml", "-u", 0],
  ["fgf-recv", "-p", 0],
  ["ccf-fits-cube-gen", "-o", "c.fits"],
])("%s names too small a ulimit -v in one line", async ([program, ...args], context) => {
  need(context, "linux");
  const prefix = ["sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh"];
  expectOneLine(await run(program, args, { cwd: project({ "config.yaml": configOf([]) }), prefix }), /ulimit -v/);
});

it("a reconnect repeats the writes that the adapter allows, and by default none", async () => {
  const writesAfterReconnect = async (hook) => {
    const body = `${hook}, initialise: () => ({}), connect: () => void note("connect"), receive: () => false,
      checkStatus({ state }) { if (state.isCut) { state.isCut = false; throw new Error("gone"); } },
      write(name, value, { state }) { note(name + value); state.isCut ||= name === "Cut"; }`;
    const server = {
      devices: [{ adapter: "./camera.js", width: 4, height: 4 }],
      tasks: { monitoring: { period: 0.02 } },
    };
    const folder = project({ "config.yaml": configOf([], {}, server), "camera.js": plugin("Adapter", body) });
    const { call, until } = await boot(folder);
    for (let value = 0; value < 50; value++) await call("device.Write", "Gain", String(value));
    for (const name of ["Offset", "Cut"]) await call("device.Write", name, "1");
    await until("error");
    await until("idle");
    return readFileSync(join(folder, "notes.txt"), "utf8").split("connect").at(-1).split("\n").filter(Boolean);
  };
  expect(await writesAfterReconnect("own: 1")).toEqual([]);
  expect(await writesAfterReconnect('repeatable: (name) => name !== "Cut"')).toEqual(["Gain49", "Offset1"]);
});

// Whatever fails, and whenever, a plugin's hooks keep their order.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { boot, configOf, plugin, project, stages } from "../support/application.js";

const LETTERS = { initialise: "I", configure: "C", activate: "A", deactivate: "D", dismantle: "X" };
/** One life of a plugin, with "f" for a frame. */
const LIFE = /^(IC(Af*D)*X)+$/;

/** Notes a letter for each hook and frame. `also` has a statement that follows the note, by the hook's name. */
function witness(kind, also = {}) {
  const hooks = { ...LETTERS, [kind === "Recipe" ? "process" : "publish"]: "f" };
  const members = Object.entries(hooks).map(([hook, letter]) => {
    const parameters = letter === "f" ? "frame, context" : "context";
    return `${hook}(${parameters}) { note(context.name, "${letter}"); ${also[hook] ?? ""} }`;
  });
  return plugin(kind, members.join(",\n"));
}

function historyOf(folder, name) {
  const notes = readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n");
  return notes.flatMap((line) => (line.startsWith(`${name} `) ? line.at(-1) : [])).join("");
}

it("no frame follows deactivate, whenever the worker beside a slow publisher ends", async () => {
  const cases = fc.record({
    dies: fc.constantFrom("publish", "process"),
    atFrame: fc.integer({ min: 1, max: 40 }),
    workers: fc.integer({ min: 1, max: 2 }),
    maySkip: fc.boolean(),
  });
  const property = fc.asyncProperty(cases, async ({ dies, atFrame, workers, maySkip }) => {
    const exit = { [dies]: `if (frame.number === ${atFrame}) process.exit(1);` };
    const publishers = [
      { name: "slow", adapter: "./slow.js", allow_frame_skipping: maySkip },
      { name: "other", adapter: "./other.js" },
    ];
    const processing = [{ workers, recipes: stages({ recipe: "./recipe.js" }), publishers }];
    const folder = project({
      "config.yaml": configOf(processing, { expo: { time: 1e-4, frame_rate: 500 } }),
      "slow.js": witness("Publisher", { publish: "context.sleep(20);" }),
      "other.js": witness("Publisher", exit),
      "recipe.js": witness("Recipe", exit),
    });
    const { app, until, get } = await boot(folder);
    await app.start();
    await until("error");
    await expect.poll(() => get("pipe.main.slow.queued")).toBe(0);
    await app.exit();
    expect(historyOf(folder, "slow")).toMatch(/^ICAf+DX$/);
  });
  const examples = [[{ dies: "publish", atFrame: 30, workers: 1, maySkip: false }]];
  await fc.assert(property, { seed: 1, numRuns: 5, examples, endOnFailure: true });
});

it("a recipe that throws in any of its hooks costs its neighbours none of theirs", async () => {
  const throwing = ["activate", "process", "deactivate", "dismantle"];
  const throwIfTold = (hook) =>
    `if (fs.readFileSync(new URL("faults", import.meta.url), "utf8").includes(context.name + ":${hook}"))
       throw new Error("it throws in ${hook}");`;
  const names = ["first", "middle", "last"];
  const recipes = stages(Object.fromEntries(names.map((name) => [name, "./recipe.js"])));
  const folder = project({
    "config.yaml": configOf([{ workers: 1, recipes }]),
    "recipe.js": witness("Recipe", Object.fromEntries(throwing.map((hook) => [hook, throwIfTold(hook)]))),
    faults: "",
  });
  const { app } = await boot(folder);
  const cases = fc.record({
    culprit: fc.constantFrom(...names),
    hooks: fc.subarray(throwing, { minLength: 1 }),
    commands: fc.array(fc.constantFrom("start", "stop"), { maxLength: 4 }),
  });
  const property = fc.asyncProperty(cases, async ({ culprit, hooks, commands }) => {
    const earlier = names.map((name) => historyOf(folder, name).lastIndexOf("I"));
    writeFileSync(join(folder, "faults"), hooks.map((hook) => `${culprit}:${hook}`).join());
    for (const command of ["start", ...commands])
      await app[command]().catch((error) => expect(error.message).toMatch(/it throws in activate|not possible in/));
    await app.reset();
    const lives = names.map((name, index) => historyOf(folder, name).slice(earlier[index], -"IC".length));
    for (const [index, life] of lives.entries()) {
      // A plugin whose activate throws has not begun, and so gets no deactivate.
      const hasRefused = names[index] === culprit && hooks.includes("activate");
      expect(life, names[index]).toMatch(hasRefused ? /^ICA+X$/ : LIFE);
    }
    expect(new Set(lives.map((life) => life.match(/A/g).length)).size).toBe(1);
  });
  const examples = [[{ culprit: "middle", hooks: ["deactivate", "dismantle"], commands: ["stop"] }]];
  await fc.assert(property, { seed: 2, numRuns: 10, examples, endOnFailure: true });
});

it.for([
  ["warmUp", 'warmUp: { begin: () => note("out", "<"), end: () => note("out", ">") }'],
  ["rehearse", 'rehearse: (isOn) => note("out", isOn ? "<" : ">")'],
])("a publisher with %s gets the blank frames between its two calls, before activate", async ([, member]) => {
  const folder = project({
    "config.yaml": configOf([{ publishers: stages({ out: "./out.js" }) }]),
    "out.js": witness("Publisher").replace("initialise(", `${member}, initialise(`),
  });
  const { app, acquire } = await boot(folder, { warmsUp: true });
  await acquire(3);
  await app.exit();
  expect(historyOf(folder, "out")).toMatch(/^IC<f+>AfffDX$/);
});

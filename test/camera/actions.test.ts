import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { boot, configOf, loadSettings, plugin, project, stages } from "../support/application.js";

const withFixed = (source) => source.replace(", z }", ", fixedParam, z }");

test("a plugin's actions become methods, run in each worker or on frames, and may set parameters", async () => {
  const folder = project({
    "config.yaml": configOf(
      [{ workers: 2, recipes: stages({ levels: "statistics", r: "./r.js" }), publishers: stages({ p: "./p.js" }) }],
      {
        main: { r: { site: "north" } },
      },
    ),
    "r.js": withFixed(
      plugin(
        "Recipe",
        `params: { gain: z.number().max(9).default(1), site: fixedParam(z.string().default("")) },
        results: { scaled: "The peak times the gain" },
        actions: {
          Scale: { description: "", inputs: { by: z.number().default(2) }, run({ by }, { params }) { note("scale"); return { text: "scaled", params: { gain: params.gain * by } }; } },
          Move: { description: "", run: () => ({ params: { site: "south" } }) },
          Crash: { description: "", take: () => process.exit(3) },
        },
        process(_, { params, results, earlierResults }) { results.scaled = earlierResults.levels.max * params.gain; }`,
      ),
    ),
    "p.js": plugin(
      "Publisher",
      `actions: { Count: { description: "", inputs: { n: z.int32() }, take: ({ n }, { frames }) => ({ text: Array.from(frames(n), ({ width }) => width).join() }) } },
      publish({ number }) { if (number < 2) throw new Error("not yet"); }`,
    ),
  });
  const { app, get, call, set, acquire } = await boot(folder);
  expect(await call("pipe.main.r.Scale", 3)).toBe("scaled");
  expect(readFileSync(join(folder, "notes.txt"), "utf8")).toBe("scale\nscale\n");
  await expect(call("pipe.main.r.Scale", 4)).rejects.toThrow(/scaled could not be put in force.*<=9/);
  await expect(call("pipe.main.r.Move")).rejects.toThrow("site comes only from the configuration");
  expect(() => set("pipe.main.r.site", "south")).toThrow("not a function");
  await acquire(1);
  expect([get("pipe.main.r.scaled"), get("pipe.main.r.site")]).toEqual([3 * get("pipe.main.levels.max"), "north"]);
  expect(get("pipe.main.p.error")).toMatch(/^not yet \(.*p\.js:\d\)$/);
  await acquire(2);
  expect(get("pipe.main.p.error")).toBe("");

  await call("pipe.main.p.Count", 3);
  await expect
    .poll(() => [get("pipe.main.p.action_status"), get("pipe.main.p.action_result")])
    .toEqual(["Done", "32,32,32"]);
  await call("pipe.main.r.Crash");
  await expect.poll(() => get("pipe.main.r.action_result")).toBe("Crash of main.r ended its worker with status 3");
  expect([app.state, app.engine.slotsInUse, get("pipe.main.p.frames")]).toEqual(["idle", 0, 1]);
});

test("a plugin that already has a result named error, or a member named actions, keeps them", async () => {
  const { get, acquire } = await boot(
    project({
      "config.yaml": configOf([{ recipes: stages({ r: "./r.js" }) }]),
      "r.js": plugin(
        "Recipe",
        `actions: ["mine", null], results: { error: "", action: "" }, process(_, { results }) { results.error = this.actions.length; }`,
      ),
    }),
  );
  await acquire(1);
  expect(get("pipe.main.r.error")).toBe(2);
});

test("no writable node may stand for an adapter's fixed parameter", async () => {
  const folder = project({
    "config.yaml": configOf([], {}, { namespace: "nodes.yaml", devices: [{ adapter: "./a.js" }] }),
    "nodes.yaml": { ctrl: { sUrl: { type: "String", perm: "ReadWrite", var_comm_adapter_label: "url" } } },
    "a.js": withFixed(plugin("Adapter", `params: { url: fixedParam(z.string()).optional() }, receive: () => false`)),
  });
  await expect(loadSettings(folder)).rejects.toThrow(
    "ctrl.sUrl can only be read, since url comes only from the configuration",
  );
});

import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { scratchFolder } from "../support/outside.js";
import { expectOneLine, run, startConfigured } from "../support/programs.js";

const MAIN = { recipes: stages({ cal: "calibrate", star: "guide", picky: "./picky.js" }) };
/** It forgets its settings with its process, and takes no Gain above 10. */
const CAMERA = plugin(
  "Adapter",
  `initialise: () => ({ Gain: "1", Offset: "0", Fan: "0", Wipe: "0" }),
   read: (name, { state }) => state[name],
   write(name, value, { state }) { if (!(name in state) || value > 10) throw new Error("out of range"); state[name] = String(value); },
   repeatable: (name) => name !== "Wipe",
   receive(frame, { awaitExposure }) { frame.pixels.fill(7); return awaitExposure(); }`,
);
const PICKY = plugin(
  "Recipe",
  `params: { level: z.number().default(0), url: fixedParam(z.string().default("here")), key: secretParam(z.string().default("hush")) },
   configure({ params }) { if (params.level === 13) throw new Error("unlucky"); }, process() {}`,
).replace("z }", "z, fixedParam, secretParam }");
const NODES = {
  own: {
    note: { type: "String", val: "", perm: "ReadWrite" },
    fan: { type: "Int32", perm: "ReadWrite", var_comm_adapter_label: "Fan" },
  },
};

const configWith = (server = {}, main = MAIN) => ({
  server: configOf(
    [main],
    {},
    { devices: [{ adapter: "./camera.js", width: 32, height: 24 }], namespace: "nodes.yaml", ...server },
  ).server,
});
const cameraProject = (server?) =>
  project({
    "config.yaml": configWith(server),
    "camera.js": CAMERA,
    "picky.js": PICKY,
    "nodes.yaml": { Cameras: { Sim: NODES } },
  });
const setupsOf = (folder) => join(folder, "data", "setups", "Sim");
const fileOf = (folder, name) => join(setupsOf(folder), `${name}.yaml`);
function store(folder, name, content) {
  mkdirSync(setupsOf(folder), { recursive: true });
  writeFileSync(fileOf(folder, name), content);
}

const TUNING = {
  "ctrl.lrExpoTime": 0.002,
  "ctrl.nOffsetX": 4,
  "ctrl.nWidth": 16,
  "pipe.main.star.lock_x": 9.5,
  "pipe.main.star.lock_y": 3,
  "own.note": "no: 0012 #1",
  "own.fan": 2,
};

it("saves, lists, compares, loads and deletes with fgfClient, and the file also serves as init_setup", async () => {
  const cwd = cameraProject();
  const { endpoint, camera } = await startConfigured(cwd);
  const client = (...words) => run("fgf-client", ["-u", endpoint, "setups", ...words]);
  const first = await camera.getAll(Object.keys(TUNING));
  await camera.call("setups.Save", "first");
  await camera.call("device.Write", "Gain", "4");
  await camera.call("device.Write", "Wipe", "1");
  await camera.set(TUNING);
  expect((await client("save", "night 1")).stdout).toBe(`${fileOf(cwd, "night 1")}\n`);
  const saved = parse(readFileSync(fileOf(cwd, "night 1"), "utf8"));
  expect([saved.device, saved.nodes]).toEqual([[{ Gain: 4 }], { "own.note": "no: 0012 #1", "own.fan": 2 }]);
  expect(saved.dcs.main.picky).toEqual({ enabled: true, delay: 0, level: 0 });
  expect((await client("list")).stdout).toMatch(/^first +20\S+Z\nnight 1 +20\S+Z\n$/);
  expect((await client("diff", "first")).stdout).toMatch(
    /pipe.main.star.lock_x +9.5 +\(none\)\n.*device.Gain +4 +\(none\)/s,
  );

  await camera.call("Setup").then(() => camera.call("Start"));
  expect((await client("load", "first")).stdout).toBe("the setup leaves the camera's Gain as written\n");
  expect(await camera.getAll(Object.keys(TUNING))).toEqual(first);
  expect([await camera.get("stat.nWidth"), await camera.get("stat.sSubstate")]).toEqual([16, "Acquisition"]);
  await client("delete", "first");
  expectOneLine(await client("load", "first"), /there is no setup first/);

  writeFileSync(join(cwd, "config.yaml"), stringify(configWith({ init_setup: "data/setups/Sim/night 1.yaml" })));
  await camera.call("Reset");
  expect(await camera.getAll(Object.keys(TUNING))).toEqual(TUNING);
  expect([await camera.call("device.Read", "Gain"), await camera.call("setups.Diff", "night 1")]).toEqual([
    ["4"],
    ["[]"],
  ]);
});

it("changes nothing if any part of a setup is refused, and names that part", async () => {
  const folder = cameraProject();
  const { app, call } = await boot(folder);
  await app.start();
  await call("setups.Save", "before");
  const outside = join(scratchFolder(), "dark.fits");
  writeFileSync(outside, "");
  const good = "nodes: { own.note: new }\ndcs:\n  expo: { time: 0.5 }\n  main:\n    star: { box: 20 }\n";
  const refusals = {
    [`${good}    picky: { level: 13 }`]: /main.picky: .*unlucky.*nothing was changed/,
    [`${good}device: [{ Offset: 5 }, { Gain: 11 }]`]: /device.Gain: .*out of range.*nothing was changed/,
    [`${good}device: [{ Wipe: 1 }]`]: /device.Wipe: it is no setting/,
    [`${good.replace("new", "new, own.fan: 11")}device: { Offset: 5 }`]: /own.fan: .*out of range/,
    [`${good}    old: {}\n    older: {}\n  side: {}`]:
      /:6: the stage main.old is gone.*line 7: .*older is gone.*pipeline side is gone/,
    [`${good}    picky: { url: there }`]: /main.picky.url comes only from the configuration/,
    [`${good}    cal: { dark: ${outside} }`]: /there is no file .* inside/,
    [good.replace("time: 0.5", "win_start_x: 30")]: /the window leaves the chip/,
    [good.replace("own.note", "ctrl.nWidth")]: /no writable node ctrl.nWidth/,
    [good.replace("20", "2O")]: /:5: box cannot be "2O"/,
    "": /the file is empty/,
    "- 1": /has to be a mapping/,
  };
  for (const [text, refusal] of Object.entries(refusals)) {
    store(folder, "bad", text);
    await expect(call("setups.Load", "bad")).rejects.toThrow(refusal);
    const differences = JSON.parse(await call("setups.Diff", "before"));
    expect(differences.filter(({ path }) => path !== "device.Offset")).toEqual([]);
    expect(await call("device.Read", "Offset")).toBe("0");
  }
  store(folder, "windows", Buffer.from(`\ufeff${good.toUpperCase().replaceAll("\n", "\r\n")}`, "utf16le"));
  await call("setups.Load", "windows");
  expect([app.controls.values.lrExpoTime, app.settings.engine.pipelines[0].recipes[1].params.box]).toEqual([0.5, 20]);
  for (const method of ["Save", "Load", "Diff", "Delete"])
    for (const name of ["../../../config", "/etc/passwd", "a/b", "", ".."])
      await expect(call(`setups.${method}`, name)).rejects.toThrow("holds no folder");
});

it("comes back from a kill with every value whose write was answered", async () => {
  const cwd = cameraProject({ restore_last: true });
  const { application, camera, endpoint } = await startConfigured(cwd, [], { isProcess: true });
  expect(existsSync(fileOf(cwd, "last"))).toBe(false);
  await camera.set(TUNING);
  const dark = (await run("fgf-client", ["-u", endpoint, "take", "dark", "--frames", 3])).stdout.trim();
  await camera.call("device.Write", "Gain", "4");
  // A window that is half written must not spoil the rest.
  await camera.set({ "ctrl.nOffsetX": 30, "ctrl.lrFrameRate": 77 });
  await expect.poll(() => readFileSync(fileOf(cwd, "last"), "utf8"), { interval: 1 }).toContain("frame_rate: 77");
  await application.stop("SIGKILL");

  const again = await startConfigured(cwd, ["--start"]);
  const expected = { ...TUNING, "pipe.main.cal.dark": dark, "ctrl.lrFrameRate": 77, "stat.nWidth": 16 };
  expect(await again.camera.getAll(Object.keys(expected))).toEqual(expected);
  expect(await again.camera.call("device.Read", "Gain")).toEqual(["4"]);

  await again.camera.call("Reset");
  await again.camera.call("Reset");
  expect(await again.camera.get("pipe.main.cal.dark")).toBe("");
  expect(parse(readFileSync(fileOf(cwd, "last"), "utf8")).device).toBeUndefined();
  await again.camera.call("setups.Load", "before-reset");
  expect(await again.camera.getAll(Object.keys(TUNING))).toEqual(TUNING);
});

it.for([
  "dcs: { expo: { time: 0.5",
  "\0\0\0",
  "dcs: { expo: { time: 0.5 }, main: { gone: {} } }",
  "dcs: { expo: { time: 0.5 } }\ndevice: [{ Gain: 11 }]",
])("sets the last setup %j aside, and starts as configured", async (text) => {
  const folder = cameraProject({ restore_last: true });
  store(folder, "last", text);
  const { app, get } = await boot(folder);
  const names = readdirSync(setupsOf(folder));
  expect([app.state, names]).toEqual(["idle", [expect.stringMatching(/^last-refused-.*yaml$/)]]);
  expect(readFileSync(join(setupsOf(folder), names[0]), "utf8")).toBe(text);
  expect(get("ctrl.lrExpoTime")).not.toBe(0.5);
});

it("takes writes and a Reset although no setup can be saved", async () => {
  const folder = cameraProject({ restore_last: true });
  writeFileSync(join(folder, "data"), "a file in the folder's place");
  const { app, set, get, call } = await boot(folder);
  await set("ctrl.lrExpoTime", 0.5);
  expect(get("ctrl.lrExpoTime")).toBe(0.5);
  await expect(call("setups.Save", "a")).rejects.toThrow(/cannot write .*a.yaml/);
  await app.reset();
  expect(app.state).toBe("idle");
});

it("a setup finds its dark after the data root has moved, also one that names it by its old path", async () => {
  const folder = project({ "config.yaml": configOf([{ recipes: stages({ cal: "calibrate" }) }]) });
  const [before, after] = ["before", "after"].map((name) => join(scratchFolder(), name));
  const first = await boot(folder, { dataRoot: before });
  await first.call("pipe.main.cal.TakeDark", 2, false);
  await expect.poll(() => first.get("pipe.main.cal.action_status")).toBe("Done");
  const dark = first.get("pipe.main.cal.dark");
  const path = await first.call("setups.Save", "new");
  const naming = (file) => stringify({ dcs: { main: { cal: { dark: file } } } });
  writeFileSync(join(path, "..", "old.yaml"), naming(dark));
  writeFileSync(join(path, "..", "other.yaml"), naming("/elsewhere/dark.fits"));
  copyFileSync(dark, join(before, "dark.fits"));
  await first.app.exit();
  renameSync(before, after);

  const { call, get, set } = await boot(folder, { dataRoot: after });
  for (const name of ["new", "old"]) {
    await set("pipe.main.cal.dark", "");
    expect([await call("setups.Load", name), get("pipe.main.cal.dark")]).toEqual(["OK", dark.replace(before, after)]);
    expect(await call("setups.Diff", name)).toBe("[]");
  }
  await expect(call("setups.Load", "other")).rejects.toThrow("there is no file /elsewhere/dark.fits");
});

import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { wrapToType } from "../../src/opcua/namespace/values.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";

const notesOf = (folder) => readFileSync(join(folder, "notes.txt"), "utf8").trimEnd().split("\n");
const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count);
const range = (length) => [...Array(length).keys()];

const JITTER = plugin(
  "Recipe",
  `
  results: { twice: "Twice the frame's number" },
  process(frame, { sleep, results }) { sleep(((frame.number * 7919) % 5) / 2); results.twice = 2 * frame.number; }`,
);
const RUNNING_SUM = plugin(
  "Recipe",
  `
  stateful: true, results: { sum: "Of the numbers so far" },
  initialise: () => ({ sum: 0 }),
  async process(frame, { state, results }) { results.sum = state.sum += frame.number; }`,
);
const ADD_ONE = plugin(
  "Recipe",
  "changesPixels: true, process({ pixels }) { for (const index of pixels.keys()) pixels[index]++; }",
);
const FIRST_PIXEL = plugin("Publisher", "publish: (frame, { name }) => note(name, frame.pixels[0])");

it.for([0, 1, 3])(
  "with %i workers, frames reach the publisher in order, and a stateful recipe sees them all",
  async (workers) => {
    const recipes = stages({ before: "./jitter.js", memory: "./sum.js", more: "./add.js", after: "./jitter.js" });
    const folder = project({
      "config.yaml": configOf([{ workers, recipes, publishers: stages({ out: "./out.js" }) }]),
      ...{ "jitter.js": JITTER, "sum.js": RUNNING_SUM, "add.js": ADD_ONE },
      "out.js": plugin(
        "Publisher",
        "publish: (frame, { results: r }) => note(frame.number, r.before.twice, r.memory.sum, r.after.twice)",
      ),
    });
    const { acquire, get, app } = await boot(folder);
    await acquire(150);
    expect(notesOf(folder)).toEqual(range(150).map((n) => `${n} ${2 * n} ${(n * (n + 1)) / 2} ${2 * n}`));
    expect([get("pipe.main.after.twice"), app.engine.slotsInUse]).toEqual([298, 0]);
    expect(get("pipe.main.before.time_us")).toBeGreaterThan(500);
  },
);

it("a recipe that changes pixels never affects another pipeline, or the simulator's planes", async () => {
  const folder = project({
    "config.yaml": configOf([
      {
        pipeline: "changing",
        workers: 2,
        recipes: stages({ one: "./add.js", two: "./add.js" }),
        publishers: stages({ changed: "./out.js" }),
      },
      { pipeline: "raw", recipes: stages({ slow: "./jitter.js" }), publishers: stages({ untouched: "./out.js" }) },
    ]),
    ...{ "add.js": ADD_ONE, "jitter.js": JITTER, "out.js": FIRST_PIXEL },
  });
  await (await boot(folder)).acquire(100);
  expect(notesOf(folder).sort()).toEqual([...Array(100).fill("changed 1002"), ...Array(100).fill("untouched 1000")]);
});

it("a stalled pipeline or publisher that may skip holds nobody back, and one that may not does", async () => {
  const publishers = [...stages({ out: "none" }), { name: "lazy", adapter: "none", allow_frame_skipping: true }];
  const processing = [
    {
      pipeline: "slow",
      allow_frame_skipping: true,
      recipes: stages({ add: "./add.js" }),
      publishers: stages({ out: "none" }),
    },
    { pipeline: "fast", output_queue_size: 5, publishers },
  ];
  const folder = project({
    "config.yaml": configOf(processing, { slow: { add: { delay: 3600 } }, fast: { lazy: { delay: 3600 } } }),
    "add.js": ADD_ONE,
  });
  const { app, set, get, counts, until } = await boot(folder);
  await app.start();
  await expect.poll(() => get("pipe.fast.out.frames")).toBeGreaterThan(500);
  expect([counts("slow.add"), counts("fast.lazy")]).toMatchObject([
    { frames: 0, queued: 10 },
    { frames: 0, queued: 5 },
  ]);

  await set("pipe.fast.out.delay", 3600);
  await expect.poll(() => get("pipe.fast.out.queued")).toBe(5);
  const taken = get("pipe.fast.out.frames") + 5;
  for (const stage of ["slow.add", "fast.lazy"]) await set(`pipe.${stage}.delay`, 0);
  await expect.poll(() => get("pipe.slow.out.frames")).toBe(10);
  expect(get("stat.nTotalFrameCounter")).toBe(taken);
  await set("pipe.fast.out.delay", 0);
  await app.stop();
  await until("idle");
  expect(counts("fast.out")).toMatchObject({ frames: get("stat.nTotalFrameCounter"), skipped: 0 });
  expect(get("stat.nSkippedFrames")).toBe(
    counts("slow.add").skipped + counts("slow.out").skipped + counts("fast.lazy").skipped,
  );
});

it("the counters of every stage add up under random delays, failures and omissions, and no slot leaks", async () => {
  const moody = `(frame, { sleep, name }) {
    const mood = Math.floor(Math.abs(Math.sin(frame.number * name.charCodeAt(0) + 1)) * 1e6) % 16;
    sleep(mood / 8);
    if (mood === 1) throw new Error("no");
    return mood === 2 ? Promise.reject(new Error("later")) : mood !== 3;
  }`;
  const chain = (pipeline, allow_frame_skipping) => ({
    ...{ pipeline, allow_frame_skipping, workers: 2, output_queue_size: 2 },
    recipes: stages({ a: "./moody.js", b: "./sum.js", c: "./moody.js" }),
    publishers: stages({ p: "./out.js", q: "./out.js" }),
  });
  const folder = project({
    "config.yaml": configOf([chain("lossy", true), chain("strict", false)], {
      lossy: { c: { delay: 0.004 }, p: { delay: 0.01 } },
    }),
    "moody.js": plugin("Recipe", `changesPixels: true, process${moody}`),
    "out.js": plugin("Publisher", `publish${moody}`),
    "sum.js": RUNNING_SUM,
  });
  const { app, get, counts, acquire } = await boot(folder);
  for (const frames of [300, 1, 100]) {
    await acquire(frames);
    for (const pipeline of ["lossy", "strict"]) {
      const [a, b, c, p, q] = [..."abcpq"].map((name) => counts(`${pipeline}.${name}`));
      expect([a, b, c, p, q].map(total)).toEqual([
        get("stat.nTotalFrameCounter"),
        a.frames,
        b.frames,
        c.frames,
        c.frames,
      ]);
    }
    expect(app.engine.slotsInUse).toBe(0);
  }
  expect(Object.values(counts("lossy.a")).map(Math.sign)).toEqual([1, 1, 1, 1, 0]);
  expect(Object.values(counts("strict.p")).map(Math.sign)).toEqual([1, 0, 1, 1, 0]);
});

it("200 Start/Stop cycles leave every slot free", async () => {
  const { app, get } = await boot(project({ "config.yaml": configOf([{ publishers: stages({ out: "none" }) }]) }));
  for (let cycle = 0; cycle < 200; cycle++) {
    app.controls.write("nBinX", 1 + (cycle % 2));
    await app.start();
    await new Promise((resolve) => setTimeout(resolve, cycle % 3));
    await app.stop();
    expect([app.state, app.engine.slotsInUse]).toEqual(["idle", 0]);
  }
  expect(get("pipe.main.out.frames")).toBe(get("stat.nTotalFrameCounter"));
  expect(get("pipe.main.out.frames")).toBeGreaterThan(100);
});

it.for([
  ["process.exit(3)", /recipe main\.bad ended its worker with status 3/],
  ["for (;;);", /recipe main\.bad has hung its worker for 3 s/],
  ["return new Promise(() => {})", /recipe main\.bad has hung/],
  ["setTimeout(() => { throw new Error('boom'); })", /crashed its worker: boom/],
])("a recipe that meets `%s` brings Error, Reset recovers, and no frame goes uncounted", async ([statement, cause]) => {
  const processing = [
    { workers: 2, recipes: stages({ good: "none", bad: "./bad.js" }), publishers: stages({ out: "none" }) },
  ];
  const { app, get, counts, until, acquire } = await boot(
    project({
      "config.yaml": configOf(processing, {}, { tasks: { monitoring: { hang_timeout: 3 } } }),
      "bad.js": plugin("Recipe", `process(frame) { if (frame.number === 5) ${statement} }`),
    }),
  );
  await app.start();
  await until("error");
  expect(get("stat.sSystemErrorText")).toMatch(cause);
  await expect(app.start()).rejects.toThrow("call Reset");
  await app.reset();
  const before = get("pipe.main.out.frames");
  await acquire(50);
  expect(get("pipe.main.out.frames")).toBe(before + 50);
  expect(total(counts("main.good"))).toBe(get("stat.nTotalFrameCounter"));
});

it("a parameter is in force from the next frame, a refused one changes nothing, and Reset puts it back", async () => {
  const folder = project({
    "config.yaml": configOf([{ workers: 2, recipes: stages({ r: "./r.js" }), publishers: stages({ out: "none" }) }], {
      main: { r: { gain: 3 } },
    }),
    "r.js": plugin(
      "Recipe",
      `
      params: { gain: z.int().max(100).default(1), offset: z.number().optional(), sign: z.enum(["plus", "minus"]).default("plus") },
      results: { value: "" },
      configure({ params }) { if (params.gain === 13) throw new Error("unlucky"); },
      process(_, { params: p, results }) { results.value = (p.sign === "plus" ? p.gain : -p.gain) + (p.offset ?? 0); }`,
    ),
  });
  const { app, get, set, counts, acquire } = await boot(folder);
  const value = async () => {
    await acquire(4);
    await new Promise(setImmediate);
    return get("pipe.main.r.value");
  };
  expect([get("pipe.main.r.value"), get("pipe.main.r.offset"), await value()]).toEqual([Number.NaN, Number.NaN, 3]);
  await Promise.all([set("pipe.main.r.gain", 5n), set("pipe.main.r.offset", 0.5), set("pipe.main.r.sign", "MINUS")]);
  await expect(set("pipe.main.r.gain", 101n)).rejects.toThrow("<=100");
  await expect(set("pipe.main.r.gain", 13n)).rejects.toThrow("unlucky");
  expect([get("stat.sRpcErrorText"), get("pipe.main.r.gain"), await value()]).toEqual([
    expect.stringMatching(/^pipe.main.r.gain: unlucky \(.*r.js:7\)$/),
    5n,
    -4.5,
  ]);
  await set("pipe.main.r.offset", Number.NaN);
  expect(await value()).toBe(-5);
  await set("pipe.main.r.enabled", false);
  expect([await value(), counts("main.out")]).toMatchObject([Number.NaN, { frames: 16 }]);
  await set("pipe.main.enabled", false);
  expect([await value(), counts("main.out")]).toMatchObject([Number.NaN, { frames: 16, consumed: 4 }]);
  await app.reset();
  expect(await value()).toBe(3);

  writeFileSync(
    join(folder, "r.js"),
    plugin("Recipe", "params: { gain: z.int() }, results: { value: '' }, process(_, c) { c.results.value = 42; }"),
  );
  await app.reset();
  expect(await value()).toBe(42);
});

it("runs the hooks of an adapter and of a publisher in their documented order", async () => {
  const hooks = (names) =>
    names
      .split(" ")
      .map((hook) => `${hook}: () => note("${hook}"),`)
      .join("");
  const device = {
    adapter: "camera-package",
    width: 4,
    height: 2,
    mapping: "names.yaml",
    properties: [
      { name: "gain", value: 2 },
      { name: "level", value: "7" },
    ],
  };
  const folder = project({
    "config.yaml": configOf(
      [{ publishers: stages({ out: "./out/out.js" }) }],
      {},
      { devices: [device], tasks: { monitoring: { period: 0.02 } } },
    ),
    "names.yaml": { gain: "GainRaw" },
    "out/out.js": plugin(
      "Publisher",
      `${hooks("initialise configure enable disable activate deactivate dismantle")} publish: (frame) => note("publish", frame.number, frame.pixels[7])`,
    ),
    "node_modules/camera-package/package.json": '{ "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/camera-package/main.js": plugin(
      "Adapter",
      `
      ${hooks("connect disconnect setup start stop dismantle")}
      params: { level: z.number() },
      initialise: () => new Map(),
      checkStatus() { if (fs.existsSync(new URL("../../unplugged", import.meta.url))) throw new Error("no power"); },
      beforeWrite: (_, value) => 10 * value,
      write: (name, value, { state }) => void state.set(name, value),
      afterWrite: (name, value) => note("wrote", name, value),
      read: (name, { state }) => state.get(name),
      afterRead: (_, value) => value / 10,
      scan: ({ state }) => [...state].map(([name, value]) => ({ name, value })),
      receive(frame, { params, awaitExposure }) { frame.pixels.fill(params.level); return awaitExposure(); }`,
    ),
  });
  const { app, get, set, call, acquire, until } = await boot(folder);
  await acquire(2);
  await set("pipe.main.out.enabled", false);
  expect([await call("device.Read", "gain"), await call("device.Write", "gain", "3")]).toEqual(["2", "OK"]);
  expect(JSON.parse(await call("device.List"))).toEqual([{ name: "gain", value: 3 }]);
  expect(notesOf(join(folder, "node_modules/camera-package")).join()).toBe(
    "connect,wrote GainRaw 20,setup,setup,start,stop,wrote GainRaw 30",
  );
  writeFileSync(join(folder, "unplugged"), "");
  await until("error");
  expect(get("stat.sSystemErrorText")).toMatch(/^camera Sim: no power \(.*main.js:8\)$/);
  rmSync(join(folder, "unplugged"));
  await app.exit();
  expect(notesOf(join(folder, "out")).join()).toBe(
    "initialise,configure,enable,activate,publish 0 7,publish 1 7,deactivate,disable,dismantle",
  );
  expect(notesOf(join(folder, "node_modules/camera-package")).slice(-2)).toEqual(["disconnect", "dismantle"]);
});

it("a count wraps at the size of its node", () => {
  expect([wrapToType("UInt32", 2 ** 32 + 5), wrapToType("Int16", 32768), wrapToType("UInt64", 2 ** 40)]).toEqual([
    5,
    -32768,
    2n ** 40n,
  ]);
});

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { defineRecipe, receive } from "envision-fgf";
import { adapterContract, publisherContract, recipeContract, startSimulator } from "envision-fgf/testing";
import { describe, expect, it, onTestFinished } from "vitest";
import { builtIns, importPlugin } from "../../src/plugin/loading.js";
import { Child, freeUdpPort } from "../../src/testing/child.js";
import { boot, configOf, filesShownIn, loadSettings, plugin, project } from "../support/application.js";
import { listen } from "../support/frames/images.js";
import { natsServer } from "../support/nats.js";
import { need, scratchFolder } from "../support/outside.js";
import { startConfigured, untilState } from "../support/programs.js";

/** A project of the files that a page of the manual shows, with the package.json that `npm init -y` writes. */
function projectOf(page) {
  return project({ "package.json": '{ "type": "commonjs" }', ...filesShownIn(`guides/${page}`) });
}

async function outputOf(cwd, script) {
  const child = new Child([process.execPath, script], { cwd });
  expect(await child.ended, child.stdout + child.stderr).toBe(0);
  return child.stdout;
}

async function runAll(checks) {
  expect(checks.length).toBeGreaterThan(0);
  for (const { run } of checks) await run();
}

describe("the contracts hold for", () => {
  it.for([...builtIns("recipe")])("the recipe %s", async ([name, url]) => {
    const params = { pack_results: { results: "star.x" }, select: { by: "star.x" } }[name];
    const options = params && { params, earlierResults: { star: { x: 1 } } };
    await runAll(recipeContract(await importPlugin("recipe", url), options || {}));
  });

  it.for([...builtIns("publisher").keys()])("the publisher %s", async (name, context) => {
    if (name === "nats" || name === "shm") need(context, name === "nats" ? "nats" : "linux");
    const paramsOf = {
      rtms: async () => ({ port: await freeUdpPort() }),
      shm: () => ({ folder: scratchFolder() }),
      nats: async () => ({ url: (await natsServer()).url, subject: "cam.frames" }),
    };
    await runAll(publisherContract(name, { params: (await paramsOf[name]?.()) ?? {} }));
  });

  it("the adapters simulator, envision and rtms", async () => {
    await runAll(adapterContract("simulator"));
    const { endpoint, streamPort, camera, close } = await startSimulator();
    onTestFinished(close);
    const properties = [{ name: "stream_port", value: streamPort }];
    await runAll(adapterContract("envision", { device: { address: endpoint, properties } }));
    await camera.set({ "ctrl.nWidth": 64, "ctrl.nHeight": 64 });
    await camera.call("Start");
    await runAll(adapterContract("rtms", { device: { width: 64, height: 64, properties } }));
  });
});

it("the contracts catch plugins that break them", async () => {
  let calls = 0;
  await expect(runAll(recipeContract(defineRecipe({ process: ({ pixels }) => void pixels.fill(0) })))).rejects.toThrow(
    "changesPixels",
  );
  const forgetful = defineRecipe({
    results: { calls: "" },
    process: (_, { results }) => void Object.assign(results, { calls: calls++ }),
  });
  await expect(runAll(recipeContract(forgetful))).rejects.toThrow("declare stateful");
  const folder = project({
    "scribbles.js": plugin("Publisher", "publish: ({ pixels }) => void pixels[0]++"),
    "late.js": plugin(
      "Publisher",
      "async publish({ number }) { if (number === 7) await new Promise((_, fail) => setTimeout(fail, 200, new Error('late'))); }",
    ),
    "deaf.js": plugin("Adapter", "receive(_, { awaitExposure, sleep }) { if (!awaitExposure()) sleep(2500); }"),
  });
  await expect(runAll(publisherContract(join(folder, "scribbles.js")))).rejects.toThrow("changed the pixels");
  await expect(runAll(publisherContract(join(folder, "late.js")))).rejects.toThrow("threw on a frame");
  const options = { device: { width: 4, height: 4 }, expo: { time: 1e-6, frame_rate: 1e6 } };
  await expect(adapterContract(join(folder, "deaf.js"), options)[1].run()).rejects.toThrow("within context.timeoutMs");
});

it("users' nodes and methods reach the adapter in its worker, for reading, writing, calling and subscribing", async () => {
  const node = (type, perm, label, more = {}) => ({ type, perm, var_comm_adapter_label: label, ...more });
  const nodes = {
    ctrl: { nGain: node("UInt8", "ReadWrite", "gain", { val: 4 }), lrLevel: node("Double", "ReadWrite", "level") },
    telemetry: {
      nTicks: node("UInt64", "Read", "ticks"),
      lrBroken: node("Double", "Read", "broken"),
      nRaw: node("Int32", "Read", "Raw"),
    },
    tools: {
      Divide: {
        type: "Method",
        inputs: ["a", "b"].map((name) => ({ name, type: "Int64" })),
        outputs: ["whole", "rest"].map((name) => ({ name, type: "Int64" })),
      },
    },
  };
  const files = {
    "config.yaml": configOf(
      [],
      {},
      {
        namespace: "nodes.yaml",
        devices: [{ adapter: "./camera.js", width: 2, height: 2 }],
        tasks: { monitoring: { period: 0.05 } },
      },
    ),
    "nodes.yaml": nodes,
    "camera.js": plugin(
      "Adapter",
      `
      params: { level: z.number().max(9).default(1.5) },
      initialise: () => ({ ticks: 2n ** 63n }),
      connect: ({ state }) => void (state.gain = 0),
      checkStatus({ state }) { if (state.gain === 99 && !state.hasFailed) { state.hasFailed = true; throw new Error("blown"); } },
      read: (name) => String(name.length),
      receive: () => false,
      nodes: {
        gain: { read: ({ state }) => state.gain, write(gain, { state }) { if (gain === 13) throw new Error("unlucky"); state.gain = gain; } },
        ticks: { read: ({ state }) => state.ticks++ },
        broken: { read() { throw new Error("no sensor"); } },
        Divide: { call: ([a, b]) => [a / b, a % b] },
      }`,
    ),
  };
  const { camera, application } = await startConfigured(project(files));
  expect(
    Object.values(await camera.getAll(["ctrl.nGain", "ctrl.lrLevel", "telemetry.nRaw", "telemetry.nTicks"])),
  ).toEqual([4, 1.5, 3, 2n ** 63n]);
  expect(await camera.get("telemetry.nTicks")).toBe(2n ** 63n + 1n);
  await camera.set({ "ctrl.nGain": 7, "ctrl.lrLevel": 2 });
  await expect(camera.set({ "ctrl.nGain": 13 })).rejects.toThrow("ctrl.nGain: unlucky");
  await expect(camera.set({ "ctrl.lrLevel": 10 })).rejects.toThrow("<=9");
  expect(Object.values(await camera.getAll(["ctrl.nGain", "ctrl.lrLevel"]))).toEqual([7, 2]);
  await expect(camera.get("telemetry.lrBroken")).rejects.toThrow("BadDeviceFailure");
  expect(await camera.call("tools.Divide", -(2n ** 62n) - 1n, 2n)).toEqual([-(2n ** 61n), -1n]);
  await expect(camera.call("tools.Divide", 1, 0)).rejects.toThrow("tools.Divide: Division by zero");
  const ticks = [];
  await camera.watch(["telemetry.nTicks"], (_, value) => ticks.push(value));
  await expect.poll(() => new Set(ticks).size).toBeGreaterThan(2);

  await camera.set({ "ctrl.nGain": 99 });
  await application.waitFor(/the camera is back/);
  await untilState(camera, "Idle");
  expect(await camera.get("ctrl.nGain")).toBe(99);
  const misspelt = project({ ...files, "nodes.yaml": { ctrl: { nGain: node("UInt8", "ReadWrite", "gian") } } });
  await expect(loadSettings(misspelt)).rejects.toThrow(/ctrl\.nGain has the label "gian".*nearest is "gain"/);
});

it("receive throws after silence, ends on a signal, and frees its port either way", async () => {
  const port = await freeUdpPort();
  const drain = async (frames) => {
    for await (const _ of frames);
  };
  await expect(drain(receive({ port, timeoutMs: 20 }))).rejects.toThrow("nothing has come for 20 ms");
  await drain(receive({ port, signal: AbortSignal.timeout(20) }));
  const holder = receive({ port });
  expect(await holder.listening).toBe(port);
  await expect(drain(receive({ port }))).rejects.toThrow("port is in use");
  await holder.close();
});

describe("the manual's code runs:", () => {
  it("the library", async () => {
    expect(await outputOf(projectOf("library.md"), "main.mjs")).toBe("0 64 32\n1 64 32\n2 64 32\n");
  });

  it("the adapter", async (context) => {
    need(context, "compiler");
    const cwd = projectOf("writing-an-adapter.md");
    execFileSync("cc", ["-shared", "-fPIC", "-o", "libacme.so", "acme.c"], { cwd });
    const { app, get, set, acquire } = await boot(cwd);
    app.controls.write("lrExpoTime", 0.0012);
    await acquire(2);
    expect([get("pipe.main.levels.mean"), get("stat.lrExpoTime")]).toEqual([5, 0.002]);
    await set("ctrl.nGain", 9);
    await acquire(2);
    expect(get("pipe.main.levels.mean")).toBe(9);
    const device = { address: "usb:1", properties: [{ name: "library", value: join(cwd, "libacme.so") }] };
    await runAll(adapterContract(join(cwd, "acme.mjs"), { device }));
  });

  it("the recipe", async () => {
    const cwd = projectOf("writing-a-recipe.md");
    expect(await outputOf(cwd, "clip.test.mjs")).toMatch(/pass 5/);
    const { get, acquire } = await boot(cwd);
    await acquire(1);
    expect([get("pipe.main.levels.max"), get("pipe.main.clip.clipped") > 10]).toEqual([5000, true]);
  });

  it("the guider's offsets", async () => {
    const { images, port } = await listen();
    const { set, acquire } = await boot(projectOf("guiding.md"));
    await set("pipe.main.stream.port", BigInt(port));
    await acquire(1);
    await expect
      .poll(() => images.map(({ pixels }) => [...pixels]))
      .toEqual([[1, expect.closeTo(0.5), expect.closeTo(0.5)]]);
  });

  it("the publisher", async () => {
    const cwd = projectOf("writing-a-publisher.md");
    await (await boot(cwd)).acquire(3);
    expect(readFileSync(join(cwd, "positions.csv"), "utf8")).toMatch(/^(\d+\.\d+,256\.5,256\.5\n){2}$/);
    expect(await outputOf(cwd, "positions.test.mjs")).toMatch(/pass 8/);
  });
});

import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { boot, configOf, loadSettings, plugin, project, stages } from "../support/application.js";
import { writeRampCube } from "../support/frames/images.js";
import { expectOneLine, run } from "../support/programs.js";

const CLEAN = `server:
  server_id: Guider
  simulation: true
  devices:
    - { name: cam, adapter: aravis, width: 32, height: 24 }
  tasks:
    acquisition: { input_queue_size: 4, allow_lost_frames: true }
    processing:
      - pipeline: main
        workers: 2
        recipes:
          - { name: star, adapter: centroid }
        publishers:
          - { name: stream, adapter: rtms }
dcs:
  expo: { mode: Continuous, time: 0.002, win_width: 16 }
  main:
    star: { method: gauss }
    stream: { port: 59001 }
`;

const summary = async (files) => {
  const { engine, controls, namespace } = await loadSettings(project(files));
  for (const publisher of engine.pipelines.flatMap(({ publishers }) => publishers)) publisher.dataRoot = undefined;
  return { engine, controls, root: namespace.root };
};

it("has the documented defaults", async () => {
  const { engine, controls, root } = await summary({
    "config.yaml":
      "server: { tasks: { processing: [{ recipes: [{ name: r, adapter: none }], publishers: [{ name: p, adapter: none }] }] } }",
  });
  expect([root, controls.lrFrameRate, controls.nOpMode, engine.camera.allowLostFrames]).toEqual([
    "Cameras.Sim",
    10,
    2,
    false,
  ]);
  expect(engine.pipelines).toMatchObject([
    {
      name: "main",
      workers: 1,
      queue: { size: 10, maySkip: false },
      publishers: [{ queue: { size: 20, maySkip: false } }],
    },
  ]);
});

it.for([
  ["a BOM and CRLF", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16()],
  ["a Latin-1 comment", Buffer.from(`# Télescope\n${CLEAN}`, "latin1")],
  ["quoted numbers", CLEAN.replace(/: ([\d.]+)/g, ': "$1"')],
  ["yes and True", CLEAN.replace("true", "yes").replace("true", "True")],
  [
    "other letter cases",
    CLEAN.replace("Continuous", "continuous")
      .replace("gauss", "GAUSS")
      .replace("centroid", "Centroid")
      .replace("workers", "Workers"),
  ],
])("a file with %s means the same as a clean one", async ([, content]) => {
  expect(await summary({ "config.yaml": content })).toEqual(await summary({ "config.yaml": CLEAN }));
});

it("loads a configuration in ESO's style, with one warning for its infrastructure keys", async () => {
  const cfgPath = project({
    "setup/init.yaml": `!cfg.include schema/setup.schema.yaml:
dcs: !cfg.type:CcfSetup
  expo: { mode: Finite, nb: 3, time: 0.001, frame_rate: 500, bin_x: 2 }
  sim: { file: cube.fits }
  pipe1: { enabled: true, recipe1: { enabled: true, delay: 0 }, ddt1: { ddt_id: x, ddt_broker: "zpb.rr://h:1" } }
`,
  });
  writeRampCube(join(cfgPath, "cube.fits"), 8, 4, 2);
  vi.stubEnv("CFGPATH", `/nowhere:${cfgPath}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const folder = project({
    "config.yaml": `!cfg.include schema/ccf.schema.yaml:
!cfg.include schema/other.schema.yaml:
server: !cfg.type:CcfServerConfig
  server_id       : 'TestCamera'
  req_endpoint    : "zpb.rr://127.0.0.1:12092/"
  db_timeout      : !cfg.type:int32 2
  dictionaries    : ["dictionary/a.did.yaml"]
  simulation      : true
  init_setup      : "setup/init.yaml"
  recording       : { rec_hist_size: !cfg.type:int32 50, rec_hist_expiration: 3600 }
  devices: [
    { name: cam, id: 1, type: CMOS, manufacturer: X, protocol: GigEVision, sdk: Aravis, resolution: 2,
      adapter: "ifw::ccf::protocols::aravis::ComAdptAravis", properties: [ { name: Gain, value: 2 } ] }
  ]
  tasks:
    monitoring: { period: 1.0, nb_of_samples: 100 }
    acquisition: { max_rate: 200 }
    processing: [
      { pipeline: pipe1,
        recipes: [ { name: recipe1, adapter: "ccf::common::RecipeBase" } ],
        publishers: [ { name: rtms1, adapter: "ifw::ccf::stdpub::PubRtms" }, { name: ddt1, adapter: ccf::stdpub::PubDdt } ] }
    ]
dcs:
  expo: { nb: 4 }
`,
  });
  const { app, get, until } = await boot(folder);
  await app.start();
  await until("idle");
  expect([get("pipe.pipe1.rtms1.frames"), get("stat.nWidth"), app.engine.actual.frameRateHz]).toEqual([4, 4, 200]);
  expect(app.settings.notices).toEqual([
    expect.stringMatching(/ignored: req_endpoint, db_timeout, dictionaries, rec_hist_expiration, ddt_id, ddt_broker$/),
    expect.stringContaining("PubDdt"),
  ]);
});

it("says that recipes on the camera's thread cannot skip", async () => {
  const processing = [0, 1].map((workers) => ({
    pipeline: "ab"[workers],
    workers,
    recipes: stages({ s: "statistics" }),
  }));
  const config = configOf(processing, {}, { tasks: { acquisition: { allow_frame_skipping: true } } });
  const { app } = await boot(project({ "config.yaml": config }));
  expect(app.settings.notices).toEqual([expect.stringMatching(/workers: 0 the recipes of a skip no frames/)]);
});

describe("names the file, the line and the cause of", () => {
  it.for([
    ["workers: 2", "wokers: 2", /config\.yaml:10: unknown key "wokers"; the nearest is "workers"/],
    ["method: gauss", "methd: gauss", /config\.yaml:18: unknown key "methd"; the nearest is "method"/],
    ["    star: { m", "    stra: { m", /config\.yaml:18: unknown key "stra"; the nearest is "star"/],
    ["  main:", "  mian:", /config\.yaml:17: unknown key "mian"; the nearest is "main"/],
    ["workers: 2", "workers: many", /config\.yaml:10: workers cannot be "many": expected number/],
    ["port: 59001", "port: 99999", /config\.yaml:19: port cannot be 99999/],
    [
      "adapter: centroid",
      "adapter: centriod",
      /config\.yaml:12: "centriod" is no built-in recipe.*nearest is "centroid"/,
    ],
    ["adapter: centroid", "adapter: ./gone.js", /config\.yaml:12: cannot read \.\/gone\.js: no such file/],
    ["adapter: centroid", "adapter: ./broken.js", /config\.yaml:12: cannot load \.\/broken\.js/],
    ["adapter: rtms", "adapter: ./twice.js", /config\.yaml:14: .*default export is no publisher/],
    ["adapter: centroid", "adapter: ./twice.js", /config\.yaml:12: .*the name "frames" is used twice/],
    ["name: stream", "name: star", /config\.yaml:14: the name "star" is taken/],
    ["name: star, ", "", /config\.yaml:12: name is missing/],
    ["  simulation: true", "\tsimulation: true", /config\.yaml:3: a tab/],
    ["  simulation: true", "  server_id: Again", /config\.yaml:3: "server_id" is repeated/],
    ["  simulation: true", "  simulation: true\n  init_setup: setup.yaml", /setup\.yaml:2: noise cannot be -1/],
  ])("%s written as %s", async ([from, to, message]) => {
    const files = {
      "broken.js": "export default {",
      "twice.js": plugin("Recipe", "results: { frames: '' }, process() {}"),
      "setup.yaml": "sim:\n  noise: -1\n",
    };
    await expect(summary({ ...files, "config.yaml": CLEAN.replace(from, to) })).rejects.toThrow(message);
  });

  it("a window that leaves the chip", async () => {
    await expect(boot(project({ "config.yaml": CLEAN.replace("win_width: 16", "win_width: 33") }))).rejects.toThrow(
      /config\.yaml:16: the window leaves the chip/,
    );
  });

  it("a dark of the wrong size, in --check as at the start, and without touching a real camera", async () => {
    const config = CLEAN.replace("centroid", "calibrate").replace("{ method: gauss }", "\n      dark: dark.fits");
    const cwd = project({
      "config.yaml": config,
      "real.yaml": config.replace("simulation: true", "simulation: false").replace("aravis", "./camera.js"),
      "camera.js": plugin("Adapter", "initialise() { process.exit(9); }, receive() {}"),
    });
    writeRampCube(join(cwd, "dark.fits"), 5, 5, 1);
    expectOneLine(
      await run("ccf-ctrl", ["-c", "config.yaml", "-u", 0], { cwd, isProcess: true }),
      /^ccfCtrl: config\.yaml:19: main\.star: .*5 x 5.*16 x 24/,
    );
    expectOneLine(await run("ccf-ctrl", ["-c", "real.yaml", "--check"], { cwd }), /real\.yaml:19: .*5 x 5/);
    writeRampCube(join(cwd, "dark.fits"), 16, 24, 1);
    expect(await run("ccf-ctrl", ["-c", "real.yaml", "--check"], { cwd })).toEqual({
      status: 0,
      stdout: "real.yaml is valid\n",
      stderr: "",
    });
  });
});

it("refuses a pool that would not fit, with the numbers", async () => {
  const config = configOf([{ output_queue_size: 9000, publishers: stages({ out: "none" }) }], {}, { devices: [] });
  await expect(boot(project({ "config.yaml": config }))).rejects.toThrow(
    /pool would take 4720\.8 MB \(9002 slots of 524288 bytes\), and the limit here is \d+/,
  );
});

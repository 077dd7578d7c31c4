import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { within } from "../../src/base/clock.js";
import { packagePath, VERSION } from "../../src/base/package.js";
import { startApplication } from "../../src/library.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { listen } from "../support/frames/images.js";
import { expectValidFits, need, python } from "../support/outside.js";
import { plainClient } from "../support/plain-client.js";
import { acquire, connect, expectOneLine, run, startConfigured, untilState } from "../support/programs.js";

const example = (name, port) => readFileSync(packagePath("examples", name), "utf8").replace("59000", port);

function truthOf(path) {
  return readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(",").map(Number));
}

it("the guider example gives a drifting star's position over OPC UA, among its defects, and locks on it", async () => {
  const { images, port } = await listen();
  const config = join(project({ "config.yaml": example("guider.yaml", port) }), "config.yaml");
  const { endpoint, close } = await startApplication({ config, uaPort: 0 });
  onTestFinished(close);
  const camera = await connect(endpoint);
  const { read, write } = await plainClient(endpoint, "ns=4;s=Cameras.Guider");
  await acquire(camera, 1);
  const truth = async (axis) => Number((await camera.call("device.Read", `true_${axis}`))[0]);
  for (const axis of "xy")
    expect(await read(`pipe.main.star.${axis}`)).toEqual(["Double", expect.closeTo(await truth(axis), 1)]);
  await camera.call("device.Write", "drift_x", "10");
  await acquire(camera, 30);
  const drifted = await camera.get("pipe.main.star.x");
  expect(drifted - 128.5).toBeGreaterThan(2);
  expect([await write("pipe.main.star.box", "Int32", 2), await write("pipe.main.star.box", "Int32", 24)]).toEqual([
    "BadOutOfRange",
    "Good",
  ]);
  await camera.call("pipe.main.star.Lock");
  await acquire(camera, 1);
  expect(await camera.get("pipe.main.star.dx")).toBeCloseTo((await truth("x")) - drifted, 1);
  await expect.poll(() => images.length).toBeGreaterThan(0);
});

it("the Shack-Hartmann example, given a cube, streams the slopes that ccfFitsCubeGen put in", async () => {
  const { images, port } = await listen();
  const config = example("shack-hartmann.yaml", port).replace(/sim: .*/, "sim: { file: spots.fits }");
  const cwd = project({ "config.yaml": config.replace(/threshold: \d+/, "threshold: 1050") });
  expect(
    (await run("ccf-fits-cube-gen", ["-o", "spots.fits", "--pattern", "shack-hartmann", "-n", 20], { cwd })).status,
  ).toBe(0);
  await (await boot(cwd)).acquire(20);
  await expect.poll(() => images.length).toBe(20);
  expect(images[0]).toMatchObject({ width: 8, height: 16, pixelType: "float32" });
  for (const [plane, spot, x, y] of truthOf(join(cwd, "spots.truth.csv"))) {
    expect(Math.abs(images[plane].pixels[spot] - (x - 16 * (spot % 8) - 8.5))).toBeLessThan(0.02);
    expect(Math.abs(images[plane].pixels[64 + spot] - (y - 16 * Math.floor(spot / 8) - 8.5))).toBeLessThan(0.02);
  }
});

it("ccfFitsCubeGen is seeded, and its truth is where photutils and our centroid find the star", async (context) => {
  need(context, "photutils", "fitsverify");
  const processing = [{ workers: 2, recipes: stages({ star: "centroid" }), publishers: stages({ out: "./out.js" }) }];
  const cwd = project({
    "config.yaml": configOf(processing, { sim: { file: "a.fits" } }),
    "out.js": plugin("Publisher", "publish: (_, { results: { star } }) => note([star.x, star.y])"),
  });
  const generate = (name, seed) =>
    run("ccf-fits-cube-gen", ["-o", name, "-n", 10, "--width", 48, "--height", 40, "--max-shift", 9, "--seed", seed], {
      cwd,
    });
  await Promise.all([generate("a.fits", 5), generate("b.fits", 5), generate("c.fits", 6)]);
  expectOneLine(await generate("a.fits", 7), /a\.fits exists/);
  expectValidFits(join(cwd, "a.fits"));
  const { same, other, noise, found } = python(
    cwd,
    `
from photutils.centroids import centroid_2dg
a, b, c = (fits.getdata(name + ".fits") for name in "abc")
show(dict(same=np.array_equal(a, b), other=np.array_equal(a, c), noise=a[:, :4].std(), found=[list(centroid_2dg(p - 1000.) + 1) for p in a]))`,
  );
  expect([same, other, Math.round(noise)]).toEqual([true, false, 5]);
  await (await boot(cwd)).acquire(10);
  const ours = readFileSync(join(cwd, "notes.txt"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(",").map(Number));
  for (const [plane, , x, y] of truthOf(join(cwd, "a.truth.csv"))) {
    for (const position of [found[plane], ours[plane]])
      expect(Math.hypot(position[0] - x, position[1] - y)).toBeLessThan(0.02);
  }
});

it.for([{ type: "Pattern" }, { file: "still.fits" }])(
  "the simulator's drift of %o keeps to its limits, and repeats at each Start",
  async (sim) => {
    const processing = [{ recipes: stages({ star: "centroid" }), publishers: stages({ out: "./out.js" }) }];
    const cwd = project({
      "config.yaml": configOf(processing, { sim: { ...sim, noise: 3, max_shift: 2, max_shift_pr_frame: 0.5 } }),
      "out.js": plugin("Publisher", "publish: (_, { results }) => note(results.star.x - 16.5)"),
    });
    await run("ccf-fits-cube-gen", ["-o", "still.fits", "-n", 1, "--width", 32, "--noise", 0], { cwd });
    const { acquire } = await boot(cwd);
    await acquire(200);
    await acquire(200);
    const shifts = readFileSync(join(cwd, "notes.txt"), "utf8").trim().split("\n").map(Number);
    expect(shifts.slice(200)).toEqual(shifts.slice(0, 200));
    expect(Math.max(...shifts.map(Math.abs))).toSatisfy((farthest) => farthest > 1.5 && farthest < 2.02);
    expect(Math.max(...shifts.slice(1, 200).map((shift, index) => Math.abs(shift - shifts[index])))).toSatisfy(
      (step) => step > 0.4 && step < 0.52,
    );
  },
);

it("with auto_init false, the std methods lead through the states, and Exit ends the process", async () => {
  const config = configOf([{ publishers: stages({ out: "none" }) }], {}, { auto_init: false });
  const { camera, endpoint, application } = await startConfigured(project({ "config.yaml": config }), [], {
    isProcess: true,
  });
  const { call } = await plainClient(endpoint);
  const state = async () =>
    [await call("std.GetStatus"), ...Object.values(await camera.getAll(["stat.sState", "stat.sSubstate"]))].join();
  expect([await call("Start"), await call("std.Enable")]).toEqual([1, "BadInvalidState"]);
  expect(await camera.get("stat.sRpcErrorText")).toBe("std.Enable: not possible in the state NotOperational;NotReady");
  for (const [method, expected] of [
    ["std.Stop", "NotOperational;NotReady,On,NotRunning"],
    ["std.Init", "NotOperational;Ready,On,NotRunning"],
    ["std.Enable", "Operational;Idle,Operational,Idle"],
    ["Start", "Operational;Acquisition,Operational,Acquisition"],
    ["std.Stop", "Operational;Idle,Operational,Idle"],
    ["Start", "Operational;Acquisition,Operational,Acquisition"],
    ["std.Disable", "NotOperational;Ready,On,NotRunning"],
    ["std.Reset", "NotOperational;NotReady,On,NotRunning"],
    ["std.Init", "NotOperational;Ready,On,NotRunning"],
    ["Reset", "NotOperational;NotReady,On,NotRunning"],
  ]) {
    expect([await call(method), await state()]).toEqual([method.startsWith("std") ? "OK" : 0, expected]);
  }
  expect([await call("std.GetVersion"), await call("std.GetState")]).toEqual([VERSION, "NotOperational;NotReady"]);
  expect([
    await call("std.SetLogLevel", "{"),
    await call("std.SetLogLevel", '{"level":"INFO","logger":"app"}'),
  ]).toEqual(["BadInvalidArgument", "OK"]);
  expect(await call("std.Exit")).toBe("OK");
  expect(await application.ended).toBe(0);
  expect(application.stderr).toContain("the state is Off;NotRunning");
});

it("logs a throwing plugin at a bounded rate, and survives and exits with one stuck in native code", async (context) => {
  need(context, "linux");
  const processing = [
    { recipes: stages({ r: "./throws.js" }) },
    { pipeline: "other", publishers: stages({ p: "./stuck.js" }) },
  ];
  const koffi = 'import koffi from "koffi";';
  const { camera, application } = await startConfigured(
    project({
      "config.yaml": configOf(processing, {}, { tasks: { monitoring: { hang_timeout: 3 } } }),
      "throws.js": plugin("Recipe", "process() { throw new Error('bad\\nday'); }"),
      "stuck.js":
        koffi +
        plugin(
          "Publisher",
          "publish(frame) { if (frame.number === 500) koffi.load(null).func('int sleep(int)')(600); }",
        ),
    }),
    [],
    { isProcess: true },
  );
  await acquire(camera, 500);
  expect(await camera.get("pipe.main.r.failed")).toBe(500);
  expect(application.stderr).toMatch(/ERROR pipe\.main\.r: failed on frame 0: bad day \(.*throws.js:4\)\n/);
  expect(application.stderr.split("\n").length).toBeLessThan(10);
  await camera.call("Start");
  await untilState(camera, "Error");
  expect(await camera.get("stat.sSystemErrorText")).toBe("publisher other.p has hung its worker for 3 s");
  await camera.call("Reset");
  await acquire(camera, 5);
  expect(await within(30_000, application.stop())).toBe("SIGKILL");
});

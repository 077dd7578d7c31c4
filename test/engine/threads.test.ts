import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Latencies } from "../../src/receiver/latencies.js";
import { Child } from "../../src/testing/child.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { need } from "../support/outside.js";
import { acquire, expectOneLine, run, startConfigured, startReceiver, startSimulator } from "../support/programs.js";

const noteThread = 'import("node:worker_threads").then(({ threadId }) => note(name, threadId))';

it.for([
  [0, "batched"],
  [2, "dgram"],
])(
  "warming up sends, records and counts nothing, and runs no plugin that has not asked: %s workers",
  async ([workers, transport]) => {
    const { receiver, port } = await startReceiver(["--frames", 3], { warmsUp: true });
    const publishers = stages({ stream: "rtms", fits: "fits", mine: "./mine.js", willing: "./willing.js" });
    const folder = project({
      "config.yaml": configOf(
        [{ workers, recipes: stages({ work: "./work.js" }), publishers }],
        { main: { stream: { port, transport }, fits: { pre_trigger: 2 }, work: { delay: 0.001 } } },
        { devices: [{ name: "camera", adapter: "./camera.js", width: 4, height: 4 }] },
      ),
      "camera.js": plugin(
        "Adapter",
        'stop: () => note("stop"), receive: (_, c) => c.awaitExposure() && !note("frame")',
      ),
      "work.js": plugin(
        "Recipe",
        'results: { n: "" }, rehearse() {}, process(_, c) { c.results.n = 1; note("work"); }',
      ),
      "mine.js": plugin("Publisher", 'publish: () => note("mine")'),
      "willing.js": plugin(
        "Publisher",
        `initialise: () => ({ frames: 0 }), publish(_, { state }) { if (state.frames++ === 0) throw new Error("blank"); },
       rehearse: (isOn, { state }) => note("rehearse", isOn, state.frames > 50)`,
      ),
    });
    const notes = () => readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n");
    const { camera, application } = await startConfigured(folder, ["--http-port", 0], { warmsUp: true });
    const expectUntouched = async () => {
      const { values } = await camera.getReadable(
        [...camera.nodes].flatMap(([path, { kind }]) => (kind === "variable" ? path : [])),
      );
      const counts = Object.entries(values).filter(([path]) =>
        /\.(frames|skipped|failed|consumed|queued|time_us)$|FrameCounter/.test(path),
      );
      expect([counts.length > 30, counts.filter(([, count]) => count !== 0)]).toEqual([true, []]);
      expect(values["pipe.main.work.n"]).toBeNaN();
    };
    await expectUntouched();
    await camera.call("Reset");
    await expectUntouched();
    const calls = ["rehearse true false", "rehearse false true"];
    expect(notes()).toEqual([...calls, ...calls]);

    await camera.call("rec.RecStart", "{}");
    await acquire(camera, 3);
    expect(JSON.parse(await camera.call("rec.RecStop")).framesProcessed).toBe(3);
    expect(await receiver.json()).toMatchObject({ frames: 3, missed: 0, incomplete: 0, otherSenderPackets: 0 });
    expect((await receiver.json()).latencyUs.histogram.reduce((sum, { frames }) => sum + frames, 0)).toBe(3);
    expect(notes().slice(4).sort().join()).toBe("frame,frame,frame,mine,mine,mine,stop,work,work,work");
    expect(await camera.get("pipe.main.work.time_us")).toBeGreaterThan(900);
    expect(application.stderr).toBe("");
  },
);

it("warming up leaves no slot taken behind several live views, and does not work off a long queue", async () => {
  const views = stages({ one: "live", two: "live", three: "live" });
  const folder = project({
    "config.yaml": configOf([
      { publishers: views },
      { pipeline: "slow", output_queue_size: 1000, publishers: stages({ slow: "./slow.js" }) },
    ]),
    "slow.js": plugin("Publisher", 'rehearse() {}, publish(_, { sleep }) { note("frame"); sleep(20); }'),
  });
  const { app } = await boot(folder, { warmsUp: true });
  expect(app.engine.slotsInUse).toBe(0);
  expect(readFileSync(join(folder, "notes.txt"), "utf8").split("\n").length).toBeLessThan(1000);
});

it("with no workers, recipes and publishers that hold back share the camera's thread, and others keep their own", async () => {
  const publishers = [
    ...stages({ near: "./out.js" }),
    { name: "far", adapter: "./out.js", allow_frame_skipping: true },
  ];
  const folder = project({
    "config.yaml": configOf(
      [{ workers: 0, recipes: stages({ work: "./work.js" }), publishers }],
      {},
      { devices: [{ name: "camera", adapter: "./camera.js", width: 4, height: 4 }] },
    ),
    "camera.js": plugin("Adapter", `initialise: ({ name }) => ${noteThread}, receive: (_, c) => c.awaitExposure()`),
    "work.js": plugin("Recipe", `initialise: ({ name }) => ${noteThread}, process: ({ number }) => number % 2 === 0`),
    "out.js": plugin(
      "Publisher",
      `initialise: ({ name }) => ${noteThread}, publish({ number }, { name }) { if (name === "near" && number === 14) process.exit(3); }`,
    ),
  });
  const { app, acquire, counts, get, set, until } = await boot(folder);
  const lines = readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n");
  const { camera, work, near, far } = Object.fromEntries(lines.map((line) => line.split(" ")));
  expect([work, near, far === camera]).toEqual([camera, camera, false]);

  await set("pipe.main.near.delay", 0.01);
  await acquire(10);
  expect([counts("main.work"), counts("main.near")]).toMatchObject([
    { frames: 5, consumed: 5 },
    { frames: 5, skipped: 0 },
  ]);
  await app.start();
  await until("error");
  expect(get("stat.sSystemErrorText")).toBe("publisher main.near ended its worker with status 3");
  await app.reset();
  expect(counts("main.near")).toMatchObject({ frames: 7, failed: 1, queued: 0 });
});

/** As "cores policy priority", where the kernel's policy 1 is real time. */
function unusualThreadsOf({ pid }) {
  const coresOf = (path) => /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync(`${path}/status`, "utf8"))[1];
  const threads = readdirSync(`/proc/${pid}/task`).map((thread) => {
    const fields = readFileSync(`/proc/${pid}/task/${thread}/stat`, "utf8").split(") ")[1].split(" ");
    return `${coresOf(`/proc/${pid}/task/${thread}`)} ${fields[38]} ${fields[37]}`;
  });
  return threads.filter((thread) => thread !== `${coresOf("/proc/self")} 0 0`);
}

it("--cpus and --priority touch the threads on the frames' path, and no others", async (context) => {
  need(context, "realTime");
  const { receiver, port } = await startReceiver(["--frames", 3, "--cpus", 1, "--priority", 6], { isProcess: true });
  const { simulator, camera } = await startSimulator(["-p", port, "--cpus", "0,1", "--priority", 7], {
    isProcess: true,
  });
  expect([unusualThreadsOf(simulator), unusualThreadsOf(receiver)]).toEqual([["0 1 7"], ["1 1 6"]]);
  await acquire(camera, 3);
  expect(await receiver.json()).toMatchObject({ frames: 3 });
});

it("a receiver can tell that it has real-time priority, under which it must not poll", async (context) => {
  need(context, "realTime");
  const script = `
    import { applyScheduling } from "./base/scheduling.js";
    import { isRealTimeThread } from "./udp/linux.js";
    const before = isRealTimeThread();
    await applyScheduling({ priority: 5 }, console);
    console.log(JSON.stringify([before, isRealTimeThread()]));`;
  const child = new Child([process.execPath, "--input-type=module", "-e", script], { cwd: packagePath("dist", "src") });
  expect(await child.json()).toEqual([false, true]);
});

it("without the privilege or the core they warn and go on, and --busy-wait loses no frame", async (context) => {
  need(context, "linux");
  const prefix = ["prlimit", "--rtprio=0", ...(process.getuid() === 0 ? ["setpriv", "--bounding-set=-sys_nice"] : [])];
  const options = ["--cpus", 1000, "--priority", 7, "--busy-wait"];
  const { receiver, port } = await startReceiver(["--frames", 3, ...options], { prefix });
  const { simulator, camera } = await startSimulator(["-p", port, ...options], { prefix });
  await acquire(camera, 3);
  expect(await receiver.json()).toMatchObject({ frames: 3, missed: 0, incomplete: 0 });
  for (const { stderr } of [simulator, receiver])
    expect(stderr).toMatch(/cannot pin a thread to core 1000.*\n.*cannot take real-time priority 7.*CAP_SYS_NICE/);
  expectOneLine(await run("fgf-recv", ["--cpus", "0-3"]), /numbers of cores/, 2);
});

it("latencies are ranked, and counted by powers of two", () => {
  const latencies = new Latencies();
  for (const latencyUs of [Number.NaN, -5, 63, ...Array(1995).fill(64.2), 900, 1500]) latencies.add(latencyUs);
  const histogram = [
    [2, 2],
    [64, 1],
    [128, 1995],
    [1024, 1],
    [2048, 1],
  ].map(([belowUs, frames]) => ({ belowUs, frames }));
  expect(latencies.summary).toMatchObject({ p50: 64, p99: 64, max: 1500, histogram });
});

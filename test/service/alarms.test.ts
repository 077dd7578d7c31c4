import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import { parseDocument } from "yaml";
import { loggerFrom } from "../../src/base/logger.js";
import { packagePath } from "../../src/base/package.js";
import { STAGE } from "../../src/engine/shared/counter-layouts.js";
import { Alarm } from "../../src/service/alarms/alarm.js";
import { Alarms } from "../../src/service/alarms/alarms.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { need } from "../support/outside.js";
import { expectOneLine, run, startConfigured } from "../support/programs.js";
import { ask, pageOf } from "../support/web.js";

const variable = (type, val) => ({ type, val, perm: "ReadWrite" });
const NODES = {
  dome: {
    wind: variable("Double", 34),
    rain: variable("Boolean", false),
    drive: { status: variable("String", "Fine") },
  },
};
const RULES = `/dome:
   /wind_alarm: !cfg.type:MinMaxAlarm {
      dp: /dome/wind, lowOn: 10, lowOff: 20, highOff: 70.0, highOn: 100.0,
      desc: Wind out of range (lowOn, highOn)
   }
   /weather/rain_alarm: !cfg.type:BoolAlarm {
      dp: /dome/rain,
      desc: It rains
   }
   /drive/error_alarm: !cfg.type:RegexAlarm { dp: /dome/drive/status, re: Error.*|(a+)+, priority: 4 }
slow_rain: { type: boolalarm, DP: Dome.Rain, delay: 3600 }
`;
const SLOW = { expo: { time: 0.001, frame_rate: 100 } };
const ruledProject = (rules = RULES) =>
  project({
    "config.yaml": configOf([], SLOW, { alarms: "rules.yaml", namespace: "nodes.yaml" }),
    "rules.yaml": rules,
    "nodes.yaml": { Cameras: { Sim: NODES } },
  });

async function bootWatched(folder) {
  const booted = await boot(folder);
  const { alarms, get } = booted;
  alarms.start();
  return {
    ...booted,
    statusOf: (name) => alarms.all.find((each) => each.name === name),
    becomes: (name, level) => expect.poll(() => get(`alarms.${name}`), { interval: 20 }).toBe(level),
    raised: () => alarms.all.filter(({ count }) => count > 0).map(({ name }) => name),
  };
}

it("judges limits with hysteresis, Booleans and whole texts, and keeps an alarm's state over a Reset", async () => {
  const { app, alarms, get, set, call, becomes, statusOf } = await bootWatched(ruledProject());
  const levelsAt = async (path, name, values) => {
    const levels = [];
    for (const value of values) {
      await set(path, value);
      // Another alarm that follows its input shows that a round of checks has passed, and a second one all of it.
      for (const isRaining of [true, false]) {
        await set("dome.rain", isRaining);
        await becomes("dome.weather.rain_alarm", isRaining ? "PRIO_2" : "NOMINAL");
      }
      levels.push(get(`alarms.${name}`).at(-1));
    }
    return levels.join("");
  };
  expect(await levelsAt("dome.wind", "dome.wind_alarm", [100, 120, 70, 15, 9, 20, 90, Number.NaN, 50])).toBe(
    "L22L22L2L",
  );
  const texts = ["No Error", "Error 7\nin the drive", `${"a".repeat(100_000)}!`.slice(-1500)];
  expect(await levelsAt("dome.drive.status", "dome.drive.error_alarm", texts)).toBe("L4L");
  expect([statusOf("slow_rain").count, get("stat.nActiveAlarms")]).toEqual([0, 0]);

  await app.reset();
  expect(statusOf("dome.wind_alarm")).toMatchObject({ acknowledged: false, count: 3, cause: "dome.wind is NaN" });
  expect(statusOf("dome.wind_alarm").description).toBe("Wind out of range (lowOn, highOn)");
  await call("alarms.Acknowledge", "/dome/wind_alarm");
  await call("alarms.Shelve", "dome.wind_alarm", 3600);
  await set("dome.wind", 500);
  await becomes("dome.wind_alarm", "PRIO_2");
  expect(statusOf("dome.wind_alarm").acknowledged).toBe(true);
  alarms.shelve("dome.wind_alarm", 0.1);
  await expect.poll(() => statusOf("dome.wind_alarm")).toMatchObject({ shelvedUntil: 0, acknowledged: false });
  await expect(call("alarms.Shelve", "dome.wind_alarm", Number.NaN)).rejects.toThrow("a shelf lasts from 0 to");
  await expect(call("alarms.Acknowledge", "no_frame")).rejects.toThrow('the nearest is "no_frames"');
});

it("names each mistake in a rule with its line, and a Reset that meets one leaves the camera running", async () => {
  const folder = ruledProject();
  const { app } = await boot(folder);
  await app.start();
  const mistakes = {
    "{ type: MinMaxAlarm, dp: dome.wnid, highOn: 1 }": 'no node dome.wnid to read; the nearest is "dome.wind"',
    "{ type: MinMaxAlarm, dp: dome.rain, highOn: 1 }": "it needs a number, and dome.rain is a Boolean",
    "{ type: MinMaxAlarm, dp: dome.wind }": "give it lowOn or highOn",
    "{ type: MinMaxAlarm, dp: dome.wind, highOn: 1, highOff: 2 }": "highOff 2 is above highOn 1",
    "{ type: MinMaxAlarm, dp: dome.wind, lowOn: 5, highOn: 2 }": "it would never clear",
    "{ type: MinMaxAlarm, dp: dome.wind, hihgOn: 2 }": 'the nearest is "highOn"',
    "{ type: BoolAlarm, dp: dome.rain, priority: 5 }": "priority cannot be 5",
    "{ type: BoolAlarm, dp: dome.rain, desc: Rain, delay:5 }": 'unknown key "delay:5"',
    "{ dp: dome.rain }": "it has no type",
    "!cfg.type:BoolAlram { dp: dome.rain }": "there is no type BoolAlram",
    '{ type: RegexAlarm, dp: dome.drive.status, re: "(" }': "missing closing )",
    '{ type: RegexAlarm, dp: dome.drive.status, re: "(.*a){900}" }': "more than 500 steps",
    "7": "neither an alarm rule nor",
  };
  const refusalOf = (rule) => {
    writeFileSync(join(folder, "rules.yaml"), `good: { type: BoolAlarm, dp: dome.rain }\n${rule}\n`);
    return app.reset().catch((error) => error.message);
  };
  for (const [rule, words] of Object.entries(mistakes)) {
    const refusal = await refusalOf(`bad: ${rule}`);
    expect(refusal).toContain("rules.yaml:2: ");
    expect(refusal).toContain(words);
  }
  for (const name of ["no_frames", "/good/child", "List"])
    expect(await refusalOf(`${name}: { type: BoolAlarm, dp: dome.rain }`)).toContain("is taken");
  expect(app.state).toBe("acquiring");
  await refusalOf("bad: { type: BoolAlarm, dp: /pipe/main/x }");
  expectOneLine(await run("ccf-ctrl", ["-c", "config.yaml", "--check"], { cwd: folder }), /rules.yaml:2: .*no node/);
});

it("sums up a flapping alarm in one line a minute", () => {
  const lines = [];
  const check = (isActive) => (isActive ? undefined : "it is off");
  const alarm = new Alarm(
    "flap",
    loggerFrom((_, line) => lines.push(line)),
  ).define({ priority: 2, check }, false);
  for (let nowMs = 0; nowMs <= 600_000; nowMs += 200) alarm.update(nowMs);
  expect([lines.length, alarm.status.count]).toEqual([10 + 1 + 10, 1501]);
  expect(lines.at(-1)).toBe("alarm flap has changed 300 more times, and is NOMINAL");
});

it("raises and clears the built-in alarms with the simulator's faults, a throwing recipe and a slow publisher", async () => {
  const main = {
    recipes: stages({ moody: "./moody.js" }),
    publishers: [{ name: "slow", adapter: "none", allow_frame_skipping: true }],
    output_queue_size: 2,
  };
  const folder = project({
    "config.yaml": configOf([main], SLOW, {
      tasks: { acquisition: { allow_lost_frames: true }, monitoring: { period: 0.1 } },
    }),
    "moody.js": plugin(
      "Recipe",
      `params: { throws: z.boolean().default(false) }, process(_, { params }) { if (params.throws) throw new Error("no mood"); }`,
    ),
  });
  const { app, set, call, becomes, statusOf } = await bootWatched(folder);
  await app.start();
  const faults = async (isOn) => {
    await call("device.Write", "lose_every", isOn ? "5" : "0");
    await set("pipe.main.slow.delay", isOn ? 0.2 : 0);
    for (const name of ["frames_lost", "frames_skipped"]) if (isOn) await becomes(name, "PRIO_2");
    await set("pipe.main.moody.throws", isOn);
    await becomes("stage_failing", isOn ? "PRIO_3" : "NOMINAL");
  };
  await faults(true);
  expect(statusOf("stage_failing").cause).toMatch(/^main.moody: .*no mood/);
  expect(statusOf("frames_skipped").cause).toMatch(/^\d+ at main.slow$/);
  await faults(false);
  await call("device.Write", "stall", "3600");
  await becomes("no_frames", "PRIO_2");
  for (const name of ["frames_lost", "frames_skipped"]) await becomes(name, "NOMINAL");
  await call("device.Write", "stall", "0");
  await becomes("no_frames", "NOMINAL");
  await call("device.Write", "disconnect", "1");
  await becomes("camera_error", "PRIO_3");
  expect(statusOf("camera_error").cause).toContain("the simulator is disconnected");
  await becomes("camera_error", "NOMINAL");
});

it("raises nothing in Idle, before a timed start, during a long exposure, or for a live view that skips", async () => {
  const main = { recipes: stages({ levels: "statistics" }), publishers: stages({ live: "live" }) };
  const alarms = {
    dark: { type: "MinMaxAlarm", dp: "pipe.main.levels.mean", lowOn: -1e9 },
    light: { type: "MinMaxAlarm", dp: "device.light", lowOn: 0.5 },
  };
  const bootWith = (expo) => bootWatched(project({ "config.yaml": configOf([main], { expo }, { alarms }) }));
  const cameras = await Promise.all([SLOW.expo, { time: 600 }, SLOW.expo].map(bootWith));
  const [timed, long, viewed] = cameras;
  await timed.app.start(new Date(Date.now() + 3_600_000).toISOString());
  await Promise.all([long.app.start(), viewed.app.start()]);
  viewed.app.counters.stage("main.live")[STAGE.skipped] += 5;
  // A camera that should be sending is overdue after two seconds.
  await sleep(3000);
  await viewed.app.reset("notReady");
  await sleep(1500);
  expect(cameras.map(({ raised }) => raised())).toEqual([[], [], []]);
});

it("raises an alarm whose input the camera does not know or does not answer for, and asks only once meanwhile", async () => {
  const alarms = Object.fromEntries(
    ["a", "b"].map((name) => [name, { type: "MinMaxAlarm", dp: `/device/${name}`, highOn: 40 }]),
  );
  const folder = project({
    "config.yaml": configOf([], {}, { alarms, devices: [{ adapter: "./mute.js", width: 8, height: 8 }] }),
    "mute.js": plugin(
      "Adapter",
      `receive: () => false,
       read(name) { note(name); if (name === "a") throw new Error("no such feature"); return new Promise((done) => setTimeout(done, 5000, "12")); }`,
    ),
  });
  const { becomes, statusOf } = await bootWatched(folder);
  await becomes("a", "PRIO_2");
  expect(statusOf("a").cause).toMatch(/cannot read device.a: .*no such feature/);
  await becomes("b", "PRIO_2");
  expect(statusOf("b").cause).toBe("cannot read device.b: the device has not answered for 3 s");
  expect(readFileSync(join(folder, "notes.txt"), "utf8")).toBe("a\nb\n");
  await becomes("b", "NOMINAL");
});

it("warns of the disk while a recording still has room, not for one that fits, and for a disk that is full", async (context) => {
  need(context, "mounts");
  const folder = project({ "config.yaml": configOf([{ publishers: stages({ fits: "fits" }) }], SLOW) });
  const data = join(folder, "data");
  mkdirSync(data);
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=40m", "none", data]);
  onTestFinished(() => void execFileSync("umount", ["-l", data]));
  const { app, rec, becomes, statusOf, raised } = await bootWatched(folder);
  await app.start();
  await rec("RecStart", { nbOfFrames: 150 });
  await rec("RecWait");
  expect(raised()).toEqual([]);
  await rec("RecStart");
  await becomes("disk_low", "PRIO_2");
  expect(statusOf("disk_low").cause).toMatch(/which the recording fills in \d{3} s/);
  expect((await rec("RecStop")).status).toBe("Stopped");
  await becomes("disk_low", "NOMINAL");
  expect(() => writeFileSync(join(data, "filler"), Buffer.alloc(50e6))).toThrow("ENOSPC");
  await becomes("disk_low", "PRIO_2");
});

it("tells of the guider example's fading star in the log, fgfClient, /healthz and /metrics", async () => {
  const config = parseDocument(readFileSync(packagePath("examples", "guider.yaml"), "utf8"), { logLevel: "error" });
  config.setIn(["dcs", "main", "stream", "port"], await freeUdpPort());
  const cwd = project({ "config.yaml": String(config), "nodes.yaml": { Cameras: { Guider: NODES } } });
  const args = ["--start", "--http-port", 0, "--namespace", "nodes.yaml"];
  const { application, endpoint, camera } = await startConfigured(cwd, args);
  const page = await pageOf(application);
  const client = async (...words) => (await run("fgf-client", ["-u", endpoint, "alarms", ...words])).stdout;
  const health = async (query) => (await ask(`${page}healthz${query}`)).status;
  await expect.poll(() => camera.get("pipe.main.star.found")).toBe(1);
  await camera.call("device.Write", "light", "0");
  await application.waitFor(/alarm star_lost is PRIO_3: The star is lost: pipe.main.star.snr is 0/);
  expect(await Promise.all(["", "?priority=3", "?priority=4", "?priority=x"].map(health))).toEqual([
    200, 503, 200, 400,
  ]);
  const { text } = await ask(`${page}metrics`);
  expect(text).toContain('fgf_alarm_active{alarm="star_lost",priority="3"} 1\n');
  expect(text).toContain('fgf_result{pipeline="main",stage="star",result="found"} 0\n');
  expect(text).toContain('fgf_node_value{node="dome.wind"} 34\n');
  expect(text).toMatch(/^fgf_disk_free_bytes \d+$/m);

  await camera.call("device.Write", "light", "1");
  await application.waitFor(/alarm star_lost is NOMINAL/);
  expect(await client()).toMatch(/^star_lost +NOMINAL +unacknowledged .* The star is lost/m);
  await client("ack", "star_lost");
  expect(await client()).not.toContain("star_");
  await client("shelve", "star_lost", "60");
  expect(JSON.parse(await client("--json")).find(({ name }) => name === "star_lost").shelvedUntil).toBeGreaterThan(0);
  await camera.call("device.Write", "disconnect", "3600");
  await expect.poll(async () => JSON.parse((await ask(`${page}healthz`)).text).alarms).toContain("camera_error");
});

it("a built-in check that throws raises its alarm with the cause, and the other checks go on", async () => {
  const lines = [];
  const alarms = new Alarms(loggerFrom((severity, line) => severity === "error" && lines.push(line)));
  onTestFinished(() => alarms.close());
  const findings = { first: "fine", middle: "fine", last: "fine" };
  const checkOf = (name) => () => {
    if (findings[name] === "throws") throw new Error("no such device");
    return findings[name] === "faulty" ? "too hot" : undefined;
  };
  const builtIns = Object.keys(findings).map((name) => ({ name, description: "", priority: 1, check: checkOf(name) }));
  alarms.define({ builtIns, rules: [] });
  alarms.start();
  const finding = fc.constantFrom("fine", "faulty", "throws");
  const property = fc.asyncProperty(fc.record({ first: finding, middle: finding, last: finding }), async (next) => {
    Object.assign(findings, next);
    const causeOf = (name) =>
      ({ faulty: "too hot", throws: `the check of ${name} failed: no such device` })[findings[name]];
    await expect
      .poll(() => alarms.all.map(({ active, cause }) => (active ? cause : undefined)))
      .toEqual(Object.keys(findings).map((name) => causeOf(name) && expect.stringContaining(causeOf(name))));
    Object.assign(findings, { first: "fine", middle: "fine", last: "fine" });
    await expect.poll(() => alarms.active).toEqual([]);
  });
  await fc.assert(property, { seed: 7, numRuns: 5, examples: [[{ first: "fine", middle: "throws", last: "faulty" }]] });
  expect(lines).toContain("the check of middle failed: no such device");
});

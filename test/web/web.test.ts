import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { boot, configOf, project, stages } from "../support/application.js";
import { writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { acquire } from "../support/programs.js";
import { ask, openViewer } from "../support/web.js";

async function startWithPage(width, ...args) {
  const folder = scratchFolder();
  const started = await hostSimulator([
    "-s",
    writeRampCube(join(folder, "c"), width, width, 7),
    "--http-port",
    0,
    ...args,
  ]);
  return { ...started, folder };
}

it("viewers get the newest frame when they ask, a stalled one holds nothing up, and with none the stage does no work", async (context) => {
  need(context, "astropy", "fitsverify");
  const { camera, page, folder } = await startWithPage(512, "--rate", 500);
  const live = async () =>
    Object.values(await camera.getAll(["pipe.main.live.frames", "pipe.main.live.consumed", "stat.nSkippedFrames"]));
  await acquire(camera, 20);
  expect(await live()).toEqual([0, 20, 0]);

  const [viewer, stalled] = [await openViewer(page), await openViewer(page)];
  stalled.socket.pause();
  const nagging = setInterval(stalled.want, 5);
  viewer.want();
  const startMs = performance.now();
  await acquire(camera, 1000);
  const elapsedSeconds = (performance.now() - startMs) / 1000;
  clearInterval(nagging);
  expect(viewer.frames).toHaveLength(1);
  viewer.want();
  await expect
    .poll(() => viewer.frames[1])
    .toMatchObject({ number: 1019, first: 1000 * (999 % 7), width: 512, stage: "main.live" });
  const [shown, consumed, skipped] = await live();
  expect([shown + consumed, skipped, await camera.get("pipe.main.rtms.frames")]).toEqual([1020, 0, 1020]);
  expect(shown).toBeLessThanOrEqual(20 * elapsedSeconds + 1);
  // What it gets on waking is what the kernel's buffers held, and not all that it asked for.
  stalled.socket.resume();
  await expect.poll(() => stalled.frames.at(-1)?.number).toBe(1019);
  expect(stalled.frames.length).toBeLessThan(30);

  writeFileSync(join(folder, "s.fits"), Buffer.from(await (await fetch(`${page}api/snapshot.fits`)).arrayBuffer()));
  expectValidFits(join(folder, "s.fits"));
  expect(python(folder, 'show(np.array_equal(fits.getdata("s.fits"), fits.getdata("c")[999 % 7]))')).toBe(true);

  await camera.call("Reset");
  viewer.want();
  await acquire(camera, 1);
  await expect.poll(() => viewer.frames[2]?.number).toBe(1020);
});

it("HTTP has OPC UA's commands and checks, metrics and health, and keeps other sites and large bodies out", async () => {
  const { camera, page } = await startWithPage(8, "--rate", 1000, "--first-frame", 2 ** 32);
  const post = (route, body, headers) => ask(`${page}api/${route}`, { body, headers });
  expect(await post("write", { values: { "ctrl.nOpMode": 1, "ctrl.nFrameTarget": 5, "ctrl.nOffsetX": 1 } })).toEqual({
    status: 200,
    text: "{}",
  });
  for (const [route, body, status, reason] of [
    ["write", { values: { "ctrl.nWidth": 0 } }, 400, "ctrl.nWidth: 0 is below the minimum of 1"],
    ["write", { values: { "stat.nWidth": 1 } }, 400, "no such node to write"],
    ["call", { path: "Start" }, 400, "Start: the window leaves the chip"],
    ["call", { path: "SetLogLevel" }, 400, "takes level, logger"],
    ["call", "{", 400, "JSON"],
    ["call", " ".repeat(400_000), 413, "at most 307200 bytes"],
  ]) {
    expect(await post(route, body)).toEqual({ status, text: expect.stringContaining(reason) });
  }
  await post("write", { values: { "ctrl.nOffsetX": 0 } });
  const start = { path: "Start" };
  expect((await post("call", start, { origin: "http://other.example" })).status).toBe(403);
  expect((await post("call", start, { origin: "http://127.0.0.1:1" })).status).toBe(403);
  expect((await post("call", start, { host: "other.example", origin: "http://other.example" })).status).toBe(403);
  expect((await post("call", start, { "content-type": "text/plain" })).status).toBe(415);
  expect([
    await openViewer(page, { origin: "http://other.example" }),
    await openViewer(page, { headers: { host: "other.example" } }),
  ]).toEqual([403, 403]);
  expect((await ask(`${page}page/..%2f..%2findex.js`)).status).toBe(404);
  expect(await camera.get("stat.nFrameCounter")).toBe(0);
  for (let viewer = 0; viewer < 32; viewer++) await openViewer(page);
  expect(await openViewer(page)).toBe(503);

  expect(await post("call", start, { origin: page.slice(0, -1) })).toEqual({ status: 200, text: '{"outputs":[0]}' });
  await expect.poll(async () => (await ask(`${page}healthz`)).text).toContain('{"state":"Operational;Idle",');
  const metrics = (await ask(`${page}metrics`)).text.split("\n");
  const rtms = '{pipeline="main",stage="rtms"}';
  const expected = [
    `fgf_frames_acquired_total ${2 ** 32 + 5}`,
    `fgf_stage_frames_total${rtms} 5`,
    `fgf_stage_queue_depth${rtms} 0`,
    "fgf_viewers 32",
  ];
  expect(metrics).toEqual(expect.arrayContaining(expected));
  expect(
    Number(metrics.find((line) => line.startsWith(`fgf_stage_latency_seconds${rtms}`)).split(" ")[1]),
  ).toBeGreaterThan(0);
  const documented = readFileSync(packagePath("docs", "reference", "metrics.md"), "utf8");
  for (const line of metrics.filter((each) => each.startsWith("# TYPE")))
    expect(documented).toContain(`\`${line.split(" ")[2]}\``);
  await camera.call("device.Write", "disconnect", "600");
  await expect.poll(async () => (await ask(`${page}healthz`)).status).toBe(503);
});

it("a path that a client sets stays inside the configured folders", async () => {
  const [outside, shared] = [scratchFolder(), scratchFolder()];
  const folder = project({
    "config.yaml": configOf([{ recipes: stages({ cal: "calibrate" }) }], {}, { file_folders: [shared] }),
  });
  for (const each of [outside, shared, folder]) writeRampCube(join(each, "dark.fits"), 32, 24, 1);
  symlinkSync(join(outside, "dark.fits"), join(folder, "link.fits"));
  const { set } = await boot(folder);
  for (const path of ["dark.fits", join(shared, "dark.fits"), ""]) await set("pipe.main.cal.dark", path);
  for (const path of [join(outside, "dark.fits"), `../${basename(outside)}/dark.fits`, "link.fits", "absent.fits"]) {
    await expect(set("pipe.main.cal.dark", path)).rejects.toThrow(`there is no file ${path} inside`);
  }
});

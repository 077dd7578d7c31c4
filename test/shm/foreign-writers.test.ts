// Shared memory as other programs write it: on another clock, with keywords, and cut short at any moment.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readFits } from "envision-fgf";
import { beforeEach, expect, it } from "vitest";
import { configOf, project, stages } from "../support/application.js";
import { inspect } from "../support/frames/recordings.js";
import { need, scratchFolder } from "../support/outside.js";
import { startConfigured } from "../support/programs.js";
import { pythonShell } from "../support/python-shell.js";

beforeEach((context) => need(context, "linux", "numpy"));

/** The environment of a host whose time daemon has told the kernel of the leap seconds. */
function hostWithLeapSeconds() {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, "tai.c"),
    `#include <sys/syscall.h>
     #include <time.h>
     #include <unistd.h>
     int clock_gettime(clockid_t clock, struct timespec *time) {
       int status = syscall(SYS_clock_gettime, clock == CLOCK_TAI ? CLOCK_REALTIME : clock, time);
       if (clock == CLOCK_TAI) time->tv_sec += 37;
       return status;
     }`,
  );
  execFileSync("cc", ["-shared", "-fPIC", "-o", "tai.so", "tai.c"], { cwd: folder });
  return { LD_PRELOAD: join(folder, "tai.so") };
}

async function startReader(setUp, env = {}) {
  const path = join(scratchFolder(), "cam.im.shm");
  const python = pythonShell(env);
  await python(`import milk, os, struct, time, envision_fgf\npath = "${path}"\n${setUp}`);
  const server = { devices: [{ adapter: "shm", address: path }], tasks: { acquisition: { allow_lost_frames: true } } };
  const cwd = project({ "config.yaml": configOf([{ publishers: stages({ fits: "fits" }) }], {}, server) });
  const started = await startConfigured(cwd, ["--start"], { isProcess: true, env: { ...process.env, ...env } });
  /** Records the one frame that the code writes, and returns its file with what Python's reader says of it. */
  async function record(code) {
    await started.camera.call("rec.RecStart", '{"nbOfFrames": 1}');
    const seen = await python(
      `stream = envision_fgf.attach(path)\n${code}\nframe = next(iter(stream))\nstream.close()\nshow([frame.time, str(frame.exposure)])`,
    );
    return [JSON.parse(await started.camera.call("rec.RecWait", "")).recStatus.dpFiles[0], ...seen];
  }
  return { ...started, python, record };
}

it("dates frames rightly on either clock, from a ring's own times or the header's", async (context) => {
  need(context, "compiler", "astropy", "fitsverify");
  const { record } = await startReader("writer = milk.Writer(path, 2, 2, depth=4)", hostWithLeapSeconds());
  const writing = (aheadSeconds, fillsRing) => `now = int(time.time()) + ${aheadSeconds}
writer.write(1, acquired=(now - 600, 0), written=(now, 0), fills_ring=${fillsRing})`;
  for (const code of [writing(0, "True"), writing(0, "False"), writing(37, "True"), writing(37, "False")]) {
    const before = Date.now() / 1000;
    const [path, inPython] = await record(code);
    const isRight = (seconds) => seconds + 600 > before - 1 && seconds + 600 < Date.now() / 1000;
    expect([inspect([path])[0].TIME[0], inPython].map(isRight), code).toEqual([true, true]);
  }
});

it("a stream's keywords go into recordings, and its EXPTIME into the frames", async () => {
  const { record, camera } = await startReader(`writer = milk.Writer(path, 2, 2, keywords=6)
writer.set_keywords(EXPTIME=0.25, DETGAIN=600, FILTER01="H-band", NAXIS1=99, LONGER_NAME=1.5)`);
  const [path, , exposure] = await record("writer.write(1)");
  expect([exposure, readFits(path).header]).toMatchObject([
    "0.25",
    { EXPTIME: 0.25, DETGAIN: 600, FILTER01: "H-band", NAXIS1: 2, "ESO DET KEY LONGER_NAME": 1.5 },
  ]);
  expect(await camera.call("device.Read", "DETGAIN")).toEqual(["600"]);
});

it("a reader outlives a file that is cut short again and again while it reads", async () => {
  const { python, camera } = await startReader("writer = milk.Writer(path, 256, 256)");
  await python(`for round in range(300):
    writer = milk.Writer(path, 256, 256, in_place=True)
    for frame in range(round % 7):
        writer.write(frame)
        time.sleep(round % 5 / 2000)
    os.truncate(path, (0, 384, 5000)[round % 3])
writer = milk.Writer(path, 256, 256)`);
  const before = await camera.get("stat.nTotalFrameCounter");
  await expect
    .poll(() => python("writer.write(1)").then(() => camera.get("stat.nTotalFrameCounter")))
    .toBeGreaterThan(before);
});

it("the publisher outlives a program that cuts its file short again and again, and then makes a whole one", async () => {
  const folder = scratchFolder();
  const devices = [{ adapter: "simulator", width: 1024, height: 1024 }];
  const processing = [{ workers: 0, publishers: stages({ shm: "shm" }) }];
  const main = { shm: { folder, name: "cam", depth: 2 } };
  const cwd = project({ "config.yaml": configOf(processing, { main }, { devices }) });
  const { camera } = await startConfigured(cwd, ["--start"], { isProcess: true });
  const python = pythonShell();
  await python(`import os, time, envision_fgf
path = "${join(folder, "cam.im.shm")}"
for round in range(100):
    os.truncate(path, (0, 384, 5000)[round % 3])
    time.sleep(0.01)`);
  expect(await camera.get("stat.sSubstate")).toBe("Acquisition");
  const shape = "show(next(iter(envision_fgf.attach(path, timeout=30))).pixels.shape)";
  await expect.poll(() => python(shape)).toEqual([1024, 1024]);
});

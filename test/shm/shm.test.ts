// Shared memory, judged by a reader and a writer in Python that know only milk's table of offsets.
import { execFileSync } from "node:child_process";
import {
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { PIXEL_TYPE_NAMES, PIXEL_TYPES } from "../../src/base/pixels.js";
import { checkSettings } from "../../src/camera/check.js";
import { Arena } from "../../src/kernels/arena.js";
import { Logging } from "../../src/service/logging.js";
import { ShmWriter } from "../../src/shm/writer.js";
import { boot, configOf, loadSettings, plugin, project, stages } from "../support/application.js";
import { expectValidFits, need, scratchFolder } from "../support/outside.js";
import { start } from "../support/programs.js";
import { pythonShell } from "../support/python-shell.js";

const DATA_TYPES = { uint8: 1, int8: 2, uint16: 3, int16: 4, uint32: 5, int32: 6, float32: 9, float64: 10 };

async function milkShell(context) {
  need(context, "linux", "numpy");
  const python = pythonShell();
  await python("import milk, os, time");
  return python;
}

const writerConfig = (folder, params = {}) =>
  configOf([{ workers: 0, publishers: stages({ shm: "shm" }) }], { main: { shm: { folder, name: "cam", ...params } } });

/** Makes 3 x 1 frames of the type, with the frame's number and the next two. */
const typed = (type) =>
  plugin(
    "Recipe",
    `outputShape: () => ({ width: 3, height: 1, pixelType: "${type}" }),
    process({ number }, { createOutput }) { createOutput(3, 1, "${type}").pixels.set([number, number + 1, number + 2]); }`,
  );

/** An application on the adapter. It notes each frame's number, shape, first pixel, uniformity and age. */
async function bootReader(path, { device, delay = 0, server } = {}) {
  const folder = project({
    "notes.txt": "",
    "note.js": plugin(
      "Publisher",
      `publish({ number, width, height, pixelType, pixels, timeSeconds }) {
        const isUniform = pixels.every((pixel) => pixel === pixels[0]);
        note(number, width + "x" + height, pixelType, pixels[0], isUniform, Date.now() / 1000 - timeSeconds);
      }`,
    ),
    "config.yaml": configOf(
      [{ workers: 0, publishers: stages({ note: "./note.js", fits: "fits" }) }],
      { main: { note: { delay } } },
      {
        devices: [{ adapter: "shm", address: path, ...device }],
        tasks: { acquisition: { allow_lost_frames: true }, monitoring: { period: 0.1 } },
        ...server,
      },
    ),
  });
  const notes = () =>
    readFileSync(join(folder, "notes.txt"), "utf8")
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split(" "));
  const untilLast = (text) => expect.poll(() => notes().at(-1)?.slice(1, 4).join(" ")).toBe(text);
  return { ...(await boot(folder)), notes, untilLast };
}

it("the publisher writes milk's bytes for every pixel type and for a ring, and wakes a reader", async (context) => {
  const [python, shared] = [await milkShell(context), scratchFolder()];
  const pipelines = PIXEL_TYPE_NAMES.map((type) => ({
    pipeline: type,
    workers: 0,
    recipes: stages({ make: `./${type}.js` }),
    publishers: stages({ [type]: "shm", ring: "shm" }),
  }));
  const dcs = PIXEL_TYPE_NAMES.map((type) => [
    type,
    { [type]: { folder: shared }, ring: { folder: shared, name: `ring_${type}`, depth: 5, version: "2.01" } },
  ]);
  const { acquire } = await boot(
    project({
      ...Object.fromEntries(PIXEL_TYPE_NAMES.map((type) => [`${type}.js`, typed(type)])),
      "config.yaml": configOf(pipelines, Object.fromEntries(dcs), { server_id: "Sim" }),
    }),
  );
  await python(`reader = milk.Reader("${shared}/Sim_uint16.im.shm")`);
  const woken = python("reader.wait(); show(reader.get('cnt0'))");
  await expect.poll(() => readFileSync(`/proc/${python.pid}/wchan`, "utf8")).toMatch(/futex|^0$/);
  // No reader takes the other semaphores, which is what a dead one looks like.
  await acquire(23);
  expect(await woken).toBeGreaterThan(0);

  for (const type of PIXEL_TYPE_NAMES) {
    const [path, { bytes }] = [join(shared, `Sim_${type}.im.shm`), PIXEL_TYPES[type]];
    const plain = await python(`show(milk.Reader("${path}").describe())`);
    expect(plain).toMatchObject({
      ...{ version: "2.00", name: `Sim_${type}`, naxis: 2, size: [3, 1, 0], nelement: 3, datatype: DATA_TYPES[type] },
      ...{ imagetype: 2, creator: process.pid, owner: 0, shared: 1, inode: statSync(path).ino, location: -1 },
      ...{ sems: 10, traces: 10, cnt0: 23, cnt1: 0, write: 0, keywords: 0, cbsize: 0, memsize: 3 * bytes },
      ...{ words: [...Array(20).fill(-1), ...Array(20).fill(0)], marks: Array(10).fill(-1), slices: [[[22, 23, 24]]] },
    });
    expect(plain.values.slice(1)).toEqual(Array(9).fill(10));
    expect(statSync(path).size).toBe(384 + Math.ceil((3 * bytes) / 8) * 8 + 1152);
    const ring = await python(`show(milk.Reader("${shared}/ring_${type}.im.shm").describe())`);
    expect(ring).toMatchObject({ version: "2.01", naxis: 3, size: [3, 1, 5], nelement: 15, imagetype: 0x20001 });
    expect(ring).toMatchObject({ cnt0: 23, cnt1: 2, counts: [21, 22, 23, 19, 20] });
    expect(ring.slices.map(([[first]]) => first)).toEqual([20, 21, 22, 18, 19]);
    for (const seconds of [plain.creation[0], plain.atime[0], plain.wtime[0], ...ring.times])
      expect(Math.abs(seconds - plain.now)).toBeLessThan(30);
  }
});

it("the publisher keeps its file through Reset, and makes a new one for a new window or a damaged file", async (context) => {
  const [python, shared] = [await milkShell(context), scratchFolder()];
  const path = join(shared, "cam.im.shm");
  const describe = () => python(`show(milk.Reader("${path}").describe())`);
  const { app, acquire, set, counts } = await boot(project({ "config.yaml": writerConfig(shared) }));
  await acquire(3);
  const { inode } = await describe();
  await app.reset();
  await acquire(3);
  expect(await describe()).toMatchObject({ inode, cnt0: 6 });

  await set("ctrl.nWidth", 8);
  await app.setup();
  expect(await describe()).toMatchObject({ size: [8, 24, 0], cnt0: 0 });

  await set("ctrl.nOpMode", 2);
  await set("ctrl.lrFrameRate", 2);
  await app.start();
  for (const damage of [() => truncateSync(path, 0), () => rmSync(path)]) {
    // Just after a frame, so that the next is far off.
    const { frames } = counts("main.shm");
    await expect.poll(() => counts("main.shm").frames, { interval: 1 }).toBeGreaterThan(frames);
    damage();
    await expect.poll(async () => (await describe()).cnt0).toBeGreaterThan(0);
  }
  expect(counts("main.shm").failed).toBe(0);
  expect(readdirSync(shared)).toEqual(["cam.im.shm"]);
});

it("a ring that was cut short is made anew, also when its last slice lets it grow back to its size", async (context) => {
  const [python, path] = [await milkShell(context), join(scratchFolder(), "cam.im.shm")];
  const arena = new Arena();
  const frame = { width: 64, height: 64, pixelType: "uint16", address: arena.allocate(8192), timeSeconds: 0 };
  const writer = new ShmWriter({ arena, path, name: "cam", depth: 2, version: "2.00" });
  context.onTestFinished(() => writer.close());
  writer.write(frame);
  for (const bytes of [384, 5000, statSync(path).size - 200]) {
    truncateSync(path, bytes);
    writer.write(frame);
    expect(await python(`show(milk.Reader("${path}").describe())`)).toMatchObject({
      cnt0: 1,
      marks: Array(10).fill(-1),
    });
  }
});

it("the publisher follows the umask, and refuses a second writer and a link; --check touches nothing", async (context) => {
  const [python, shared] = [await milkShell(context), scratchFolder()];
  const path = join(shared, "cam.im.shm");
  const cwd = project({ "config.yaml": writerConfig(shared) });
  await checkSettings(await loadSettings(cwd), new Logging());
  expect(readdirSync(shared)).toEqual([]);

  const prefix = ["sh", "-c", 'umask 027; exec "$@"', "sh"];
  const first = start("ccf-ctrl", ["-c", "config.yaml", "-u", 0], { cwd, prefix });
  await first.waitFor(/ready at/);
  expect(statSync(path).mode & 0o777).toBe(0o640);
  await expect(boot(cwd)).rejects.toThrow(`cannot write ${path}: it has a writer already, in process ${first.pid}`);
  await first.stop("SIGKILL");
  await (await boot(cwd)).app.exit();

  await python(`writer = milk.Writer("${path}", 32, 24)`);
  await expect(boot(cwd)).rejects.toThrow(`it has a writer already, in process ${python.pid}`);

  rmSync(path);
  writeFileSync(join(shared, "precious"), "kept");
  symlinkSync(join(shared, "precious"), path);
  await expect(boot(cwd)).rejects.toThrow("it is a link, which is not followed");
  expect(readFileSync(join(shared, "precious"), "utf8")).toBe("kept");

  const misnamed = project({ "config.yaml": writerConfig(shared, { name: "../out" }) });
  await expect(boot(misnamed)).rejects.toThrow(/config.yaml:\d+.*will not do/);
  expect(existsSync(join(shared, "../out.im.shm"))).toBe(false);
});

it("the adapter reads every type and a ring, and follows a writer that restarts, shrinks and grows", async (context) => {
  need(context, "fitsverify");
  const [python, path] = [await milkShell(context), join(scratchFolder(), "cam.im.shm")];
  await python(`writer = milk.Writer("${path}", 8, 6, "f8", keywords=3, cbsize=2); writer.write(99)`);
  const { app, get, rec, notes, untilLast, until } = await bootReader(path);
  await app.start();
  await rec("RecStart", { nbOfFrames: 1 });
  await python("writer.write(1)");
  await untilLast("8x6 float64 1");
  expectValidFits(...(await rec("RecWait", { timeout: 20 })).recStatus.dpFiles);
  expect((await python(`show(milk.Reader("${path}").describe())`)).words[0]).toBe(process.pid);

  for (const [index, type] of PIXEL_TYPE_NAMES.entries()) {
    const dtype = type[0] + PIXEL_TYPES[type].bytes;
    // Made anew in place, the file is cut short under the adapter while that sleeps on its semaphore.
    await python(`writer = milk.Writer("${path}", 4, ${index + 1}, "${dtype}", in_place=${index % 2})
writer.write(${index + 2})`);
    await untilLast(`4x${index + 1} ${type} ${index + 2}`);
  }
  await python(`writer = milk.Writer("${path}", 3, 3, "u1", depth=50)\nfor value in range(40): writer.write(value)`);
  await untilLast("3x3 uint8 39");
  expect(notes().map(([number]) => Number(number))).toEqual([...Array(49).keys()]);
  expect(get("stat.nLostFrames")).toBe(0);
  expect(notes().filter((note) => !(Math.abs(note[5]) < 20))).toEqual([]);

  await python(`writer = milk.Writer("${path}", 64, 48)`);
  await expect.poll(() => get("ctrl.nWidth")).toBe(64);
  await until("acquiring");
  await python("writer.write(7)");
  await untilLast("64x48 uint16 7");
});

it.for([0, 4])(
  "the adapter passes no torn frame, and counts those that it missed: depth %i",
  async (depth, context) => {
    const [python, path] = [await milkShell(context), join(scratchFolder(), "cam.im.shm")];
    await python(`writer = milk.Writer("${path}", 512, 512, "i4", depth=${depth})`);
    const { app, get, notes, untilLast } = await bootReader(path);
    await app.start();
    // The pauses vary, so that the adapter's copies begin at every phase of the writer's.
    await python("for value in range(3000): writer.write(value); value % 3 or time.sleep(value % 7 * 1e-4)");
    await untilLast("512x512 int32 2999");
    expect(notes().length).toBeGreaterThan(10);
    expect(notes().filter(([number, , , value, isUniform]) => number !== value || isUniform !== "true")).toEqual([]);
    expect(get("stat.nLostFrames")).toBe(3000 - notes().length);

    // A writer that dies in the middle of a frame.
    const count = notes().length;
    await python(`writer.set(write=1); writer.slices[0, 0] = 5; milk.libc.sem_post(writer.sem(0)); time.sleep(0.1)`);
    expect(notes()).toHaveLength(count);
  },
);

it("the adapter refuses a damaged file by its name, and says when a good one has gone", async (context) => {
  const [python, path] = [await milkShell(context), join(scratchFolder(), "cam.im.shm")];
  const damages = {
    'writer.set(version=b"1.03")': 'its version is "1.03"',
    "writer.set(size=(2**31, 2**31, 0))": "it has 1632 bytes, where its header calls for",
    "writer.set(datatype=11)": "its datatype 11 is none of our pixel types",
    "writer.set(naxis=3, size=(8, 3, 2))": "it is a cube of 2 planes",
    [`os.truncate("${path}", 100)`]: "it has 100 bytes",
  };
  for (const [damage, reason] of Object.entries(damages)) {
    await python(`writer = milk.Writer("${path}", 8, 6); ${damage}`);
    await expect(bootReader(path)).rejects.toThrow(`cannot read ${path}: ${reason}`);
  }
  rmSync(path);
  execFileSync("mkfifo", [path]);
  await expect(bootReader(path)).rejects.toThrow("it is no regular file");

  await python(`writer = milk.Writer("${path}", 8, 6)`);
  const { app, get, until, untilLast } = await bootReader(path);
  await app.start();
  truncateSync(path, 0);
  await until("error");
  expect(get("stat.sSystemErrorText")).toContain(`cannot read ${path}: it has 0 bytes`);
  // All its semaphores are taken, so the adapter has to poll.
  await python(`writer = milk.Writer("${path}.0", 8, 6)
milk.struct.pack_into("10i", writer.map, writer.pids, *[os.getpid()] * 10)
os.rename("${path}.0", "${path}")`);
  await until("acquiring");
  await python("writer.write(4)");
  await untilLast("8x6 uint16 4");
});

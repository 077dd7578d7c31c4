// A format of the user's own, the manual's `.npy`, gets all that `fits` has.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { defineFileRecorder } from "envision-fgf";
import { expect, it } from "vitest";
import { Random } from "../../src/base/random.js";
import { boot, filesShownIn, plugin, stages } from "../support/application.js";
import { PLANES, range, recorderProject } from "../support/frames/recordings.js";
import { need, python } from "../support/outside.js";
import { startConfigured } from "../support/programs.js";
import { ask, pageOf } from "../support/web.js";

const NPY = filesShownIn("guides/writing-a-recorder.md")["npy.mjs"];

const projectWith = (source, params = {}) =>
  recorderProject(
    {},
    { publishers: stages({ own: "./own.mjs" }) },
    { files: { "own.mjs": source }, dcs: { main: { own: params } } },
  );
const namesIn = (folder) => readdirSync(join(folder, "data")).filter((name) => name !== "setups");

/** For each file, the planes of the ramp cube that NumPy finds in it. */
const planesIn = (paths) =>
  python(
    ".",
    `cubes = [np.load(path) for path in ${JSON.stringify(paths)}]
assert all((cube - cube[:, :1, :1] == np.arange(15).reshape(3, 5)).all() for cube in cubes)
show([(cube[:, 0, 0] // 1000).tolist() for cube in cubes])`,
  );
const planesOf = (numbers) => numbers.map((number) => number % PLANES);

it("its files are named, divided by size, and begin with the pre-trigger frames", async (context) => {
  need(context, "astropy");
  const { rec, acquire } = await boot(projectWith(NPY, { pre_trigger: 2, max_size: 300e-6 }));
  await acquire(PLANES);
  await rec("RecStart", { id: "night" });
  await acquire(10);
  const { status, dpFiles, sizeRecorded } = await rec("RecStop");
  expect([status, ...dpFiles.map((path) => basename(path))]).toEqual([
    "Stopped",
    ...["night.npy", "night_000002.npy", "night_000003.npy"],
  ]);
  expect(planesIn(dpFiles).flat()).toEqual(planesOf(range(5, 17)));
  const sizes = dpFiles.map((path) => statSync(path).size);
  expect([Math.max(...sizes) <= 300, sizes.reduce((sum, size) => sum + size)]).toEqual([true, sizeRecorded]);
});

it("after kill -9 at random moments, every counted frame is in a file that is listed and served", async (context) => {
  need(context, "astropy", "linux");
  const folder = projectWith(NPY);
  const random = new Random(4);
  const counted = {};
  for (const id of ["first", "second"]) {
    const { application, camera } = await startConfigured(folder, [], { isProcess: true });
    await camera.call("rec.RecStart", JSON.stringify({ id }));
    await camera.call("Start");
    const target = random.uniform(20, 900);
    do counted[id] = JSON.parse(await camera.call("rec.RecStatus")).framesProcessed;
    while (counted[id] < target);
    await application.stop("SIGKILL");
  }
  const page = await pageOf((await startConfigured(folder, ["--http-port", 0, "--dataroot", "data"])).application);
  expect(namesIn(folder)).toEqual(["first.npy", "second.npy"]);
  const listed = JSON.parse((await ask(`${page}api/recordings`)).text);
  expect(listed.map(({ name }) => name).sort()).toEqual(namesIn(folder));
  for (const [id, count] of Object.entries(counted)) {
    const path = join(folder, "data", `${id}.npy`);
    const [planes] = planesIn([path]);
    expect(planes).toEqual(planesOf(range(0, Math.max(count, planes.length))));
    const download = await fetch(`${page}api/recordings/${id}.npy`);
    expect(Buffer.from(await download.arrayBuffer()).equals(readFileSync(path))).toBe(true);
  }
});

it("a throw in the middle of a frame fails the recording, and keeps the frames before it", async (context) => {
  need(context, "astropy");
  const breaking = NPY.replace(
    "file.write(frame.pixels)",
    '{ file.write(frame.pixels); if (frame.number === 4) { file.write("half"); throw new Error("no codec"); } }',
  );
  const folder = projectWith(breaking);
  const { rec, acquire } = await boot(folder);
  await rec("RecStart", { id: "cut" });
  await acquire(9);
  const { recStatus } = await rec("RecWait", { id: "cut", timeout: 30 });
  expect(recStatus).toMatchObject({ status: "Failed", framesProcessed: 4, info: expect.stringContaining("no codec") });
  expect([namesIn(folder), planesIn(recStatus.dpFiles)]).toEqual([["cut.npy"], [[0, 1, 2, 3]]]);
  expect(statSync(recStatus.dpFiles[0]).size).toBe(128 + 4 * 30);
});

it("the files that any recording publisher reports are listed and served, and no others beside them", async () => {
  const folder = projectWith(
    plugin(
      "Publisher",
      `recording: true, publish() {},
       deactivate({ recording: { folder, addFile } }) {
         fs.mkdirSync(folder, { recursive: true });
         for (const name of ["log.txt", "empty.txt", "private.txt"])
           fs.writeFileSync(folder + "/" + name, name === "empty.txt" ? "" : "seeing 0.8");
         for (const name of ["log.txt", "empty.txt"]) addFile(folder + "/" + name);
       }`,
    ),
  );
  const { application, camera } = await startConfigured(folder, ["--http-port", 0, "--dataroot", "data"]);
  const route = `${await pageOf(application)}api/recordings`;
  for (const method of ["RecStart", "RecStop"]) await camera.call(`rec.${method}`, "");
  expect(
    JSON.parse((await ask(route)).text)
      .map(({ name }) => name)
      .sort(),
  ).toEqual(["empty.txt", "log.txt"]);
  expect(await ask(`${route}/log.txt`)).toEqual({ status: 200, text: "seeing 0.8" });
  expect(await ask(`${route}/empty.txt`)).toEqual({ status: 200, text: "" });
  expect((await ask(`${route}/empty.txt`, { headers: { range: "bytes=0-" } })).status).toBe(416);
  expect((await ask(`${route}/private.txt`)).status).toBe(404);
});

it.for([
  [{ extension: "npy" }, 'extension is like ".raw", and not "npy"'],
  [{ extension: ".part" }, 'extension is like ".raw"'],
  [{ mediaType: "text/html\r\nx: y" }, 'mediaType is like "text/csv"'],
  [{ close: undefined }, 'needs the function "close"'],
  [{ async append() {} }, '"append" must not be async'],
  [{ params: { max_size: {} } }, "has the parameter max_size already"],
])("a format with %o is refused", ([mistake, message]) => {
  const format = { extension: ".raw", open() {}, append() {}, close() {}, ...mistake };
  expect(() => defineFileRecorder(format)).toThrow(message);
});

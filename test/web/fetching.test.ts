import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { basename, join } from "node:path";
import { readFits } from "envision-fgf";
import { expect, test } from "vitest";
import { forClient, pageOfFiles } from "../../src/camera/recording/file-list.js";
import { writeRampCube } from "../support/frames/images.js";
import { hostSimulator } from "../support/hosted.js";
import { expectValidFits, need, python, scratchFolder } from "../support/outside.js";
import { acquire, run, startReceiver } from "../support/programs.js";

async function serve(...args) {
  const folder = scratchFolder();
  const root = join(folder, "data");
  const cube = writeRampCube(join(folder, "secret.fits"), 8, 4, 5);
  return {
    folder,
    root,
    cube,
    ...(await hostSimulator(["-s", cube, "--rate", 200, "--http-port", 0, "--dataroot", root, ...args])),
  };
}

/** Sends the path as it is, where fetch would tidy it. */
const statusOf = (page, path) =>
  new Promise((resolve, reject) =>
    get(page, { path }, (response) => resolve(response.resume().statusCode)).on("error", reject),
  );

test("the routes list the finished files newest first and in pages, and serve them with Range", async () => {
  const { page, root, cube } = await serve();
  expect(await (await fetch(`${page}api/recordings`)).json()).toEqual([]);
  mkdirSync(join(root, "night 1"), { recursive: true });
  const names = ["old.fits", "night 1/é%.fits", "new.fits"];
  for (const [index, name] of names.entries()) {
    copyFileSync(cube, join(root, name));
    utimesSync(join(root, name), 1000 + index, 1000 + index);
  }
  const bytes = readFileSync(cube);
  const first = await fetch(`${page}api/recordings?limit=2`);
  expect(await first.json()).toEqual(
    [2, 1].map((index) => ({ name: names[index], bytes: bytes.length, time: 1000 + index })),
  );
  const [, next] = /<\/(.*)>; rel="next"/.exec(first.headers.get("link"));
  expect(await (await fetch(page + next)).json()).toMatchObject([{ name: "old.fits" }]);

  const url = `${page}api/recordings/${encodeURIComponent(names[1])}`;
  const part = async (headers, method) => {
    const response = await fetch(url, { headers, method });
    return [response.status, Buffer.from(await response.arrayBuffer())];
  };
  const etag = (await fetch(url, { method: "HEAD" })).headers.get("etag");
  expect(await part({})).toEqual([200, bytes]);
  expect(await part({ range: "bytes=10-19", "if-range": etag })).toEqual([206, bytes.subarray(10, 20)]);
  expect(await part({ range: "bytes=2880-" })).toEqual([206, bytes.subarray(2880)]);
  expect(await part({ range: "bytes=-7" })).toEqual([206, bytes.subarray(-7)]);
  expect(await part({ range: "bytes=10-", "if-range": '"another"' })).toEqual([200, bytes]);
  // More than may run at once, so each has to have given its place back.
  for (let turn = 0; turn < 10; turn++)
    expect([(await part({ range: "bytes=99999-" }))[0], (await part({}, "HEAD"))[0], (await part({}))[0]]).toEqual([
      416, 200, 200,
    ]);
});

test("a download never leaves the data root, and serves nothing but finished FITS files", async () => {
  const { page, root, folder, cube } = await serve();
  mkdirSync(join(root, "folder.fits"), { recursive: true });
  symlinkSync(cube, join(root, "link.fits"));
  symlinkSync(folder, join(root, "out"));
  execFileSync("mkfifo", [join(root, "pipe.fits")]);
  for (const name of ["a.fits.part", ".hidden.fits", "a.txt"]) copyFileSync(cube, join(root, name));
  writeFileSync(join(root, "text.fits"), "no FITS");
  const names = [
    "../secret.fits",
    "..%2Fsecret.fits",
    "%2e%2e/secret.fits",
    encodeURIComponent(cube),
    `/${cube}`,
    "link.fits",
    "out/secret.fits",
    "pipe.fits",
    "folder.fits",
    "a.fits.part",
    ".hidden.fits",
    "a.txt",
    "text.fits",
    "a%00.fits",
    "%.fits",
    "",
  ];
  for (const name of names) expect([name, await statusOf(page, `/api/recordings/${name}`)]).toEqual([name, 404]);
  expect(await (await fetch(`${page}api/recordings`)).json()).toEqual([]);
});

test("/api/read gives variables and groups, and the snapshot is the newest frame with no viewer at all", async () => {
  const { page, camera, folder } = await serve();
  const read = async (query) => {
    const response = await fetch(`${page}api/read?${query}`);
    return [response.status, await response.json()];
  };
  const [, { values }] = await read("path=ctrl&path=stat.sSubstate");
  expect([values["ctrl.nWidth"], values["stat.sSubstate"], values["stat.sState"]]).toEqual([8, "Idle", undefined]);
  expect(await read("path=ctrl.nWidt")).toEqual([404, { error: expect.stringMatching('"ctrl.nWidth"') }]);
  expect([(await read(""))[0], (await fetch(`${page}api/snapshot.fits`)).status]).toEqual([400, 404]);
  for (const frames of [4, 2]) {
    await acquire(camera, frames);
    const response = await fetch(`${page}api/snapshot.fits`);
    writeFileSync(join(folder, "s.fits"), Buffer.from(await response.arrayBuffer()));
    expect(readFits(join(folder, "s.fits")).pixels[0]).toBe(1000 * (frames - 1));
    expect(response.headers.get("content-disposition")).toMatch(/filename="Sim_20\d{6}T\d{6}\.\d{3}\.fits"$/);
  }
});

test("fgfClient records for a time from a time with keywords, and fgfRecv writes FRAMES too", async (context) => {
  need(context, "astropy", "fitsverify");
  const got = join(scratchFolder(), "got.fits");
  const { receiver, port } = await startReceiver(["-o", got, "--frames", 6]);
  const { endpoint, camera, folder } = await serve("-p", port, "--lose-every", 3, "--first-frame", 2 ** 32 - 4);
  await camera.call("Start");
  const at = new Date(Date.now() + 3000);
  const keywords = [
    "OBJECT=3552",
    "ESO OBS ID=9007199254740993",
    "AIRMASS=1.0",
    "GUIDED=T",
    "RUN='12'",
    `NOTE=é${"x".repeat(90)}`,
  ];
  const args = [
    "--seconds",
    0.2,
    "--at",
    at.toISOString(),
    "--publisher",
    "fits",
    ...keywords.flatMap((each) => ["--keyword", each]),
  ];
  const { status, stdout } = await run("fgf-client", ["-u", endpoint, "record", ...args]);
  expect([status, await receiver.ended]).toEqual([0, 0]);
  expectValidFits(stdout.trim(), got);
  const [values, times, numbers] = python(
    folder,
    `hdus = fits.open(${JSON.stringify(stdout.trim())})
show([[repr(hdus[0].header[key]) for key in ["OBJECT", "ESO OBS ID", "AIRMASS", "GUIDED", "RUN", "NOTE"]],
      hdus[1].data["TIME"].tolist(), (fits.getdata(${JSON.stringify(got)}, "FRAMES")["FRAME"] - 2 ** 32).tolist()])`,
  );
  expect(values).toEqual(["'3552'", "9007199254740993", "1.0", "True", "'12'", `'\\\\u00e9${"x".repeat(90)}'`]);
  expect([times[0] >= at / 1000, times.at(-1) - times[0] < 0.2, numbers]).toEqual([true, true, [-4, -3, -1, 0, 2, 3]]);
  const wrong = await run("fgf-client", ["-u", endpoint, "record", "--keyword", "BITPIX=8"]);
  expect([wrong.status, wrong.stderr]).toEqual([2, expect.stringMatching("reserved")]);
});

test("fgfClient polls without the list of files, and then fetches every page of it", async () => {
  const { endpoint, camera } = await serve("--rate", 1e5);
  await camera.set({ "pipe.main.fits.format": "Single" });
  await camera.call("Start");
  const { stdout } = await run("fgf-client", ["-u", endpoint, "record", "--frames", 2005, "--id", "r"]);
  expect(
    stdout
      .trim()
      .split("\n")
      .map((path) => basename(path)),
  ).toEqual(Array.from({ length: 2005 }, (_, index) => `r_${String(index + 1).padStart(6, "0")}.fits`));
  const ask = async (method, input) => JSON.parse((await camera.call(`rec.${method}`, input))[0]);
  expect(await ask("RecStatus", '{"files": false}')).toMatchObject({
    dpFiles: [],
    dpFilesCut: true,
    filesGenerated: 2005,
  });
  expect((await ask("RecStatus", "r")).dpFiles.length).toBe(2005);
  expect(await ask("RecFiles", '{"id": "r", "offset": 2004}')).toMatchObject({
    total: 2005,
    files: [expect.stringMatching("r_002005")],
  });
});

test("a list of files that would not fit a reply is cut, and says so", () => {
  const status = {
    id: "r",
    info: "",
    dpFiles: Array.from({ length: 150_000 }, (_, index) => `/${"é".repeat(45)}/${index}`),
  };
  expect(forClient(status)).toBe(status);
  status.dpFiles.push(...status.dpFiles.slice(0, 20_000));
  const { dpFiles, dpFilesCut, info } = forClient(status);
  expect([dpFiles.length, dpFilesCut, info]).toEqual([
    1000,
    true,
    expect.stringMatching(/first 1000 of 170000 files; RecFiles/),
  ]);
  expect(pageOfFiles(status, 169_999).files).toEqual(status.dpFiles.slice(-1));
});

test("a download heeds If-Match and If-None-Match, and HEAD describes the whole file", async () => {
  const { root, page } = await serve();
  mkdirSync(root, { recursive: true });
  copyFileSync(join(root, "..", "secret.fits"), join(root, "a.fits"));
  const answer = async (headers, method = "GET") => {
    const response = await fetch(`${page}api/recordings/a.fits`, { headers, method });
    return {
      status: response.status,
      bytes: (await response.arrayBuffer()).byteLength,
      ...Object.fromEntries(response.headers),
    };
  };
  const { etag, bytes } = await answer({});
  expect(await answer({ range: "bytes=0-9" }, "HEAD")).toMatchObject({ status: 200, "content-length": String(bytes) });
  expect(await answer({ "if-none-match": `"other", W/${etag}` })).toMatchObject({ status: 304, bytes: 0, etag });
  const conditions = [
    { "if-match": '"other"' },
    { "if-match": `W/${etag}` },
    { "if-match": etag },
    { "if-match": "*" },
    { "if-none-match": '"other"' },
  ];
  const statuses = [];
  // More than may run at once, so that none keeps its place.
  for (const headers of [...conditions, ...conditions, ...conditions, ...conditions])
    statuses.push((await answer(headers)).status);
  expect(statuses).toEqual(Array(4).fill([412, 412, 200, 200, 200]).flat());
});

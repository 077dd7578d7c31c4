// Files that commit ceb5f0a wrote or read still open and run. Never change them: users cannot change theirs either.
import { cpSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { jetstreamManager } from "@nats-io/jetstream";
import { headers } from "@nats-io/transport-node";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { daqCamera, readProduct, startOcm } from "../support/daq.js";
import { inspect, range } from "../support/frames/recordings.js";
import { natsServer } from "../support/nats.js";
import { expectValidFits, need, python } from "../support/outside.js";
import { absentServer } from "./absent-server.js";
import { workerDevice } from "./nats.js";

const RELEASE = packagePath("test", "fixtures", "ceb5f0a");

/**
 * A copy of one of the release's folders, in which `stored` has become the data root. The release wrote absolute paths
 * and the cameras' addresses into its files. The fixtures have @ROOT@, @GUIDER@ and @WFS@ in their place.
 */
function copyOf(name, addresses = {}) {
  const folder = project({});
  cpSync(join(RELEASE, name), folder, { recursive: true, verbatimSymlinks: true });
  const places = { ROOT: folder, ...addresses };
  for (const file of readdirSync(join(RELEASE, name), { recursive: true }).filter((each) =>
    /\.(json|yaml)$/.test(each),
  )) {
    const text = readFileSync(join(folder, file), "utf8");
    writeFileSync(
      join(folder, file),
      text.replace(/@(ROOT|GUIDER|WFS)@/g, (_, place) => places[place]),
    );
  }
  renameSync(join(folder, "stored"), join(folder, "data"));
  return folder;
}

function expectNodes({ get }, nodes) {
  expect(Object.fromEntries(Object.keys(nodes).map((path) => [path, get(path)]))).toEqual(nodes);
}

/** The stored setups are in Finite mode, so the camera stops by itself. */
async function acquire({ call, get }) {
  expect(await call("Start", "")).toBe(0);
  await expect.poll(() => get("stat.sSubstate")).toBe("Idle");
}

it("the last setup comes back, and its dark, flat, bad pixels and reference give the right values", async () => {
  const camera = await boot(copyOf("camera"));
  expectNodes(camera, { "ctrl.nFrameTarget": 2, "pipe.wfs.slopes.threshold": 10, "notes.sObserver": "night shift" });
  expect(JSON.parse(await camera.call("setups.Diff", "last"))).toEqual([]);

  // The scene is a sky of 200, under a bias, an uneven response and one pixel that no dark can mend.
  expect(await camera.call("device.Read", "Scene")).toBe("sky");
  await acquire(camera);
  expectNodes(camera, { "pipe.raw.levels.max": 3805, "pipe.main.levels.frames": 2 });
  for (const result of ["min", "max"]) expect(camera.get(`pipe.main.levels.${result}`)).toBeCloseTo(200, 1);

  // Each spot is one column to the right of the reference's, and two rows below it.
  await camera.call("device.Write", "Scene", "tilted");
  await acquire(camera);
  expectNodes(camera, { "pipe.wfs.slopes.valid": 4, "pipe.wfs.slopes.tip": 1, "pipe.wfs.slopes.tilt": -2 });
});

it("the calibrations are valid FITS, with the scenes that they were taken of", (context) => {
  need(context, "astropy", "fitsverify");
  const stored = join(RELEASE, "camera", "stored");
  const paths = ["dark", "flat", "bad_pixels", "reference"].map((kind) =>
    join(
      stored,
      readdirSync(stored).find((name) => name.includes(`_${kind}_`)),
    ),
  );
  expectValidFits(...paths);
  const found = python(
    ".",
    `dark, flat, bad, spots = map(fits.getdata, ${JSON.stringify(paths)})
show([dark[0].tolist(), flat[0, ::4].tolist(), np.argwhere(bad).tolist(), np.argwhere(spots).tolist()])`,
  );
  const spots = [3, 11].flatMap((row) => [4, 12].map((column) => [row, column]));
  expect(found).toEqual([
    range(100, 116),
    [0.5, 1, 1, 2].map((response) => expect.closeTo(response, 3)),
    [[3, 5]],
    spots,
  ]);
});

it("a named setup loads whole, and alarm rules raise and clear their alarms", async () => {
  const camera = await boot(copyOf("camera"));
  const { call, get, set } = camera;
  camera.alarms.start();
  const alarms = ["weather.wind", "weather.clouds", "shutter"];
  const untilLevels = (...levels) => expect.poll(() => alarms.map((name) => get(`alarms.${name}`))).toEqual(levels);
  await untilLevels("NOMINAL", "NOMINAL", "NOMINAL");
  const names = JSON.parse(await call("setups.List")).map(({ name }) => name);
  expect(names.sort()).toEqual(["last", "twilight flats"]);

  expect(await call("setups.Load", "twilight flats")).toBe("OK");
  expect(JSON.parse(await call("setups.Diff", "twilight flats"))).toEqual([]);
  expect(await call("device.Read", "Scene")).toBe("flat");
  expectNodes(camera, {
    "ctrl.lrExpoTime": 0.002,
    "ctrl.nFrameTarget": 3,
    "pipe.main.cal.dark": "",
    "pipe.main.levels.win_width": 12n,
    "pipe.wfs.enabled": false,
    "pipe.wfs.slopes.threshold": 50.5,
    "pipe.raw.fits.format": "MEF",
    "notes.sObserver": "day shift",
    "notes.bIsCloudy": true,
  });

  await set("notes.lrWind", 19);
  await untilLevels("PRIO_4", "PRIO_1", "PRIO_2");
  const wind = JSON.parse(await call("alarms.List")).find(({ name }) => name === "weather.wind");
  expect(wind.description).toBe("Close the dome, now");
  // Between highOff and highOn the wind's alarm stays, while the others clear.
  await set("notes.lrWind", 16);
  await set("notes.bIsCloudy", false);
  await call("device.Write", "Scene", "sky");
  await untilLevels("PRIO_4", "NOMINAL", "NOMINAL");
  await set("notes.lrWind", 14);
  await untilLevels("NOMINAL", "NOMINAL", "NOMINAL");
});

it("an interrupted recording is recovered with its pixels, keywords, results and units", async (context) => {
  need(context, "astropy", "fitsverify");
  const folder = copyOf("camera");
  const data = join(folder, "data");
  cpSync(join(RELEASE, "recordings"), data, { recursive: true });
  await boot(folder);
  expect(readdirSync(data).filter((name) => name.startsWith("cut"))).toEqual(["cut.fits"]);

  const firsts = [0, 1000, 2000];
  const [file] = inspect([join(data, "cut.fits")]);
  expect(file).toMatchObject({ shape: [3, 16, 16], ramps: true, firsts, FRAME: [0, 1, 2], CAMTIME: [0, 0.25, 0.5] });
  expect(file).toMatchObject({ levels_min: firsts, levels_mean: firsts.map((first) => first + 127.5) });
  expect(file.header).toMatchObject({ OBJECT: "M 92", TELESCOP: "UT4", OBSERVER: "nobody", BUNIT: "adu" });
  const units = python(data, 'show({each.name: each.unit for each in fits.open("cut.fits")["FRAMES"].columns})');
  expect(units).toMatchObject({ TIME: "s", levels_min: "adu", levels_sum: "adu", CAMTIME: "s" });
});

function ocmCopy(address) {
  const cwd = copyOf("ocm", { GUIDER: address, WFS: address });
  mkdirSync(join(cwd, "outgoing"));
  return cwd;
}

it("an acquisition killed in Merging ends without its cameras, and an archived one is known", async (context) => {
  need(context, "astropy", "fitsverify");
  const cwd = ocmCopy(`opc.tcp://${await absentServer()}`);
  const ocm = await startOcm(cwd);
  const { fileId, result, ...status } = await ocm.completion("killed");
  expect(status).toMatchObject({ subState: "Completed", error: false, alerts: [] });
  expect(result).toBe(join(cwd, "data/dpm/result", `sky_${fileId}.fits`));
  expect(readFileSync(join(cwd, "outgoing", `${fileId}.fits`))).toEqual(readFileSync(result));

  const { header, names, shapes, digests } = readProduct(result);
  expect([names, shapes[0]]).toEqual([
    ["", "FRAMES", "wfs", "wfs.FRAMES"],
    [3, 16, 16],
  ]);
  const sources = join(RELEASE, "ocm/stored/dpm/in-progress/killed/sources");
  expect(digests).toEqual(
    readdirSync(sources)
      .sort()
      .flatMap((name) => readProduct(join(sources, name)).digests),
  );
  expect(header).toMatchObject({ OBJECT: "M 13", INSTRUME: "PIN", "ESO DAQ ID": "killed" });
  // The stored rules leave out TELESCOP, and rename one of the other two.
  expect(header).toMatchObject({ "ESO TEL STATE START": "Operational", "ESO INS BINX END": 1 });
  expect(header).not.toHaveProperty("TELESCOP");

  const archived = await ocm.status("done");
  expect(archived).toMatchObject({ state: "StateCompleted", subState: "Completed", error: false });
  expect(readFileSync(archived.result)).toEqual(
    readFileSync(join(RELEASE, "ocm/stored/dpm/result", basename(archived.result))),
  );
  expect(readProduct(archived.result).header).toMatchObject({ OBJECT: "M 92", "ESO DAQ ID": "done" });
  await expect.poll(() => readdirSync(join(cwd, "data/dpm/archive")).sort()).toEqual(["done", "killed"]);
});

it("an ocm.yaml with ESO's flat and ignored keys makes a new product", async (context) => {
  need(context, "astropy", "fitsverify");
  const ocm = await startOcm(ocmCopy((await daqCamera()).url));
  const { result, alerts } = await ocm.completion(await ocm.begin("guider", { nbOfFrames: 2 }, "tel"));
  const { header, shapes } = readProduct(result);
  expect([alerts, shapes[0]]).toEqual([[], [2, 16, 32]]);
  expect(header).toMatchObject({
    INSTRUME: "PIN",
    TELESCOP: "VLT",
    "ESO TEL STATE START": "Operational",
    "ESO TEL BINX END": 1,
  });
});

it("frames that wait in a JetStream stream reach a worker whole, and are acknowledged", async (context) => {
  need(context, "nats");
  const { stream, messages } = JSON.parse(readFileSync(join(RELEASE, "nats-frames.json"), "utf8"));
  const server = await natsServer();
  const manager = await jetstreamManager(await server.connect());
  await manager.streams.add(stream);
  for (const message of messages) {
    const options = { headers: headers() };
    for (const [name, value] of Object.entries(message.headers)) options.headers.append(name, value);
    await manager.jetstream().publish(message.subject, Buffer.from(message.payloadHex, "hex"), options);
  }

  const fields = `number, timeSeconds, startSeconds, exposureSeconds, cameraTimeSeconds, width, height, pixelType,
    offsetX, offsetY, binX, binY, bayerPattern, orientation`;
  const devices = [workerDevice(server.url, { width: 6, height: 4, pixel_type: "float64" })];
  const folder = project({
    "config.yaml": configOf([{ publishers: stages({ notes: "./notes.js" }) }], {}, { devices }),
    "notes.js": plugin(
      "Publisher",
      `publish: ({ ${fields}, pixels }) => note(JSON.stringify({ ${fields}, pixels: [...pixels] }))`,
    ),
  });
  const { call, get } = await boot(folder);
  await call("Start", "");
  await expect.poll(async () => (await manager.streams.info(stream.name)).state.messages).toBe(0);
  expect(get("pipe.main.notes.frames")).toBe(3);

  const upright = { reversesX: false, reversesY: false, swapsAxes: false };
  const whole = { offsetX: 0, offsetY: 0, binX: 1, binY: 1, pixelType: "uint16" };
  const cut = { offsetX: 2, offsetY: 1, binX: 2, binY: 3, pixelType: "uint16" };
  const expected = [
    { ...whole, width: 6, height: 4, bayerPattern: "RGGB", orientation: upright, pixels: range(256, 280) },
    { ...cut, width: 1, height: 2, orientation: { ...upright, swapsAxes: true }, pixels: [1623, 1635] },
    { ...whole, width: 2, height: 1, pixelType: "float64", pixels: [256, 267.5] },
  ].map((frame, number) => {
    const [timeSeconds, startSeconds] = ["Fgf-Time", "Fgf-Start"].map((name) => Number(messages[number].headers[name]));
    return { ...frame, number, timeSeconds, startSeconds, exposureSeconds: 0.002, cameraTimeSeconds: 12.5 };
  });
  expect(readFileSync(join(folder, "notes.txt"), "utf8").trim().split("\n").map(JSON.parse)).toEqual(expected);
});

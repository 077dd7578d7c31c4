// Data acquisition through daqOcmServer, with real cameras and a plain OPC UA server as its sources.
import { once } from "node:events";
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { basename, join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { readDaqSettings } from "../../src/daq/settings.js";
import { writeFits } from "../../src/fits/whole-files.js";
import { Child } from "../../src/testing/child.js";
import { project } from "../support/application.js";
import { daqCamera, ocmFolder, readProduct, startOcm, telescope } from "../support/daq.js";
import { need, scratchFolder } from "../support/outside.js";
import { expectOneLine, run } from "../support/programs.js";
import { ask, pageOf } from "../support/web.js";

const filesOf = ({ dataRoot }) => readdirSync(dataRoot).map((name) => join(dataRoot, name));
const keyword = (name, value) => ({ type: "valueKeyword", name, value });

it("the example makes a product of two cameras and a metadata source with one command", async (context) => {
  need(context, "astropy", "fitsverify");
  const cwd = project({});
  cpSync(packagePath("examples"), join(cwd, "examples"), { recursive: true });
  const example = new Child([process.execPath, "examples/observe.mjs"], {
    cwd,
    env: { ...process.env, DATAROOT: "" },
  });
  expect(await example.ended, example.stderr).toBe(0);
  expect(example.stdout).toMatch(/^\S+\/data\/dpm\/result\/TEST\.\d{4}-\d\d-\d\dT[\d:.]{12}\.fits\n$/);
  const { names, header } = readProduct(example.stdout.trim());
  expect(names).toEqual(["", "guider", "guider.FRAMES", "wfs", "wfs.FRAMES"]);
  expect(header["ESO TEL GUID FWHM END"]).toBeCloseTo(3.3, 0);
});

it("V1 gives a product with every source's pixels, tables and keywords, and ESO's workspace", async (context) => {
  need(context, "astropy", "fitsverify");
  const [guider, wfs, tel] = [await daqCamera(), await daqCamera(), await telescope()];
  const cwd = ocmFolder({ guider, wfs, tel: tel.source });
  const { server, endpoint, client, call, status, completion } = await startOcm(cwd, ["--http-port", 0]);
  await wfs.camera.call("Start");
  const properties = { keywords: [keyword("OBSERVER", "Night <shift>")] };
  expect(await call("StartDaq", "obs:1", "flat_", "guider wfs", "tel", properties)).toEqual({
    id: "obs:1",
    error: false,
  });
  expect(await call("GetActiveList")).toMatchObject([{ id: "obs:1", state: "StateAcquiring", subState: "Acquiring" }]);
  expect(await client.call("std.GetStatus")).toEqual(["Operational;Active"]);
  await expect(client.call("std.Disable")).rejects.toThrow("obs:1 is acquiring");
  expect(await call("AwaitDaqState", "obs:1", "StateMerging", "Transferring", 0.05)).toMatchObject({ timeout: true });
  expect(await call("AwaitDaqState", "obs:1", "StateAcquiring", "Starting", 30)).toMatchObject({ timeout: false });
  tel.values.Airmass[1] = 1.35;
  const ctl = (...args) => run("daq-ocm-ctl", ["-u", endpoint, ...args]);
  await ctl("daq.updatekeywords", "obs:1", "EXPTIME=9.5", `ESO OBS NAME=${"a long name ".repeat(9)}`);
  const stopped = await ctl("daq.stop", "obs:1", "--wait");

  const { fileId, result, ...rest } = await status("obs:1");
  expect([stopped.status, stopped.stdout]).toEqual([0, `${result}\n`]);
  expect(rest).toMatchObject({ state: "StateCompleted", subState: "Completed", error: false, alerts: [] });
  expect(result).toBe(join(cwd, "data", "dpm", "result", `flat_${fileId}.fits`));
  const { header, names, digests } = readProduct(result);
  expect(names).toEqual(["", "guider", "guider.FRAMES", "wfs", "wfs.FRAMES"]);
  expect(digests).toEqual([null, ...[guider, wfs].flatMap((camera) => readProduct(filesOf(camera)[0]).digests)]);
  expect(header).toMatchObject({ ARCFILE: `${fileId}.fits`, ORIGFILE: basename(result), INSTRUME: "TEST", NAXIS: 0 });
  expect(header).toMatchObject({ OBSERVER: "Night <shift>", EXPTIME: 9.5, OBJECT: "M 13 <Hercules>", TELESCOP: "UT4" });
  expect(header).toMatchObject({
    "ESO TEL AIRM START": 1.2,
    "ESO TEL AIRM END": 1.35,
    "ESO DET REC ID": `${fileId}-guider`,
  });
  expect(header["ESO OBS NAME"]).toBe("a long name ".repeat(9).trim());
  const categories = Object.keys(header).flatMap((name) => /^ESO (\w+)/.exec(name)?.[1] ?? []);
  expect([...new Set(categories)]).toEqual(["OBS", "TEL", "DET", "DAQ"]);
  // Only the camera that was started for it is stopped again.
  expect([await guider.camera.get("stat.sSubstate"), await wfs.camera.get("stat.sSubstate")]).toEqual([
    "Idle",
    "Acquisition",
  ]);

  const archived = join(cwd, "data", "dpm", "archive", "obs:1");
  expect(readdirSync(archived)).toEqual(
    expect.arrayContaining(["logs", "sources.json", "specification.json", "status.json"]),
  );
  expect(readlinkSync(join(archived, "result"))).toBe(`../../result/${basename(result)}`);
  expect(statSync(join(archived, "sources", `0_guider_${fileId}-guider.fits`)).ino).toBe(
    statSync(filesOf(guider)[0]).ino,
  );
  await expect(call("StartDaq", "obs:1", "", "guider")).rejects.toThrow("the id obs:1 has been used");
  await expect(call("AbortDaq", "obs:1")).rejects.toThrow("is Completed already");

  // A camera in Finite mode runs for as long as the acquisition needs, and a single file becomes the merge target.
  await guider.camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": 3 });
  for (const [length, frames] of [
    [{ nbOfFrames: 20 }, 20],
    [{}, 3],
  ]) {
    const { id } = await call("StartDaq", "", "", `other@${guider.url}`, "", length);
    const single = await completion(id);
    expect(single.alerts).toEqual([]);
    expect(readProduct(single.result)).toMatchObject({ names: ["", "FRAMES"], shapes: [[frames, 16, 32], [frames]] });
  }
  expect(await guider.camera.get("ctrl.nOpMode")).toBe(1);

  const page = await pageOf(server);
  const [, link] = /<td>obs:1<\/td><td>Completed<\/td><td><\/td><td><a href="([^"]+)"/.exec((await ask(page)).text);
  expect(Buffer.from(await (await fetch(page + link)).arrayBuffer()).equals(readFileSync(result))).toBe(true);
  const rival = await run("daq-ocm-server", ["-c", "ocm.yaml", "-u", 0], { cwd, isProcess: true });
  expectOneLine(rival, /another daqOcmServer uses/);
});

it("V2 takes files, keywords, rules, a merge target and receivers, and nothing outside what is configured", async (context) => {
  need(context, "astropy", "fitsverify");
  const [guider, archive, outside] = [await daqCamera(), scratchFolder(), scratchFolder()];
  for (const folder of [archive, outside])
    writeFits(join(folder, "dark.fits"), {
      width: 2,
      height: 1,
      pixels: Float32Array.of(1, 2),
      keywords: { "ESO INS TEMP1": 4, OBJECT: "dark" },
    });
  symlinkSync(outside, join(archive, "way-out"));
  const { endpoint, server, call, untilAlert, completion } = await startOcm(
    ocmFolder({ guider }, { file_folders: [archive] }),
    ["--http-port", 0],
  );
  await guider.camera.set({ "pipe.main.fits.format": "Single" });
  const keywordRules = [
    { type: "filter", selectionPatterns: ["+e INS *"] },
    { type: "transform", selectionPatterns: ["+e *"], regex: "^INS ", format: "INS2 " },
  ];
  const file = { type: "fitsFile", sourceName: "dark", location: `localhost:${archive}/dark.fits`, keywordRules };
  const specification = {
    sources: [
      { type: "fitsKeywords", sourceName: "obs", keywords: [keyword("OBJECT", "first")] },
      { type: "primaryDataSource", sourceName: "guider", keywordRules: [] },
      file,
    ],
    mergeTarget: { sourceName: "dark" },
    receivers: [{ type: "olasReceiver", path: archive }],
    nbOfFrames: 2,
  };
  writeFileSync(join(outside, "v2.json"), `\ufeff${JSON.stringify(specification)}`, "utf16le");
  const { stdout } = await run("daq-ocm-ctl", [
    "-u",
    endpoint,
    "--json",
    "daq.startv2",
    join(outside, "v2.json"),
    "--wait",
  ]);
  const { result, fileId } = JSON.parse(stdout);
  const product = readProduct(result);
  expect(product).toMatchObject({
    names: ["", "guider", "guider.FRAMES", "guider", "guider.FRAMES"],
    versions: [1, 1, 1, 2, 2],
  });
  expect(product).toMatchObject({ header: { OBJECT: "first", "ESO INS2 TEMP1": 4, NAXIS1: 2 } });
  expect(product.header).not.toHaveProperty("EXPTIME");
  expect(statSync(join(archive, `${fileId}.fits`)).ino).toBe(statSync(result).ino);

  let connections = 0;
  const decoy = createServer((socket) => socket.destroy(void connections++)).listen(0, "127.0.0.1");
  onTestFinished(() => void decoy.close());
  await once(decoy, "listening");
  const only = (source, more) => ({ sources: [{ ...file, ...source }], ...more });
  const camera = (rrUri) => ({ sources: [{ type: "primarySource", sourceName: "guider", rrUri }] });
  const rule = (fields) =>
    only({ keywordRules: [{ type: "transform", selectionPatterns: ["+*"], format: "", ...fields }] });
  const refusals = [
    [only({}, { id: "../up" }), /id cannot be/],
    [only({}, { filePrefix: "a/b" }), /filePrefix cannot be/],
    [only({ sourceName: "../x" }), /sourceName cannot be/],
    [only({ location: `${outside}/dark.fits` }), /source dark: .* is not inside the data root/],
    [only({ location: `${archive}/../${basename(outside)}/dark.fits` }), /is not inside/],
    [only({ location: `${archive}/way-out/dark.fits` }), /is not inside/],
    [only({ location: `elsewhere.invalid:${archive}/dark.fits` }), /elsewhere.invalid is another host/],
    [only({}, { receivers: [{ type: "olasReceiver", path: outside }] }), /is not inside/],
    [only({}, { mergeTarget: { sourceName: "other" } }), /merge target other is no/],
    [camera("opc.tcp://camera.invalid:4840"), /neither on loopback nor in the configuration/],
    [camera(`opc.tcp://camera.invalid@127.0.0.1:${decoy.address().port}`), /looks like opc.tcp/],
    [camera(`http://127.0.0.1:${decoy.address().port}`), /looks like opc.tcp/],
    [rule({ regex: "(a{100}){10}" }), /unfolds to more than/],
    [rule({ regex: "(a" }), /the regex "\(a"/],
    [rule({ regex: "a", selectionPatterns: Array(500).fill("+*") }), /500 rules and patterns/],
    [{ sources: [file, file] }, /its name is used twice/],
    [`{"sources": ${"[".repeat(200)}${"]".repeat(200)}}`, /nested more than/],
    [" ".repeat(300_000), /longer than/],
  ];
  for (const [given, reason] of refusals)
    await expect(call("StartDaqV2", given), String(reason)).rejects.toThrow(reason);
  await expect(call("GetDaqStatus", "../archive")).rejects.toThrow("there is no acquisition");
  expect([await call("GetActiveList"), connections]).toEqual([[], 0]);

  // A location that leads outside only later is refused then, and the name of a file stays text on the page.
  const late = join(archive, "<late>");
  const { id } = await call("StartDaqV2", only({ location: `${late}/dark.fits` }));
  expect(await untilAlert(id, /cannot collect .* no such file/)).toMatchObject({
    subState: "Collecting",
    error: true,
    waiting: true,
  });
  expect((await ask(await pageOf(server))).text).toContain("&lt;late&gt;/dark.fits");
  symlinkSync(outside, late);
  await call("RetryMergeDaq", id);
  await untilAlert(id, /is not inside/);
  expect(await call("AbortDaq", id)).toMatchObject({ id });
  expect(await completion(id)).toMatchObject({ subState: "Aborted", result: "" });
  expect(existsSync(join(outside, "dark.fits"))).toBe(true);
});

it("acquisitions run side by side, never share a camera, and leave other people's recordings alone", async (context) => {
  need(context, "astropy", "fitsverify");
  const [one, two] = [await daqCamera(), await daqCamera()];
  const { begin, call, completion, untilAlert } = await startOcm(ocmFolder({ one, two }));
  const [first, second] = await Promise.all([begin("one"), begin("two")]);
  await expect(begin(`again@${one.url.replace("127.0.0.1", "localhost")}`)).rejects.toThrow(`${first} has its camera`);
  await call("AbortDaq", first);
  expect([filesOf(one), await one.camera.get("stat.sSubstate")]).toEqual([[], "Idle"]);
  await call("StopDaq", second);
  expect((await completion(second)).subState).toBe("Completed");

  // Somebody records from one of two cameras, so the other is taken back.
  await one.camera.call("Start");
  await one.rec("RecStart", '{"id": "theirs"}');
  await expect(begin("two one")).rejects.toThrow(/the source one cannot start: .*theirs is still active/);
  expect([(await two.rec("RecStatus", "")).status, await two.camera.get("stat.sSubstate")]).toEqual([
    "Aborted",
    "Idle",
  ]);
  expect([filesOf(two).length, await call("GetActiveList")]).toEqual([1, []]);
  expect((await one.rec("RecStop", "theirs")).status).toBe("Stopped");

  // Somebody ends our recording and begins their own, which our abort must not touch.
  const third = await begin("one two");
  await expect.poll(async () => (await one.rec("RecStatus", "")).framesProcessed).toBeGreaterThan(0);
  await one.rec("RecStop");
  await one.rec("RecStart", '{"id": "later"}');
  await untilAlert(third, /one has ended early/);
  await call("AbortDaq", third);
  expect(await one.rec("RecStatus", "")).toMatchObject({ id: "later", status: "Active" });
  expect(
    filesOf(one)
      .map((path) => basename(path))
      .filter((name) => !/^(theirs|later)\./.test(name)),
  ).toEqual([]);
  await expect(one.rec("RecStop", "unknown")).rejects.toThrow("there is no recording unknown");
  expect(await one.rec("RecWait", '{"id": "theirs"}')).toMatchObject({
    status: "Success",
    recStatus: { id: "theirs" },
  });
});

it("a configuration loads in ESO's flat form too, and a mistake in one is given its line", () => {
  const read = (text) => readDaqSettings(join(project({ "ocm.yaml": text }), "ocm.yaml"));
  const flat = 'cfg.instrument_id: "TEST"\ncfg.dataroot: "/out"\ncfg.sm.scxml: x\ncfg.db.timeout_sec: 2\n';
  const settings = read(`${flat}cfg.sources.cam.url: OPC.TCP://Host/\n`);
  expect(settings).toMatchObject({
    instrument: "TEST",
    dataRoot: "/out",
    notices: [expect.stringContaining("sm, db")],
  });
  expect(settings.sources.get("cam").url).toBe("opc.tcp://host:4840");
  const source = (block) => `cfg:\n  instrument_id: T\n  sources:\n    cam:\n      url: opc.tcp://h\n      ${block}\n`;
  const mistakes = {
    [`${flat}cfg.datarot: x`]: /:5: unknown key "datarot"; the nearest is "dataroot"/,
    "cfg: { dataroot: x }": /:1: instrument_id is missing/,
    [source("user: me")]: /:6: logging in needs the source's server_cert/,
    [source("keywords: { A: { from: Airmass } }")]: /:6: "Airmass" is no node id/,
    [source("keywords: { NAXIS: 2 }")]: /:6: .*NAXIS is reserved/,
    [source("http_url: http://h\n      user: me\n      server_cert: ocm.yaml")]: /:6: .*only over https/,
  };
  for (const [text, reason] of Object.entries(mistakes)) expect(() => read(text)).toThrow(reason);
});

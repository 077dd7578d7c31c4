// Data acquisition when the server, a source, the disk or the network fails.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { daqCamera, ocmFolder, readProduct, startOcm, telescope } from "../support/daq.js";
import { connectHosts, createHost } from "../support/namespaces.js";
import { expectValidFits, makeCertificate, need, scratchFolder } from "../support/outside.js";
import { endpointOf, run, start } from "../support/programs.js";

const dyingAt = (DIE_AT) => ({
  isProcess: true,
  env: {
    ...process.env,
    DIE_AT,
    NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${packagePath("test", "support", "die-at.cjs")}`,
  },
});
const resultsIn = (cwd) => readdirSync(join(cwd, "data/dpm/result")).map((name) => join(cwd, "data/dpm/result", name));

function mountTmpfs(folder, size) {
  mkdirSync(folder, { recursive: true });
  execFileSync("mount", ["-t", "tmpfs", "-o", `size=${size}`, "none", folder]);
  onTestFinished(() => void execFileSync("umount", ["-l", folder]));
}

it("killed in every substate in turn, the server goes on and makes the same product", async (context) => {
  need(context, "astropy", "fitsverify");
  const [guider, wfs, tel, receiver] = [await daqCamera(), await daqCamera(), await telescope(), scratchFolder()];
  const cwd = ocmFolder({ guider, wfs, tel: tel.source }, { file_folders: [receiver] });
  const specification = {
    sources: [
      ...["guider", "wfs"].map((sourceName) => ({ type: "primarySource", sourceName })),
      { type: "metadataSource", sourceName: "tel" },
    ],
    receivers: [{ type: "olasReceiver", path: receiver }],
    nbOfFrames: 30,
  };
  const first = await startOcm(cwd, [], dyingAt("^NotStarted"));
  first.call("StartDaqV2", { id: "killed", ...specification }).catch(() => {});
  expect(await first.server.ended).toBe("SIGKILL");
  const substates = ["Starting 1", "Acquiring", "Stopping", "Stopped", "NotScheduled", "Scheduled", "Collecting"];
  const points = [
    ...substates.map((name) => `^${name}`),
    "local$",
    "^Merging",
    "result/TEST",
    "^Releasing",
    "^Completed",
  ];
  for (const point of points) {
    const server = start("daq-ocm-server", ["-c", "ocm.yaml", "-u", 0], { cwd, ...dyingAt(point) });
    expect(await server.ended, point).toBe("SIGKILL");
    expectValidFits(...resultsIn(cwd));
  }

  const { call, completion } = await startOcm(cwd);
  const killed = await completion("killed");
  expect(killed).toMatchObject({ subState: "Completed", error: false });
  expect([resultsIn(cwd), readdirSync(receiver)]).toEqual([[killed.result], [`${killed.fileId}.fits`]]);
  expect(readdirSync(join(cwd, "data/dpm/in-progress"))).toEqual([]);
  for (const { dataRoot, camera } of [guider, wfs])
    expect([readdirSync(dataRoot).length, await camera.get("stat.sSubstate")]).toEqual([1, "Idle"]);
  const [product, undisturbed] = [killed, await completion((await call("StartDaqV2", specification)).id)].map(
    ({ result }) => readProduct(result),
  );
  expect([product.names, product.shapes]).toEqual([undisturbed.names, undisturbed.shapes]);
  expect([product.digests[1], product.digests[3]]).toEqual([undisturbed.digests[1], undisturbed.digests[3]]);
  expect(Object.keys(product.header)).toEqual(Object.keys(undisturbed.header));
}, 360_000);

it("killed while it aborts, it finishes that, and it never overwrites a product", async (context) => {
  need(context, "astropy", "fitsverify");
  const guider = await daqCamera();
  const cwd = ocmFolder({ guider });
  const first = await startOcm(cwd, [], dyingAt("^Aborting"));
  const aborted = await first.begin("guider");
  first.call("AbortDaq", aborted).catch(() => {});
  expect(await first.server.ended).toBe("SIGKILL");
  mkdirSync(join(cwd, "data/dpm/in-progress/damaged"));
  writeFileSync(join(cwd, "data/dpm/in-progress/damaged/status.json"), "{");

  const { begin, call, client, completion, untilAlert } = await startOcm(cwd);
  expect((await completion(aborted)).subState).toBe("Aborted");
  expect([readdirSync(guider.dataRoot), await guider.camera.get("stat.sSubstate")]).toEqual([[], "Idle"]);
  await expect.poll(async () => String(await client.call("alarms.List"))).toContain("damaged/status.json");

  const id = await begin("guider");
  const taken = join(cwd, "data/dpm/result", `${id}.fits`);
  writeFileSync(taken, "somebody's");
  await expect.poll(async () => (await guider.rec("RecStatus", "")).framesProcessed).toBeGreaterThan(0);
  await call("StopDaq", id);
  expect(await untilAlert(id, /exists already/)).toMatchObject({ subState: "Merging", result: "" });
  expect(readFileSync(taken, "utf8")).toBe("somebody's");
  rmSync(taken);
  await call("RetryMergeDaq", id);
  expect(readProduct((await completion(id)).result).names).toEqual(["", "FRAMES"]);
});

it("daq_error clears once a status that could not be read is removed or mended, and a mended one goes on", async () => {
  const cwd = ocmFolder({ guider: await daqCamera() });
  const first = await startOcm(cwd);
  const id = await first.begin("guider");
  await first.server.stop();
  const pathOf = (name) => join(cwd, "data/dpm/in-progress", name, "status.json");
  const whole = readFileSync(pathOf(id));
  mkdirSync(join(pathOf("stray"), ".."));
  for (const name of [id, "stray"]) writeFileSync(pathOf(name), "{");

  const { client, call, completion } = await startOcm(cwd);
  const alarm = () => expect.poll(() => client.get("alarms.daq_error"));
  await alarm().toBe("PRIO_3");
  writeFileSync(pathOf(id), whole);
  await expect.poll(() => client.get("stat.nActiveDaqs")).toBe(1);
  await alarm().toBe("PRIO_3");
  rmSync(join(pathOf("stray"), ".."), { recursive: true });
  await alarm().toBe("NOMINAL");
  await call("StopDaq", id);
  expect((await completion(id)).subState).toBe("Completed");
});

it("sources that are absent, hang, die or lose frames are named, and a forced stop keeps the rest", async (context) => {
  need(context, "astropy", "fitsverify");
  const [wfs, guider, tel] = await Promise.all([daqCamera({ isProcess: true }), daqCamera(), telescope()]);
  tel.source.keywords["ESO TEL WIND"] = { from: "ns=2;s=Wind" };
  const absent = { url: `opc.tcp://127.0.0.1:${await freeUdpPort()}` };
  const cwd = ocmFolder({ guider, wfs, absent, tel: tel.source }, { source_timeout: 3 });
  const { endpoint, begin, call, status, completion, untilAlert } = await startOcm(cwd);
  await expect(begin("guider absent")).rejects.toThrow(/the source absent cannot start: .*nothing listens/);
  await expect(begin(`guider plain@${tel.source.url}`)).rejects.toThrow(
    /the source plain cannot start: .*no ENVision camera/,
  );

  const hung = await begin("guider wfs");
  wfs.simulator.signal("SIGSTOP");
  await expect(call("AbortDaq", hung)).rejects.toThrow(/the source wfs cannot abort.*no answer came within 3 s/);
  expect(await status(hung)).toMatchObject({ subState: "Aborting", error: true, waiting: true });
  wfs.simulator.signal("SIGCONT");
  await call("AbortDaq", hung);
  expect([readdirSync(wfs.dataRoot), readdirSync(guider.dataRoot)]).toEqual([[], []]);

  await guider.camera.call("device.Write", "lose_every", "5");
  const id = await begin("guider wfs", {}, "tel");
  expect((await untilAlert(id, /guider lacks 0 skipped and \d+ lost frames/)).error).toBe(false);
  await wfs.camera.call("Stop");
  await untilAlert(id, /wfs has failed: no frames reach/);
  await wfs.camera.call("Start");
  await expect.poll(async () => (await status(id)).error).toBe(false);
  await Promise.all([wfs.simulator.stop("SIGKILL"), tel.close()]);
  await untilAlert(id, /the source tel has failed/);
  expect(await untilAlert(id, /the source wfs has failed/)).toMatchObject({ subState: "Acquiring", error: true });
  expect(await call("StopDaq", id)).toEqual({ id, error: true });
  expect(await status(id)).toMatchObject({ subState: "Stopping", waiting: true });

  const forced = await run("daq-ocm-ctl", ["-u", endpoint, "daq.forcestop", id, "--wait"]);
  expect([forced.status, forced.stdout]).toEqual([1, `${(await completion(id)).result}\n`]);
  expect(forced.stderr).toMatch(
    /ESO TEL WIND is left out.*BadNodeIdUnknown.*wfs has failed.*lacks some of its sources/s,
  );
  const { header, names, comments } = readProduct(forced.stdout.trim());
  expect(names).toEqual(["", "guider", "guider.FRAMES"]);
  expect(header).toMatchObject({ "ESO DAQ MISSING": "wfs tel", "ESO TEL AIRM START": 1.2 });
  expect([header["ESO DAQ MISSING FRAMES"] > 0, comments]).toEqual([true, expect.stringContaining("Missing from wfs")]);
});

it("a camera that somebody stops or pauses is named in the header, also in Finite mode", async (context) => {
  need(context, "astropy", "fitsverify");
  const guider = await daqCamera();
  const { begin, call, completion, untilAlert } = await startOcm(ocmFolder({ guider }));
  const interrupt = async (properties, action) => {
    const id = await begin("guider", { awaitInterval: 0.1, ...properties });
    await expect.poll(async () => (await guider.rec("RecStatus", "")).framesProcessed).toBeGreaterThan(0);
    await action(id);
    const { error, result } = await completion(id);
    return [error, readProduct(result).header["ESO DAQ MISSING"]];
  };
  expect(await interrupt({ seconds: 600 }, () => guider.rec("RecStop"))).toEqual([true, "guider"]);
  const pause = async (id) => {
    await guider.rec("RecPause");
    await untilAlert(id, /guider: its recording got no frames for a time \(paused\)/);
    await guider.rec("RecContinue");
    await call("StopDaq", id);
  };
  expect(await interrupt({}, pause)).toEqual([false, "guider"]);
  await guider.camera.set({ "ctrl.nOpMode": 1, "ctrl.nFrameTarget": 100_000 });
  const stopEarly = async (id) => {
    await guider.camera.call("Stop");
    expect((await untilAlert(id, /guider has failed: no frames reach/)).subState).toBe("Acquiring");
    await call("StopDaq", id);
  };
  expect((await interrupt({}, stopEarly))[1]).toBe("guider");
  await guider.camera.set({ "ctrl.nFrameTarget": 5 });
  expect(await interrupt({}, () => {})).toEqual([false, undefined]);
});

it("a file that was written over is not taken, and a forced stop gives up a source or a receiver", async (context) => {
  need(context, "astropy", "fitsverify");
  const [guider, wfs, kept] = [await daqCamera(), await daqCamera(), scratchFolder()];
  const gone = join(kept, "gone");
  mkdirSync(gone);
  await wfs.camera.set({ "pipe.main.fits.basename": "same", "pipe.main.fits.overwrite": true });
  const cwd = ocmFolder({ guider, wfs }, { file_folders: [kept] });
  const first = await startOcm(cwd, [], dyingAt("^Acquiring"));
  const specification = {
    id: "late",
    sources: ["wfs", "guider"].map((sourceName) => ({ type: "primarySource", sourceName })),
    receivers: [gone, kept].map((path) => ({ type: "olasReceiver", path })),
    nbOfFrames: 10,
  };
  first.call("StartDaqV2", specification).catch(() => {});
  await first.server.ended;
  const ours = (await wfs.rec("RecWait", '{"timeout": 20}')).recStatus;
  await wfs.rec("RecStart", '{"nbOfFrames": 2}');
  expect((await wfs.rec("RecWait", '{"timeout": 20}')).recStatus.dpFiles).toEqual(ours.dpFiles);
  rmSync(gone, { recursive: true });

  const { call, completion, untilAlert } = await startOcm(cwd);
  expect((await untilAlert("late", /of wfs: a later recording has written over it/)).subState).toBe("Collecting");
  await call("ForceStopDaq", "late");
  const { subState, fileId } = await untilAlert("late", new RegExp(gone));
  expect([subState, readdirSync(kept)]).toEqual(["Releasing", [`${fileId}.fits`]]);
  await call("ForceStopDaq", "late");
  const { result, error } = await completion("late");
  const { names, header } = readProduct(result);
  expect([error, names, header["ESO DAQ MISSING"]]).toEqual([true, ["", "guider", "guider.FRAMES"], "wfs"]);
});

it("on a full disk it waits with an alert, leaves nothing half written, and finishes at a retry", async (context) => {
  need(context, "astropy", "fitsverify", "mounts");
  const guider = await daqCamera();
  await guider.camera.set({ "ctrl.nWidth": 512, "ctrl.nHeight": 512 });
  const cwd = ocmFolder({ guider });
  mountTmpfs(join(cwd, "data"), "12m");
  const { begin, call, completion, untilAlert } = await startOcm(cwd);
  // The camera waits with its frames until the disk is full.
  await guider.camera.call("device.Write", "stall", "600");
  const id = await begin("guider", { nbOfFrames: 8 });
  expect(() => writeFileSync(join(cwd, "data", "filler"), Buffer.alloc(13e6))).toThrow("ENOSPC");
  await guider.camera.call("device.Write", "stall", "0");
  expect(await untilAlert(id, /cannot collect .* no space left/)).toMatchObject({
    subState: "Collecting",
    waiting: true,
  });
  writeFileSync(join(cwd, "data", "filler"), Buffer.alloc(6e6));
  await call("RetryMergeDaq", id);
  expect(await untilAlert(id, /cannot write the product: no space left/)).toMatchObject({ subState: "Merging" });
  expect(resultsIn(cwd)).toEqual([]);
  rmSync(join(cwd, "data", "filler"));
  await call("RetryMergeDaq", id);
  const done = await completion(id);
  expect([done.alerts, readProduct(done.result).shapes[0]]).toEqual([[], [8, 512, 512]]);
});

it("a file that is not the very one comes over HTTP, which resumes, and is checked", async (context) => {
  need(context, "astropy", "fitsverify", "mounts");
  const dataRoot = scratchFolder();
  // The camera has a data root of its own, under a path that is another folder for the server.
  const prefix = ["unshare", "-m", "sh", "-c", `mount -t tmpfs none ${dataRoot} && exec "$@"`, "sh"];
  const camera = start("fgf-sim", ["-u", 0, "-p", await freeUdpPort(), "--http-port", 0, "--dataroot", dataRoot], {
    prefix,
  });
  const [, url, page] = await camera.waitFor(/ready at (\S+) and (\S+)/);
  let mode = "refuse";
  const ranges = [];
  const relay = createServer((asked, reply) => {
    if (mode === "refuse") return reply.writeHead(404).end();
    ranges.push(asked.headers.range);
    request(new URL(asked.url, page), { headers: { range: asked.headers.range } }, async (answer) => {
      const body = Buffer.concat(await answer.toArray());
      if (mode === "damage") body[body.length >> 1] ^= 1;
      reply.writeHead(answer.statusCode, answer.headers);
      if (mode === "break" && body.length > 400_000) reply.write(body.subarray(0, 400_000), () => reply.socket.end());
      else reply.end(body);
    }).end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void relay.close());
  await once(relay, "listening");
  const cwd = ocmFolder({ far: { url, http_url: `http://127.0.0.1:${relay.address().port}` } });
  const { begin, call, completion, untilAlert } = await startOcm(cwd);
  const id = await begin("far", { nbOfFrames: 3 });
  await untilAlert(id, /cannot collect .* of far: .* answers 404/);

  const real = join("/proc", String(camera.pid), "root", dataRoot, `${id}-far.fits`);
  const impostor = readFileSync(real);
  impostor[impostor.length >> 1] ^= 1;
  writeFileSync(join(dataRoot, `${id}-far.fits`), impostor);
  mode = "damage";
  await call("RetryMergeDaq", id);
  expect(await untilAlert(id, /do not match their checksum/)).toMatchObject({ subState: "Collecting" });
  [mode, ranges.length] = ["break", 0];
  await call("RetryMergeDaq", id);
  const { result, alerts } = await completion(id);
  expect(alerts).toEqual([]);
  expect(readProduct(result).digests).toEqual(readProduct(real).digests);
  expect([ranges.length > 2, ranges[0], ranges[1]]).toEqual([true, "bytes=0-", expect.stringMatching(/^bytes=[1-9]/)]);
  expect(readFileSync(join(dataRoot, `${id}-far.fits`)).equals(impostor)).toBe(true);
});

it("a camera on another host, with users, TLS and a data root of its own, gives its frames", async (context) => {
  need(context, "astropy", "fitsverify", "namespaces", "mounts", "openssl");
  const [far, near, cwd, dataRoot] = [createHost(), createHost(), scratchFolder(), scratchFolder()];
  connectHosts([far, near], "eth0", "10.77.0");
  makeCertificate(cwd);
  writeFileSync(join(cwd, "password"), "a long secret\n");
  await run("fgf-users", ["add", "users.yaml", "ocm", "--role", "operator", "--password-file", "password"], { cwd });
  const exposure = ["--ua-host", "10.77.0.1", "--http-host", "10.77.0.1", "--http-port", 8443, "--dataroot", dataRoot];
  const security = ["--users", "users.yaml", "--pki", "pki", "--tls-cert", "cert.pem", "--tls-key", "key.pem"];
  const prefix = [...far.prefix, "sh", "-c", `mount -t tmpfs none ${dataRoot} && exec "$@"`, "sh"];
  const url = await endpointOf(start("fgf-sim", [...exposure, ...security], { cwd, prefix }));
  const login = { user: "ocm", password_file: "password", server_cert: "pki/own/certs/certificate.pem" };
  ocmFolder({ far: { url, ...login, http_url: "https://10.77.0.1:8443", http_cert: "cert.pem" } }, {}, cwd);
  await endpointOf(start("daq-ocm-server", ["-c", "ocm.yaml"], { cwd, prefix: near.prefix }));

  const { status, stdout, stderr } = await run("daq-ocm-ctl", ["daq.start", "far", "--frames", 4, "--wait"], {
    prefix: near.prefix,
  });
  expect(status, stderr).toBe(0);
  expect([readProduct(stdout.trim()).shapes[0], readdirSync(dataRoot)]).toEqual([[4, 512, 512], []]);
});

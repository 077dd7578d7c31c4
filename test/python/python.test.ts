// The Python package against the real programs.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { packagePath, VERSION } from "../../src/base/package.js";
import { PIXEL_TYPE_NAMES } from "../../src/base/pixels.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { findPython } from "../../src/testing/python.js";
import { configOf, plugin, project, stages } from "../support/application.js";
import { expectValidFits, makeCertificate, need, scratchFolder } from "../support/outside.js";
import { run, start } from "../support/programs.js";
import { pythonShell } from "../support/python-shell.js";
import { pageOf } from "../support/web.js";

async function shell(context, env) {
  need(context, "numpy");
  const python = pythonShell(env);
  await python("import itertools, math, os, time, warnings\nfrom envision_fgf import *");
  return python;
}

const serve = (cwd, ...flags) =>
  pageOf(start("ccf-ctrl", ["-c", "config.yaml", "-u", 0, "--http-port", 0, ...flags], { cwd }));

it("pip installs the package, and the guide's script plots the star with it", async (context) => {
  need(context, "numpy", "pip", "matplotlib");
  const port = await freeUdpPort();
  const cwd = project({
    "config.yaml": readFileSync(packagePath("examples", "guider.yaml"), "utf8").replace("59000", port),
  });
  const page = serve(cwd);
  cpSync(packagePath("python"), join(cwd, "python"), { recursive: true });
  const offline = ["--no-index", "--no-deps", "--no-build-isolation", "--quiet", "--root-user-action=ignore"];
  execFileSync(
    findPython("setuptools, wheel, pip"),
    ["-m", "pip", "install", ...offline, "--target=site", "./python"],
    { cwd },
  );
  expect(readdirSync(join(cwd, "site"))).toEqual(["envision_fgf", `envision_fgf-${VERSION}.dist-info`]);
  expect(readdirSync(join(cwd, "site", "envision_fgf"))).toContain("py.typed");

  const [, script] = /```python\n(.*?)```/s.exec(readFileSync(packagePath("docs", "guides", "python.md"), "utf8"));
  const python = pythonShell({ PYTHONPATH: join(cwd, "site"), MPLBACKEND: "agg", MPLCONFIGDIR: cwd });
  await python(`import io, os, sys; os.chdir("${cwd}"); printed = io.StringIO(); print = printed.write`);
  await python(script.replace("http://127.0.0.1:8080", await page).replace("59000", port));
  expect(await python("show(printed.getvalue())")).toMatch(/^the star is at \(\d+\.\d, \d+\.\d\), and \d+ frames/);
  expect(readFileSync(join(cwd, "star.png")).toString("latin1", 1, 4)).toBe("PNG");
});

it("Camera logs in over TLS, sets, calls, records and downloads, and its errors carry the reason", async (context) => {
  need(context, "openssl", "fitsverify");
  const python = await shell(context, { FGF_PASSWORD: "pässword 1", https_proxy: "http://127.0.0.1:1" });
  const pipeline = { recipes: stages({ star: "guide" }), publishers: stages({ fits: "fits" }) };
  const cwd = project({ "config.yaml": configOf([pipeline], { expo: { time: 0.001, frame_rate: 200 } }) });
  makeCertificate(cwd);
  const env = { ...process.env, FGF_PASSWORD: "pässword 1" };
  await run("fgf-users", ["add", "users.yaml", "driver", "--role", "operator"], { cwd, env });
  const page = await serve(cwd, "--users", "users.yaml", "--tls-cert", "cert.pem", "--tls-key", "key.pem");

  await python(`os.chdir("${cwd}"); camera = Camera("${page}", user="driver", ca_file="cert.pem")`);
  const refusals = {
    [`Camera("${page}", user="driver").get("stat")`]: /Unreachable: .* is not trusted .*ca_file/,
    [`Camera("${page}", user="driver", password="no", ca_file="cert.pem").get("stat")`]:
      /Refused: the user or the pass/,
    'Camera("http://camera.invalid", user="driver")': /only over https/,
    'Camera("opc.tcp://127.0.0.1:4840")': /--http-port/,
    [`Camera("127.0.0.1:${await freeUdpPort()}").get("stat")`]: /Unreachable: no answer from/,
    'camera.set({"ctrl.nWidth": 99})': /Refused: ctrl.nWidth: 99 is more than the chip's 32/,
    'camera.get("ctrl.nWidht")': /Refused: there is no ctrl.nWidht to read.*ctrl.nWidth/,
    "camera.record(frames=3)": /Refused: no frames would come.*call Start/,
  };
  for (const [code, reason] of Object.entries(refusals)) await expect(python(code), code).rejects.toThrow(reason);

  await python('camera.set({"ctrl.nWidth": np.int64(16), "ctrl.lrExpoTime": np.float64(0.002)}); camera.call("Start")');
  await expect(python('camera.call("Start")')).rejects.toThrow("Refused: Start: not possible in the state");
  expect(
    await python('show([camera.get("ctrl")["ctrl.nWidth"], math.isnan(camera.get("pipe.main.star.lock_x"))])'),
  ).toEqual([16, true]);

  const keywords = '{"OBJECT": "M 13", "ESO OBS TPLNO": np.int32(2)}';
  const [fetched] = await python(`show(camera.record(frames=5, keywords=${keywords}, download_to="got"))`);
  const file = readFileSync(join(cwd, fetched));
  expectValidFits(join(cwd, fetched));
  expect(file).toEqual(readFileSync(join(cwd, fetched.replace("got", "data"))));
  expect(file.toString("latin1", 0, 20_000)).toMatch(/NAXIS3 += +5.*OBJECT += 'M 13.*ESO OBS TPLNO += +2/);
  await expect(python(`camera.download("${fetched.slice(4)}", "got")`)).rejects.toThrow("exists already");

  // A relay that breaks each connection after a few kilobytes.
  let connections = 0;
  const relay = createServer((near) => {
    const far = connect(new URL(page).port, "127.0.0.1");
    connections++;
    for (const socket of [near, far]) socket.on("error", () => {}).on("close", () => [near.end(), far.destroy()]);
    near.pipe(far).on("data", (chunk) => (far.bytesRead > 150_000 ? far.destroy() : near.write(chunk)));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void relay.close());
  await once(relay, "listening");
  await python('camera.call("Stop"); camera.set({"ctrl.lrFrameRate": 500, "ctrl.nWidth": 32}); camera.call("Start")');
  const [long] = await python("show(camera.record(300))");
  const relayed = `Camera("https://127.0.0.1:${relay.address().port}", user="driver", ca_file="cert.pem")`;
  const resumed = await python(`show(${relayed}.download(os.path.basename("${long}")))`);
  expect(readFileSync(join(cwd, resumed)).equals(readFileSync(long))).toBe(true);
  expect(connections).toBeGreaterThan(2);

  await python('camera.call("Stop"); camera.set({"ctrl.nOpMode": 1, "ctrl.nFrameTarget": 1500}); camera.call("Start")');
  await expect(python("camera.record(5000)")).rejects.toThrow(/RecordingFailed: the recording is Stopped after \d+/);
});

it("snapshot, receive and attach give the same pixels, number and time for every type", async (context) => {
  need(context, "linux");
  const [python, shared] = [await shell(context), scratchFolder()];
  const ports = await python(`streams = [receive(0, timeout=30) for _ in range(8)]; show([s.port for s in streams])`);
  const make = (type) =>
    plugin(
      "Recipe",
      `outputShape: () => ({ width: 300, height: 2, pixelType: "${type}" }),
      process({ number }, { createOutput }) {
        createOutput(300, 2, "${type}").pixels.set(Array.from({ length: 600 }, (_, index) => index - 100 + number));
      }`,
    );
  const pipelines = PIXEL_TYPE_NAMES.map((type) => ({
    pipeline: type,
    workers: 0,
    recipes: stages({ make: `./${type}.js` }),
    publishers: stages({ rtms: "rtms", shm: "shm", live: "live" }),
  }));
  const dcs = PIXEL_TYPE_NAMES.map((type, index) => [
    type,
    { rtms: { port: ports[index], mtu: 500, checksum: true }, shm: { folder: shared, name: type, depth: 4 } },
  ]);
  const files = Object.fromEntries(PIXEL_TYPE_NAMES.map((type) => [`${type}.js`, make(type)]));
  const page = await serve(project({ ...files, "config.yaml": configOf(pipelines, Object.fromEntries(dcs)) }));
  const seen = await python(`camera, types, seen = Camera("${page}"), ${JSON.stringify(PIXEL_TYPE_NAMES)}, []
rings = [attach(name, folder="${shared}", timeout=30) for name in types]
camera.set({"ctrl.nOpMode": 1, "ctrl.nFrameTarget": 3}); camera.call("Start")
while camera.get("stat.sSubstate") != "Idle": time.sleep(0.01)
for name, stream, ring in zip(types, streams, rings):
    frames = [list(itertools.islice(source, 3))[-1] for source in (stream, ring)] + [camera.snapshot(name + ".live")]
    wanted = (np.arange(600) - 98).astype(name).reshape(2, 300)
    seen += [[str(f.pixels.dtype), f.number, np.array_equal(f, wanted), abs(f.time - frames[0].time) < 1e-3] for f in frames]
    assert abs(frames[0].time - time.time()) < 30 and stream.losses == ring.losses == Losses()
show(seen)`);
  expect(seen).toEqual(PIXEL_TYPE_NAMES.flatMap((type) => Array(3).fill([type, 2, true, true])));
});

it("receive yields only whole frames, and counts the rest", async (context) => {
  const python = await shell(context);
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void socket.close());
  await once(socket, "listening");
  const packets = [];
  socket.on("message", (packet) => packets.push(packet));
  const out = { port: socket.address().port, mtu: 1000, checksum: true };
  const page = await serve(
    project({ "config.yaml": configOf([{ publishers: stages({ out: "rtms" }) }], { main: { out } }) }),
  );
  await python(
    `camera = Camera("${page}"); camera.set({"ctrl.nOpMode": 1, "ctrl.nFrameTarget": 10}); camera.call("Start")`,
  );
  await expect.poll(() => packets.length).toBe(40);

  const port = await python("stream = receive(0, timeout=1.5); show(stream.port)");
  const frame = (number) => packets.slice(4 * number, 4 * number + 4);
  const damaged = frame(6).map((packet, index) => (index === 1 ? Buffer.from(packet).fill(7, 60, 70) : packet));
  const sent = [
    ...[frame(0).slice(2), frame(1).toReversed(), frame(1), frame(3), frame(2), frame(4).slice(0, 3), damaged],
    ...[Buffer.from("noise"), frame(7)[0].subarray(0, 50), frame(8), frame(9).slice(1)],
  ];
  for (const packet of sent.flat()) await new Promise((resolve) => socket.send(packet, port, "127.0.0.1", resolve));
  expect(
    await python(`numbers = []
with warnings.catch_warnings(record=True) as caught:
    try:
        for frame in stream: numbers.append(frame.number)
    except TimeoutError:
        show([numbers, vars(stream.losses), [each.category.__name__ for each in caught]])`),
  ).toEqual([[1, 3, 2, 8], { missed: 2, incomplete: 3, bad_packets: 3, other_packets: 0 }, ["FramesMissing"]]);
  await expect(python("receive(stream.port)")).rejects.toThrow(/BadStream: cannot receive on .* in use/);
});

it("attach passes no torn frame, counts those that it missed, follows a new file and names a damaged one", async (context) => {
  need(context, "linux");
  const [python, writer, path] = [await shell(context), pythonShell(), join(scratchFolder(), "cam.im.shm")];
  await writer(`import milk, time; writer = milk.Writer("${path}", 512, 512, "i4")`);
  await python(`warnings.simplefilter("ignore"); stream = attach("${path}", timeout=30)`);
  const reading = python(`count = 0
for frame in stream:
    count += 1
    assert frame.pixels.min() == frame.pixels.max() == frame.number
    if frame.number == 1999: break
show([count, stream.losses.missed])`);
  await writer("for value in range(2000): writer.write(value); value % 3 or time.sleep(value % 7 * 1e-4)");
  const [count, missed] = await reading;
  expect([count > 10, count + missed]).toEqual([true, 2000]);

  const next = python("frame = next(stream); show([frame.number, frame.pixels.tolist()])");
  await writer(`writer = milk.Writer("${path}", 2, 1, "f4", keywords=2, in_place=True); writer.write(1.5)`);
  expect(await next).toEqual([0, [[1.5, 1.5]]]);
  await writer("writer.set(size=(3, 9, 0))");
  await expect(python(`attach("${path}")`)).rejects.toThrow(`BadStream: cannot read ${path}: it has 1800 bytes`);
});

it("Camera exposes from Idle, and reads and writes the device's parameters", async (context) => {
  const python = await shell(context);
  const dcs = { sim: { type: "Sky" }, expo: { time: 3 } };
  const cwd = project({ "config.yaml": configOf([{ publishers: stages({ fits: "fits" }) }], dcs) });
  await python(`os.chdir("${cwd}"); camera = Camera("${await serve(cwd)}")`);
  await python('camera.call("device.Write", "stall_seconds", 3); camera.device["gain"] = np.float32(2.5)');
  await python("camera.device.update(light=0, bits=12)");
  expect(await python("show(dict(camera.device))")).toMatchObject({
    ...{ stall_seconds: 3, gain: 2.5, light: 0, bits: 12, mirror: "", true_x: 16.5 },
  });
  await expect(python('camera.device["gian"]')).rejects.toThrow(/Refused: .*gain/);
  await python('camera.set({"pipe.main.fits.basename": "{OBJECT}"})');
  const exposure = 'show(camera.expose(0.01, keywords={"OBJECT": "M 13"}, download_to="here"))';
  expect(await python(exposure)).toEqual([join("here", "M_13.fits")]);
  await expect(python("camera.expose(0.01)")).rejects.toThrow(/Refused: .*keyword OBJECT/);
  await expect(python("camera.expose(0)")).rejects.toThrow(/Refused: time cannot be 0/);
  await expect(python('camera.expose(300, keywords={"OBJECT": "x"}, timeout=0.1)')).rejects.toThrow("RecordingTimeout");
  expect(await python('show(camera.get("stat.sSubstate"))')).toBe("Idle");

  await python('camera.set({"pipe.main.fits.basename": ""}); camera.call("Start"); warnings.simplefilter("error")');
  await python('while not 2 < camera.get("stat.lrExpoRemaining") < 2.4: time.sleep(0.01)');
  await expect(python("camera.record(1)")).rejects.toThrow(/UserWarning: .*first exposure began/);
});

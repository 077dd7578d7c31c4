// Commands and faults that meet at a bad moment.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect } from "node:net";
import { expect, it, onTestFinished, vi } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Reconnector } from "../../src/camera/reconnector.js";
import { CAMERA, STAGE } from "../../src/engine/shared/counter-layouts.js";
import { Child } from "../../src/testing/child.js";
import { certificateOffsetIn, recordSession, renewNonce, replayOf } from "../soak/faults/transcript.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { bootRecorder } from "../support/frames/recordings.js";
import { need } from "../support/outside.js";
import { startSimulator } from "../support/programs.js";

const bootCamera = (body) =>
  boot(
    project({
      "config.yaml": configOf([], {}, { devices: [{ adapter: "./camera.js", width: 4, height: 4 }] }),
      "camera.js": plugin("Adapter", `receive: (_, { awaitExposure }) => awaitExposure(), ${body}`),
    }),
  );

it("a short soak finds no fault", async (context) => {
  need(context, "mounts", "astropy", "fitsverify", "glibc");
  const soak = new Child([process.execPath, packagePath("dist", "test", "soak", "main.js"), "--seconds", 10]);
  expect(await soak.ended, soak.stderr).toBe(0);
  const events = ["workers killed", "disk was full", "restarts", "to UDP", "to OPC UA", "to HTTP", "audits"];
  for (const event of [...events, "downloads", "acquisitions", "through Reader"]) expect(soak.stdout).toContain(event);
});

it("a recording camera that is killed at random keeps every frame that it has reported", async (context) => {
  need(context, "mounts", "astropy", "fitsverify", "glibc");
  const soak = new Child([process.execPath, packagePath("dist", "test", "soak", "main.js"), "--kills", 2]);
  expect([await soak.ended, soak.stdout], soak.stderr).toEqual([0, expect.stringMatching(/ 2 kills\n/)]);
});

it("messages on which node-opcua throws end only their own connection, and abandoned sessions lock nobody out", async () => {
  const { endpoint, camera } = await startSimulator([], { isProcess: true });
  const transcript = await recordSession(endpoint);
  const [hello, open, getEndpoints, createSession] = transcript.messages;
  const expectDropped = async (messages) => {
    const socket = connect(new URL(endpoint).port, "127.0.0.1").on("error", () => {});
    socket.on("data", (reply) => {
      if (reply.toString("latin1", 0, 3) === "OPN") for (const message of messages) reply.copy(message, 8, 8, 12);
      if (messages.length > 0) socket.write(messages.shift());
    });
    socket.write(messages.shift());
    await new Promise((closed) => socket.on("close", closed));
    expect(await camera.get("stat.sSubstate")).toBe("Idle");
  };
  await expectDropped([Buffer.concat([Buffer.from("XYZF\x08\0\0\0"), Buffer.alloc(16, 0x35)])]);
  // A second certificate after the client's own, which claims to be longer than it is.
  renewNonce(createSession);
  const at = certificateOffsetIn(createSession);
  const end = at + 4 + createSession.readUInt32LE(at);
  const chained = Buffer.concat([
    createSession.subarray(0, end),
    Buffer.of(0x30, 0x82, 0x7f, 0x7f),
    createSession.subarray(end),
  ]);
  for (const length of [4, at]) chained.writeUInt32LE(chained.readUInt32LE(length) + 4, length);
  await expectDropped([hello, open, getEndpoints, chained]);

  for (let sessions = 0; sessions < 110; sessions++) {
    const { messages, hear } = replayOf(transcript, 5);
    const socket = connect(new URL(endpoint).port, "127.0.0.1");
    let hasSession = false;
    for (const message of messages) {
      socket.write(message);
      hasSession = hear((await once(socket, "data"))[0]);
    }
    socket.destroy();
    expect(hasSession).toBe(true);
  }
  expect(await camera.get("stat.sSubstate")).toBe("Idle");
});

it("RecAbort leaves no file, even where the publisher had finished before it heard", async () => {
  const publishers = stages({ fits: "fits", short: "fits" });
  const { rec, acquire, data } = await bootRecorder(
    {},
    { publishers },
    { dcs: { main: { short: { nb_of_frames: 2 } } } },
  );
  await rec("RecStart");
  await acquire(5);
  await expect.poll(async () => (await rec("RecStatus")).dpFiles).toHaveLength(1);
  await rec("RecAbort");
  expect([readdirSync(data), await rec("RecStatus")]).toMatchObject([[], { status: "Aborted", dpFiles: [] }]);
});

it("a write to a stage that waited behind Reset is refused, and not lost in silence", async () => {
  const { app, set, get } = await bootRecorder();
  const reset = app.reset();
  await expect(set("pipe.main.fits.nb_of_frames", 5)).rejects.toThrow(/Reset came first/);
  await reset;
  await set("pipe.main.fits.nb_of_frames", 5);
  expect(get("pipe.main.fits.nb_of_frames")).toBe(5n);
});

it("a Stop that is still waiting for its camera when Reset comes starts no reconnection", async () => {
  const { app, get } = await bootCamera("stop: () => new Promise(() => {})");
  const reconnections = vi.spyOn(Reconnector.prototype, "begin");
  onTestFinished(() => reconnections.mockRestore());
  await app.start();
  await app.stop();
  await app.machine.reset();
  expect([reconnections.mock.calls, app.state, get("stat.sSystemErrorText")]).toEqual([[], "notReady", ""]);
});

it("a frame that a dying worker has counted and not handed over is counted as failed", async () => {
  const folder = project({
    "config.yaml": configOf([{ recipes: stages({ work: "none" }), publishers: stages({ out: "none" }) }]),
  });
  const { app, acquire, counts } = await boot(folder);
  await acquire(3);
  // No hook runs at those two moments, so the counters are put as such deaths leave them.
  app.counters.camera[CAMERA.total] += 2;
  app.counters.stage("main.work")[STAGE.frames]++;
  await app.reset();
  expect([counts("main.work"), counts("main.out")]).toMatchObject([
    { frames: 4, failed: 1 },
    { frames: 3, failed: 1 },
  ]);
});

it("clients that flood the camera with reads leave room for Stop", async () => {
  const { app, call, until } = await bootCamera("read: () => 1");
  await app.start();
  const reads = Promise.allSettled(Array.from({ length: 2000 }, () => call("device.Read", "x")));
  await app.stop();
  await until("idle");
  expect(new Set((await reads).map(({ reason }) => reason?.message))).toEqual(
    new Set([undefined, "too many commands are waiting"]),
  );
});

it("an initialisation that fails at once leaves no module open", async (context) => {
  need(context, "linux");
  const processing = [{ workers: 20, recipes: stages({ star: "centroid" }) }];
  const folder = project({
    "config.yaml": configOf(
      processing,
      {},
      { auto_init: false, devices: [{ adapter: "./camera.cjs", width: 4, height: 4 }] },
    ),
    // It imports nothing, and so fails while the other workers are still reading their modules.
    "camera.cjs": 'module.exports = { receive() {}, connect() { throw new Error("absent"); } };',
  });
  const { app } = await boot(folder);
  await expect(app.machine.init()).rejects.toThrow(/absent/);
  const openFiles = () => execFileSync("ls", ["-l", `/proc/${process.pid}/fd/`], { encoding: "utf8", stdio: "pipe" });
  await expect.poll(openFiles, { timeout: 5000 }).not.toMatch(/\.js$/m);
});

it("a dead publisher with a full queue does not keep a recording beside it from closing", async () => {
  const pipeline = {
    output_queue_size: 2,
    recipes: stages({ work: "none" }),
    publishers: stages({ fits: "fits", slow: "none" }),
  };
  const { app, rec, get, counts } = await bootRecorder({}, pipeline, { dcs: { main: { slow: { delay: 600 } } } });
  await rec("RecStart");
  await app.start();
  await expect.poll(() => get("pipe.main.work.queued")).toBe(10);
  app.engine.groups[2].places[0].worker.watch(0, 0);
  await expect.poll(() => rec("RecStatus")).toMatchObject({ status: "Failed", framesProcessed: 12, filesGenerated: 1 });
  expect(counts("main.slow").skipped).toBeGreaterThanOrEqual(10);
});

// The publisher and the adapter for NATS, with a real server and a plain client as the judge.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { jetstream, jetstreamManager } from "@nats-io/jetstream";
import { headers } from "@nats-io/transport-node";
import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { boot, configOf, loadSettings, plugin, project, stages } from "../support/application.js";
import { natsServer } from "../support/nats.js";
import { need } from "../support/outside.js";
import { run, start } from "../support/programs.js";

/** Fills each frame with its number. */
const STAMP = plugin("Recipe", "changesPixels: true, process(frame) { frame.pixels.fill(frame.number); }");
/** Makes a new frame, so that the camera's is long free when the result is published. */
const MEASURE = plugin(
  "Recipe",
  `results: { last: "", unset: "" }, outputShape: () => ({ width: 1, height: 1, pixelType: "uint8" }),
  process({ pixels }, { results, createOutput }) { results.last = pixels.at(-1); createOutput(1, 1, "uint8"); }`,
);

function grabber(url, { maySkip = false, recipes = {}, dcs = {}, files = {}, ...params } = {}) {
  const publishers = [{ name: "out", adapter: "nats", allow_frame_skipping: maySkip }, ...stages({ other: "none" })];
  const out = { url, subject: "cam.frames", ...params };
  return project({
    ...files,
    "stamp.js": STAMP,
    "config.yaml": configOf([{ recipes: stages({ stamp: "./stamp.js", ...recipes }), publishers }], {
      main: { out, ...dcs },
    }),
  });
}

function worker(url, properties, { delay = 0, recipes = {}, publishers = {}, device = {}, results = {} } = {}) {
  const all = Object.entries({ subject: "cam.frames", ...properties }).map(([name, value]) => ({ name, value }));
  const out = { url, subject: "cam.results", content: "results", durable: properties.durable ?? false, ...results };
  return project({
    "measure.js": MEASURE,
    "config.yaml": configOf(
      [{ recipes: stages({ star: "./measure.js", ...recipes }), publishers: stages({ out: "nats", ...publishers }) }],
      { main: { star: { delay }, out } },
      {
        devices: [{ adapter: "nats", address: url, width: 32, height: 24, properties: all, ...device }],
        tasks: { acquisition: { allow_lost_frames: true } },
      },
    ),
  });
}

async function listen(server, subject) {
  const [client, messages] = [await server.connect(), []];
  client.subscribe(subject, { callback: (_, message) => messages.push(message) });
  await client.flush();
  return messages;
}

async function storedResults(client) {
  const consumer = await jetstream(client).consumers.get("FGF_cam_results");
  const results = [];
  if ((await consumer.info()).num_pending === 0) return results;
  for await (const message of await consumer.consume()) {
    results.push(message.json());
    if (message.info.pending === 0) break;
  }
  return results;
}

const storedCount = async (client, stream) =>
  (await (await jetstreamManager(client)).streams.info(stream)).state.messages;

it("a group shares the frames, and its results carry their numbers and times", async (context) => {
  need(context, "nats");
  const server = await natsServer({ flags: [] });
  const [frames, results] = [await listen(server, "cam.frames"), await listen(server, "cam.results")];
  const workers = await Promise.all(
    [1, 2].map(() => boot(worker(server.url, { group: "farm" }, { publishers: { fits: "fits" } }))),
  );
  for (const { app, rec } of workers) await app.start().then(() => rec("RecStart", { nbOfFrames: 20 }));
  const camera = await boot(grabber(server.url));
  await camera.set("ctrl.nOffsetX", 4);
  await camera.set("ctrl.nWidth", 28);
  await camera.acquire(200);
  await expect.poll(() => results.length + frames.length).toBe(400);

  const described = Object.fromEntries([...frames[7].headers].map(([name, [value]]) => [name, value]));
  expect(described).toMatchObject({ "Fgf-Number": "7", "Fgf-Width": "28", "Fgf-Height": "24", "Fgf-Type": "uint16" });
  expect(described).toMatchObject({ "Fgf-Offset-X": "4", "Fgf-Exposure": "0.0001" });
  expect(Buffer.from(frames[7].data)).toEqual(Buffer.alloc(2 * 28 * 24, Buffer.of(7, 0)));
  expect(results.map((message) => message.json()).sort((one, other) => one.frame - other.frame)).toEqual(
    frames.map((message, frame) => ({
      frame,
      time: Number(message.headers.get("Fgf-Time")),
      results: { star: { last: frame, unset: null } },
    })),
  );
  for (const { get, rec } of workers) {
    expect(get("stat.nLostFrames")).toBe(0);
    const { recStatus } = await rec("RecWait", { timeout: 20 });
    expect(recStatus).toMatchObject({ status: "Completed", framesSkipped: 0, framesLost: 0 });
  }
});

it("alone, the adapter counts gaps, what overflows and what is no frame, and names a frame too large", async (context) => {
  need(context, "nats");
  const server = await natsServer({ flags: [] });
  const client = await server.connect();
  const send = (number, changes = {}, bytes = 4) => {
    const fields = { "Fgf-Number": number, "Fgf-Time": 1, "fgf-width": 2, "Fgf-Height": 1, "Fgf-Type": "uint16" };
    const described = headers();
    for (const [name, value] of Object.entries({ ...fields, ...changes })) described.append(name, String(value));
    client.publish("cam.frames", new Uint8Array(bytes), { headers: described });
  };
  const { app, get, set, until, counts } = await boot(worker(server.url, { buffer_mb: 0.05 }));
  const tally = () => [counts("main.out").frames, get("stat.nLostFrames")];
  await app.start();
  for (const number of [10, 11, 15]) send(number);
  client.publish("cam.frames", "hello");
  send(16, {}, 3);
  send(16, { "Fgf-Type": "complex" });
  send(16, { "fgf-width": -2 });
  await expect.poll(tally).toEqual([3, 3 + 4]);

  await set("pipe.main.star.delay", 0.005);
  for (let number = 16; number < 316; number++) send(number);
  await expect.poll(() => tally()[0] + tally()[1]).toBe(310);
  expect(tally()[1]).toBeGreaterThan(7);

  send(316, { "fgf-width": 1000 }, 2000);
  await until("error");
  expect(get("stat.sSystemErrorText")).toContain(
    "a 1000 x 1 uint16 frame is larger than 32 x 24 uint16; check the device",
  );
});

it("of 5000 durable frames each has its result, although workers and the server are killed", async (context) => {
  need(context, "nats");
  const server = await natsServer();
  const client = await server.connect();
  const cwd = worker(server.url, { group: "farm", durable: true }, { delay: 0.004 });
  const join = async () => {
    const child = start("ccf-ctrl", ["-c", "config.yaml", "-u", 0, "--start"], { cwd, isProcess: true });
    await child.waitFor(/ready at/);
    return child;
  };
  const [camera, first, second] = await Promise.all([boot(grabber(server.url, { durable: true })), join(), join()]);
  const untilResults = (count) => expect.poll(() => storedCount(client, "FGF_cam_results")).toBeGreaterThan(count);
  await camera.set("ctrl.lrFrameRate", 600);
  const acquired = camera.acquire(5000);
  await untilResults(300);
  await first.stop("SIGKILL");
  const joining = join();
  await untilResults(600);
  expect(camera.counts("main.out").frames).toBeLessThan(5000);
  await server.child.stop("SIGKILL");
  await server.start();
  await joining;
  await untilResults(2000);
  await second.stop("SIGKILL");
  await join();
  await acquired;
  // A server that is killed may keep some frames in the stream that had been acknowledged, so the group is asked.
  const { consumers } = await jetstreamManager(client);
  await expect
    .poll(() => consumers.info("FGF_cam_frames", "farm"), { timeout: 60_000 })
    .toMatchObject({ num_pending: 0, num_ack_pending: 0 });

  expect(camera.counts("main.out")).toMatchObject({ frames: 5000, failed: 0, skipped: 0 });
  const results = await storedResults(client);
  expect(results.filter(({ frame, results }) => results.star.last !== frame)).toEqual([]);
  expect(new Set(results.map(({ frame }) => frame)).size).toBe(5000);
  expect(new Set(results.map(({ frame, time }) => `${frame} ${time}`)).size).toBe(5000);
});

it("a durable frame stays queued until its result is stored, and a full stream refuses frames", async (context) => {
  need(context, "nats");
  const server = await natsServer();
  const client = await server.connect();
  const camera = await boot(grabber(server.url, { durable: true, max_mb: 0.1, timeout: 0.1 }));
  await camera.acquire(100);
  const { frames, failed } = camera.counts("main.out");
  expect([frames + failed, await storedCount(client, "FGF_cam_frames")]).toEqual([100, frames]);
  expect(camera.get("pipe.main.out.error")).toBe("the stream of cam.frames is full; add workers, or raise max_mb");

  const { app, counts, set } = await boot(worker(server.url, { durable: true }, { results: { timeout: 0 } }));
  const { streams } = await jetstreamManager(client);
  await streams.update("FGF_cam_results", { max_bytes: 1 });
  await app.start();
  await expect.poll(() => counts("main.out").failed).toBeGreaterThanOrEqual(frames);
  expect(await storedCount(client, "FGF_cam_frames")).toBe(frames);

  // A worker that leaves gives back what it has not begun, and finishes the rest.
  await set("pipe.main.out.delay", 0.02);
  await streams.update("FGF_cam_results", { max_bytes: 1e6 });
  await expect.poll(() => counts("main.out").frames).toBeGreaterThan(0);
  await app.stop();
  await expect
    .poll(async () => (await storedCount(client, "FGF_cam_frames")) + counts("main.out").frames)
    .toBeGreaterThanOrEqual(frames);
  await app.start();
  await expect.poll(() => storedCount(client, "FGF_cam_frames")).toBe(0);
  expect(new Set((await storedResults(client)).map(({ frame }) => frame)).size).toBe(frames);

  await expect(boot(worker(server.url, { durable: true, group: "second" }))).rejects.toThrow("another group has");
  const mixed = worker(server.url, { durable: true }, { results: { subject: "cam.frames" } });
  await expect(boot(mixed)).rejects.toThrow("which is not one for results");
});

it("a durable frame that is too large stays queued, and holds up no others", async (context) => {
  need(context, "nats");
  const server = await natsServer();
  const client = await server.connect();
  const camera = await boot(grabber(server.url, { durable: true }));
  await camera.acquire(1);
  await camera.set("ctrl.nWidth", 16);
  await camera.acquire(20);
  const { app, counts } = await boot(worker(server.url, { durable: true }, { device: { width: 16 } }));
  await app.start();
  await expect.poll(() => counts("main.out").frames).toBe(20);
  await expect.poll(() => storedCount(client, "FGF_cam_frames")).toBe(1);
});

it.for([false, true])(
  "a server that is down or hangs never stops the other publishers: durable %s",
  async (durable, context) => {
    need(context, "nats");
    const server = await natsServer({ starts: false });
    await expect(boot(grabber(server.url, { durable }))).rejects.toThrow(
      `cannot connect to the NATS server ${server.url}`,
    );
    const { app, counts, get, set, until } = await boot(grabber(server.url, { durable, maySkip: true }));
    const expectGrowth = async (read) => expect.poll(read).toBeGreaterThan(read() + 20);
    await set("ctrl.lrFrameRate", 200);
    await app.start();
    await expectGrowth(() => counts("main.out").failed);
    expect(get("pipe.main.out.error")).toContain("is not connected");
    await server.start();
    await expectGrowth(() => counts("main.out").frames);
    server.child.signal("SIGSTOP");
    await expectGrowth(() => counts("main.out").skipped);
    await expectGrowth(() => counts("main.out").failed);
    expect(get("pipe.main.out.error")).toContain("does not answer");
    server.child.signal("SIGCONT");
    await expectGrowth(() => counts("main.out").frames);
    await app.stop();
    await until("idle");
    const { frames, skipped, failed } = counts("main.out");
    expect(counts("main.other")).toMatchObject({ frames: get("stat.nTotalFrameCounter"), skipped: 0 });
    expect(frames + skipped + failed).toBe(get("stat.nTotalFrameCounter"));
  },
);

it("refusals name their cause: max_payload, JetStream, the login and a denied subject", async (context) => {
  need(context, "nats");
  const users = '{ user: cam, password: "se:cret", permissions: { publish: { deny: "forbidden" } } }';
  const { url } = await natsServer({ flags: [], settings: `max_payload: 1500\nauthorization { users = [${users}] }` });
  const login = { credentials_file: "login", files: { login: "\ufeffcam:se:cret\r\n" } };
  await expect(boot(grabber(url, { maySkip: true }))).rejects.toThrow("refuses the login; check credentials_file");
  await expect(boot(grabber(url, { ...login, durable: true }))).rejects.toThrow("with -js");
  const { app, node, set, get, acquire, counts } = await boot(grabber(url, { ...login, subject: "forbidden" }));
  await expect(app.start()).rejects.toThrow('max_payload of 1500 bytes; set "max_payload: 2048" or more');
  await set("ctrl.nWidth", 8);
  await acquire(3);
  expect(counts("main.out")).toMatchObject({ frames: 0, failed: 3 });
  expect(get("pipe.main.out.error")).toMatch(/Permissions Violation.*forbidden/);
  expect(node("pipe.main.out.url")).toMatchObject({ access: "Read", write: undefined });
});

it("a configuration is checked without a server, and a group refuses a recipe that keeps state", async (context) => {
  need(context, "nats");
  const server = await natsServer({ flags: ["-js", "-D"] });
  for (const cwd of [worker(server.url, { group: "farm", durable: true }), grabber(server.url, { durable: true })])
    expect(await run("ccf-ctrl", ["-c", "config.yaml", "--check"], { cwd })).toMatchObject({ status: 0, stderr: "" });
  expect(server.child.stderr).not.toContain("Client connection created");
  await server.connect();
  await server.child.waitFor(/Client connection created/);

  const recipes = { mean: "average" };
  await loadSettings(worker(server.url, {}, { recipes }));
  for (const properties of [{ group: "farm" }, { durable: true }])
    await expect(loadSettings(worker(server.url, properties, { recipes }))).rejects.toThrow(
      /config.yaml:\d+.*average keeps state/,
    );
  await expect(loadSettings(worker("nats://cam:secret@127.0.0.1", {}))).rejects.toThrow(
    /^(?!.*secret).*credentials_file/,
  );
  await expect(loadSettings(worker(server.url, { subject: "cam.>" }))).rejects.toThrow("joined by dots");
});

it("the example's grabber and two workers measure every frame", async (context) => {
  need(context, "nats");
  const server = await natsServer();
  const example = (name) =>
    project({
      "config.yaml": readFileSync(join(packagePath("examples"), name), "utf8").replaceAll(
        "nats://127.0.0.1:4222",
        server.url,
      ),
    });
  const workers = await Promise.all([1, 2].map(() => boot(example("farm-worker.yaml"))));
  for (const { app } of workers) await app.start();
  await (await boot(example("farm-grabber.yaml"))).acquire(40);
  const client = await server.connect();
  await expect.poll(() => storedCount(client, "FGF_cam_results")).toBe(40);
  expect((await storedResults(client)).filter(({ results }) => !(results.star.x > 0))).toEqual([]);
  for (const { counts } of workers) expect(counts("main.star").frames).toBeGreaterThan(0);
});

it("a duplicate with no place in the stream is a failure, and the frame is sent again under another id", async (context) => {
  need(context, "nats");
  const server = await natsServer({ flags: [] });
  const client = await server.connect();
  // This plays a full replicated stream of nats-server 2.10.19, which remembers the ids that it has refused.
  const stream = { room: 2, stored: 0, ids: new Set() };
  const config = { name: "Q", retention: "workqueue", discard: "new" };
  const answer = (subject, reply) =>
    client.subscribe(subject, { callback: (_, m) => m.respond(JSON.stringify(reply(m))) });
  answer("$JS.API.STREAM.LIST", () => ({ total: 1, offset: 0, limit: 9, streams: [{ config, state: {} }] }));
  answer("cam.frames", ({ headers }) => {
    if (stream.ids.has(headers.get("Nats-Msg-Id"))) return { stream: "Q", seq: 0, duplicate: true };
    stream.ids.add(headers.get("Nats-Msg-Id"));
    return stream.stored < stream.room
      ? { stream: "Q", seq: ++stream.stored }
      : { stream: "Q", seq: 0, duplicate: true };
  });
  await client.flush();
  const { acquire, counts, get } = await boot(grabber(server.url, { durable: true, timeout: 0.2 }));
  await acquire(5);
  expect([counts("main.out"), get("pipe.main.out.error")]).toMatchObject([
    { frames: 2, failed: 3 },
    expect.stringContaining("not stored"),
  ]);

  const patient = await boot(grabber(server.url, { durable: true }));
  const refusedBefore = stream.ids.size;
  const acquiring = patient.acquire(1);
  await expect.poll(() => stream.ids.size).toBeGreaterThan(refusedBefore);
  stream.room++;
  await acquiring;
  expect([patient.counts("main.out").frames, stream.stored]).toEqual([1, 3]);
});

it("the frames that a group without durable loses with a worker, or for want of one, count at the grabber", async (context) => {
  need(context, "nats");
  const server = await natsServer({ flags: [] });
  const camera = await boot(grabber(server.url));
  const joined = async (options) => {
    const member = await boot(worker(server.url, { group: "farm" }, options));
    await member.app.start();
    return member;
  };
  const first = await joined();
  await camera.acquire(10);
  await expect.poll(() => first.get("pipe.main.out.frames")).toBe(10);
  await first.app.exit();
  await camera.acquire(4);
  expect(camera.counts("main.out")).toMatchObject({ frames: 10, failed: 4 });

  // A worker that dies with three frames says no more than this client does.
  const client = await server.connect();
  client.subscribe("cam.frames", { queue: "farm", max: 3, callback() {} });
  await client.flush();
  await camera.acquire(3);
  // This one has each frame for longer than the grabber waits for a word, and so has to say that it still has it.
  const slow = await joined({ delay: 1.5 });
  await camera.acquire(5);
  await expect.poll(() => slow.get("pipe.main.out.frames")).toBe(5);
  await slow.set("pipe.main.star.delay", 0);
  await camera.acquire(8);
  expect(camera.counts("main.out")).toMatchObject({ frames: 23, failed: 7 });
  expect(camera.get("pipe.main.out.error")).toBe("");
});

it("the subjects a.b and a_b each get a stream", async (context) => {
  need(context, "nats");
  const server = await natsServer();
  for (const subject of ["a.b", "a_b", "a.b", "a_b"])
    await (await boot(grabber(server.url, { durable: true, subject }))).acquire(1);
  const streams = await (await jetstreamManager(await server.connect())).streams.list().next();
  expect(streams.map(({ config, state }) => [config.subjects, state.messages])).toEqual([
    [["a.b"], 2],
    [["a_b"], 2],
  ]);
});

// A recording under strain: a recorder that stalls or asks for too much, and clients that go away.
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { CameraClient } from "../../src/opcua/client/client.js";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { range } from "../support/frames/recordings.js";
import { hostSimulator } from "../support/hosted.js";
import { scratchFolder } from "../support/outside.js";
import { ask } from "../support/web.js";

const CAMERA = plugin("Adapter", "receive: (_, { awaitExposure }) => awaitExposure(), write() {}");

function recorderProject(body) {
  const publishers = [{ name: "out", adapter: "./out.js", allow_frame_skipping: true }];
  const devices = [{ adapter: "./camera.js", width: 4, height: 4 }];
  return project({
    "config.yaml": configOf([{ recipes: stages({ levels: "statistics" }), publishers }], {}, { devices }),
    "camera.js": CAMERA,
    "out.js": plugin("Publisher", `recording: true, ${body}`),
  });
}

it("a stalled recorder takes RecStop however much has changed meanwhile, and its status is true", async () => {
  const folder = recorderProject(`publish(_, { sleep }) {
    const flag = (name) => new URL(name, import.meta.url);
    while (fs.existsSync(flag("stall"))) { fs.writeFileSync(flag("stalled"), ""); sleep(5); }
  }`);
  const { app, rec, call, set, get } = await boot(folder);
  await app.start();
  const changes = fc.record({ writes: fc.integer({ min: 0, max: 1500 }), params: fc.integer({ min: 0, max: 600 }) });
  const property = fc.asyncProperty(changes, async ({ writes, params }) => {
    const before = get("pipe.main.out.frames");
    await rec("RecStart");
    await expect.poll(() => get("pipe.main.out.frames")).toBeGreaterThan(before);
    writeFileSync(join(folder, "stall"), "");
    await expect.poll(() => rmSync(join(folder, "stalled"))).toBe(undefined);
    for (const count of range(0, writes)) await call("device.Write", "gain", String(count));
    for (const count of range(0, params)) await set("pipe.main.levels.win_width", BigInt(1 + (count % 2)));
    const stopping = rec("RecStop");
    expect((await rec("RecStatus")).status).toBe("Active");
    rmSync(join(folder, "stall"));
    const { status, framesProcessed } = await stopping;
    rmSync(join(folder, "stalled"), { force: true });
    const consumed = get("pipe.main.out.consumed");
    await expect.poll(() => get("pipe.main.out.consumed")).toBeGreaterThan(consumed + 20);
    expect([status, framesProcessed]).toEqual(["Stopped", get("pipe.main.out.frames") - before]);
  });
  await fc.assert(property, { seed: 4, numRuns: 3, examples: [[{ writes: 1100, params: 0 }]], endOnFailure: true });
});

it.for([
  ["in its group", "recorder: { preTrigger: ({ before }) => before }"],
  ["by itself", "preTrigger: ({ before }) => before"],
])("a preTrigger %s can be lowered at any moment, and raising it beyond its memory is refused", async ([, hook]) => {
  const folder = recorderProject(`params: { before: z.int().default(5) }, ${hook}, publish() {}`);
  const { app, set, get } = await boot(folder);
  await app.start();
  const property = fc.asyncProperty(fc.oneof(fc.nat(6), fc.nat(500)), async (frames) => {
    const former = get("pipe.main.out.before");
    const writing = set("pipe.main.out.before", BigInt(frames));
    if (frames <= 5) await writing;
    else await expect(writing).rejects.toThrow("the pool was sized for 5 frames");
    expect(get("pipe.main.out.before")).toBe(frames <= 5 ? BigInt(frames) : former);
    const delivered = get("stat.nTotalFrameCounter");
    await expect.poll(() => get("stat.nTotalFrameCounter")).toBeGreaterThan(delivered + 50);
  });
  await fc.assert(property, { seed: 5, numRuns: 10, examples: [[500]], endOnFailure: true });
});

const WAIT = JSON.stringify({ timeout: 600 });
/** Each begins one wait more than is allowed, and returns the first answer and what hangs up. */
const CROWDS = {
  async "OPC UA"({ endpoint }) {
    const clients = await Promise.all(range(0, 4).map(() => CameraClient.connect(endpoint)));
    const answers = range(0, 101).map((index) => clients[index % 4].call("rec.RecWait", WAIT).catch(String));
    return [await Promise.race(answers), () => Promise.all(clients.map((client) => client.close()))];
  },
  async HTTP({ page }) {
    const hangUps = range(0, 101).map(() => new AbortController());
    const body = { path: "rec.RecWait", inputs: [WAIT] };
    const answers = hangUps.map(({ signal }) => ask(`${page}api/call`, { body, signal }).catch(String));
    return [JSON.stringify(await Promise.race(answers)), () => hangUps.map((each) => each.abort())];
  },
};

it.for(Object.keys(CROWDS))("the waits of clients that hang up over %s end", async (front) => {
  const simulator = await hostSimulator(["--dataroot", scratchFolder(), "--http-port", 0]);
  await simulator.camera.set({ "ctrl.nWidth": 8, "ctrl.nHeight": 8 });
  await simulator.camera.call("Start");
  await simulator.camera.call("rec.RecStart", "{}");
  const [refusal, hangUp] = await CROWDS[front](simulator);
  expect(refusal).toMatch(/100 .*waiting/);
  await hangUp();
  const oneMore = () => simulator.camera.call("rec.RecWait", JSON.stringify({ timeout: 0.01 })).catch(String);
  await expect.poll(async () => String(await oneMore())).toContain("Timeout");
});

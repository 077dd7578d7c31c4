// Acquisitions from cameras that have restarted meanwhile, or are of the first release.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { CameraApplication } from "../../src/camera/application.js";
import { download } from "../../src/daq/product/download.js";
import { Service } from "../../src/service/service.js";
import { loadSettings } from "../support/application.js";
import { ocmFolder, readProduct, startOcm } from "../support/daq.js";
import { recorderProject } from "../support/frames/recordings.js";
import { need, scratchFolder } from "../support/outside.js";
import { startConfigured } from "../support/programs.js";

beforeEach((context) => need(context, "astropy", "fitsverify", "linux"));

const cameraProject = () => recorderProject({}, {}, { dcs: { expo: { time: 0.001, frame_rate: 20 } } });
const statusOf = async (camera) => JSON.parse(await camera.call("rec.RecStatus"));
const restart = (folder, endpoint) => startConfigured(folder, ["-u", new URL(endpoint).port]);

it.for([{ nbOfFrames: 30 }, { seconds: 1.5 }])(
  "a camera that restarts after %j, while the server is down, gives its file",
  async (length) => {
    const folder = cameraProject();
    const { application, endpoint, camera } = await startConfigured(folder);
    const cwd = ocmFolder({ cam: { url: endpoint } });
    const first = await startOcm(cwd);
    const id = await first.begin("cam", length);
    await first.server.stop();
    await expect.poll(async () => (await statusOf(camera)).status).toBe("Completed");
    const { framesProcessed } = await statusOf(camera);
    await application.stop();
    await restart(folder, endpoint);

    const { alerts, result } = await (await startOcm(cwd)).completion(id);
    const { header, shapes } = readProduct(result);
    expect([alerts, shapes[0], header["ESO DAQ MISSING"]]).toEqual([[], [framesProcessed, 3, 5], undefined]);
  },
);

it("a killed camera's recovered file is in the product, with a warning", async () => {
  const folder = cameraProject();
  const { application, endpoint, camera } = await startConfigured(folder, [], { isProcess: true });
  const { begin, completion } = await startOcm(ocmFolder({ cam: { url: endpoint } }));
  const id = await begin("cam", { nbOfFrames: 100_000 });
  await expect.poll(async () => (await statusOf(camera)).framesProcessed).toBeGreaterThan(4);
  await application.stop("SIGKILL");
  await restart(folder, endpoint);

  const { alerts, result } = await completion(id);
  expect(alerts).toMatchObject([
    { severity: "Warning", description: expect.stringContaining("was killed, and has recovered") },
  ]);
  const { header, shapes } = readProduct(result);
  expect([shapes[0][0] > 4, header["ESO DAQ MISSING"]]).toEqual([true, "cam"]);
});

/** A camera whose `rec` methods take only what they took in the first release. */
async function firstReleaseCamera() {
  const folder = cameraProject();
  const refusing = (pattern) => (node) => ({
    ...node,
    call: (inputs) => (pattern.test(inputs[0]) ? Promise.reject(new Error("an unknown key")) : node.call(inputs)),
  });
  const withoutInputs = (node) => ({ ...node, inputs: [], call: () => node.call([""]) });
  const former = {
    ...{ "rec.RecStop": withoutInputs, "rec.RecAbort": withoutInputs, "rec.DescribeFiles": () => [] },
    ...{ "rec.RecStart": refusing(/seconds/), "rec.RecStatus": refusing(/^\{/), "rec.RecWait": refusing(/id|files/) },
  };
  const service = new Service({ uaPort: 0 }, async (logging) => {
    const application = await CameraApplication.create({ loadSettings: () => loadSettings(folder) }, logging);
    const nodes = application.nodes.bind(application);
    application.nodes = (given) => nodes(given).flatMap((node) => former[node.path]?.(node) ?? node);
    return application;
  });
  onTestFinished(() => service.close());
  await service.start();
  return service.endpoint;
}

it("a camera of the first release serves where it can, and otherwise says why not", async () => {
  const { begin, call, completion } = await startOcm(ocmFolder({ old: { url: await firstReleaseCamera() } }));
  await expect(begin("old", { seconds: 1 })).rejects.toThrow(/first release, which cannot record for a duration/);
  const { alerts, result } = await completion(await begin("old", { nbOfFrames: 3 }));
  expect([alerts, readProduct(result).shapes[0]]).toEqual([[], [3, 3, 5]]);
  const aborted = await begin("old");
  await call("AbortDaq", aborted);
  expect(await completion(aborted)).toMatchObject({ subState: "Aborted", alerts: [] });
});

it("a download goes on from a server that answers a range with the whole file", async () => {
  const server = createServer((_, response) => response.end("0123456789")).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const source = { httpUrl: `http://127.0.0.1:${server.address().port}`, login: {} };
  const part = join(scratchFolder(), "file.part");
  const job = { source, name: "file", part, timeoutMs: 30_000, signal: new AbortController().signal };
  writeFileSync(part, "0123");
  await download({ ...job, bytes: 10 });
  expect(readFileSync(part, "utf8")).toBe("0123456789");
  await expect(download({ ...job, bytes: 12 })).rejects.toThrow("it has another file of that name");
});

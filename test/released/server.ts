// What clients see of a running ccfCtrl that has one stage of each released kind.
import { on } from "node:events";
import { expect } from "vitest";
import { configOf, project, stages } from "../support/application.js";
import { scratchFolder } from "../support/outside.js";
import { plainClient } from "../support/plain-client.js";
import { acquire, onFreePorts, run, start, startConfigured, startReceiver } from "../support/programs.js";
import { openViewer, pageOf } from "../support/web.js";
import { absentServer } from "./absent-server.js";
import { structureOf } from "./facts.js";
import {
  askerOf,
  callerOf,
  describeCommonRoutes,
  describeMetrics,
  describeNodes,
  describeRequiredInputs,
} from "./service.js";

const RECIPES = [
  "average",
  "calibrate",
  "centroid",
  "guide",
  "none",
  "photometry",
  "shack_hartmann",
  "statistics",
  "window",
];
const KEYWORDS = [{ type: "valueKeyword", name: "OBJECT", value: "M 13" }];

async function cameraProject(rtmsPort) {
  const publishers = stages({ fits: "fits", live: "live", none: "none", rtms: "rtms", shm: "shm" });
  const processing = [
    // A publisher that may skip starts without its server, so the nodes are known on a machine that has none.
    { publishers: [...publishers, { name: "nats", adapter: "nats", allow_frame_skipping: true }] },
    ...RECIPES.map((name) => ({ pipeline: name, workers: 0, recipes: stages({ [name]: name }) })),
    { pipeline: "pack_results", workers: 0, recipes: stages({ levels: "statistics", pack_results: "pack_results" }) },
    { pipeline: "select", workers: 0, recipes: stages({ levels: "statistics", select: "select" }) },
  ];
  const nats = { url: await absentServer(), subject: "cam.frames", enabled: false };
  const dcs = {
    main: { rtms: { port: rtmsPort }, shm: { folder: scratchFolder() }, nats },
    shack_hartmann: { shack_hartmann: { grid_x: 2, grid_y: 2, pitch: 8 } },
    pack_results: { pack_results: { results: "levels.mean" } },
    select: { select: { by: "levels.mean" } },
  };
  const alarms = { always: { type: "MinMaxAlarm", dp: "ctrl.nBinX", lowOn: 100, priority: 4 } };
  return project({
    "config.yaml": configOf(processing, dcs, { alarms, namespace: "nodes.yaml" }),
    "nodes.yaml": { notes: { lrSeeing: { type: "Double", perm: "ReadWrite" } } },
  });
}

async function describeRoutes(page) {
  const facts = await describeCommonRoutes(page);
  const ask = askerOf(page, facts);
  for (const query of ["", "?stage=main.live", "?stage=main.nothing"]) await ask(`api/snapshot.fits${query}`);
  await ask("healthz?priority=4");
  await ask("api/write", { body: { values: { "ctrl.nBinX": 1 } } });
  await ask("api/write", { body: { values: { "ctrl.nBinX": 0 } }, label: "refused" });
  await ask("api/call", { body: { path: "SetLogLevel", inputs: ["ERROR"] } });
  await ask("api/call", { body: { path: "Start", inputs: ["never"] }, label: "refused" });
  for (const path of ["rec.RecStart", "rec.RecWait", "rec.RecFiles", "setups.Load", "alarms.Acknowledge"])
    await ask("api/call", { body: { path, inputs: ['{"nothing": 1}'] }, label: `${path} with a bad argument` });
  return facts;
}

/** What a server with users answers to a stranger and to an observer. */
async function describeLogins() {
  const cwd = scratchFolder();
  const env = { ...process.env, FGF_PASSWORD: "only looking" };
  const added = await run("fgf-users", ["add", "users.yaml", "guest", "--role", "observer"], { cwd, env });
  expect(added).toMatchObject({ status: 0 });
  const flags = await onFreePorts(["--users", "users.yaml", "--http-port", 0]);
  const facts = {};
  const ask = askerOf(await pageOf(start("fgf-sim", flags, { cwd })), facts);
  for (const route of ["healthz", "metrics", "api/read?path=stat.sState"]) await ask(route, { label: "by a stranger" });
  const observer = { label: "by an observer", headers: { authorization: `Basic ${btoa("guest:only looking")}` } };
  await ask("api/read?path=stat.sState", observer);
  await ask("api/write", { ...observer, body: { values: { "ctrl.nBinX": 1 } } });
  await ask("api/call", { ...observer, body: { path: "Stop" } });
  await ask("api/call", { ...observer, label: "of a query by an observer", body: { path: "std.GetState" } });
  return facts;
}

/** It leaves two finished files and an alarm that is active. */
async function describeReplies(camera, viewer) {
  const facts = {};
  const call = callerOf(camera, facts);
  await call("rec.RecStart", { id: "dropped" });
  await call("rec.RecAbort", "dropped");
  await call("rec.RecStart", { id: "open" });
  await acquire(camera, 2);
  await call("rec.RecPause");
  await call("rec.RecContinue");
  await call("rec.UpdateKeywords", "open", KEYWORDS);
  await call("rec.RecStop", "open");
  structureOf(await callerOf(camera, {})("rec.RecStatus", { id: "open", files: false }), "rec.RecStatus short", facts);
  await call("rec.RecStart", { id: "whole", nbOfFrames: 2 });
  do await acquire(camera, 2);
  while (viewer.frames.length === 0);
  const { status, recStatus } = await call("rec.RecWait");
  facts["rec.RecWait ends with"] = `${status}, ${recStatus.status}`;
  for (const method of ["rec.RecFiles", "rec.DescribeFiles"]) await call(method, { id: "whole" });
  for (const method of ["rec.RecStatus", "device.List", "std.GetLogLevel"]) await call(method);

  await expect.poll(() => camera.get("alarms.always")).toBe("PRIO_4");
  await call("alarms.Shelve", "always", 0);
  await call("alarms.Acknowledge", "always");
  await call("alarms.List");

  await call("setups.Save", "night");
  await camera.set({ "pipe.guide.guide.box": 16 });
  for (const method of ["setups.Diff", "setups.Load"]) await call(method, "night");
  await call("setups.List");
  await call("setups.Delete", "night");
  return facts;
}

async function describeSocket({ socket, frames: [{ first: _, ...frameHeader }] }) {
  const facts = structureOf(frameHeader, "/api/live frame");
  for await (const [data, isBinary] of on(socket, "message")) {
    const { values, ...message } = isBinary ? {} : JSON.parse(data);
    // The first messages come before the layouts are worked out.
    if (!message.layouts) continue;
    // All nodes, controls and stages have the same form, so one of each stands for the rest.
    message.camera.controls = { "ctrl.nBinX": message.camera.controls["ctrl.nBinX"] };
    message.layouts.stages = { "main.live": message.layouts.stages["main.live"] };
    return structureOf({ ...message, values: { "stat.sState": values["stat.sState"] } }, "/api/live text", facts);
  }
}

async function describeRefusals({ call, write }) {
  return {
    "a bad argument is": await call("rec.RecStart", '{"nothing": 1}'),
    "a call in the wrong state is": await call("rec.RecPause"),
    "a write out of range is": await write("ctrl.nBinX", "Int32", 0),
    "a fraction for an integer is": await write("ctrl.nBinX", "Double", 1.5),
    "a refused Start returns": await call("Start", "never"),
  };
}

/** The surfaces `nodes`, `routes`, `metrics` and `replies`. */
export async function describeServer() {
  const { receiver, port } = await startReceiver(["--frames", 2]);
  const { application, endpoint, camera } = await startConfigured(await cameraProject(port), ["--http-port", 0]);
  const page = await pageOf(application);
  const client = await plainClient(endpoint);
  const viewer = await openViewer(page);
  viewer.want();

  return {
    replies: { ...(await describeReplies(camera, viewer)), ...structureOf(await receiver.json(), "fgfRecv --json") },
    nodes: {
      ...(await describeNodes(client.session, "ns=4;s=Cameras")),
      ...(await describeRequiredInputs(page)),
      ...(await describeRefusals(client)),
    },
    routes: { ...(await describeSocket(viewer)), ...(await describeRoutes(page)), ...(await describeLogins()) },
    metrics: await describeMetrics(page),
  };
}

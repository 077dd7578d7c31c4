// What clients see of a running ccfCtrl that has one stage of each released kind.
import { once } from "node:events";
import { AttributeIds, DataType, NodeClass } from "../../src/opcua/node-opcua.js";
import { configOf, project, stages } from "../support/application.js";
import { plainClient } from "../support/plain-client.js";
import { acquire, startConfigured, startReceiver } from "../support/programs.js";
import { openViewer, pageOf } from "../support/web.js";
import { structureOf } from "./facts.js";

const RECIPES = ["average", "calibrate", "centroid", "none", "shack_hartmann", "statistics", "window"];
const ACCESS = { 1: "Read", 2: "Write", 3: "ReadWrite" };
const PAGES = ["", "healthz", "metrics", "api/model", "api/snapshot.fits", "api/snapshot.fits?stage=main.live"];

async function describeNodes(session, nodeId, facts = {}) {
  const { references } = await session.browse({ nodeId, referenceTypeId: "HasComponent", resultMask: 0x3f });
  for (const { nodeId: id, nodeClass } of references) {
    facts[id] = NodeClass[nodeClass];
    if (nodeClass === NodeClass.Object) await describeNodes(session, id, facts);
    if (nodeClass === NodeClass.Variable) {
      const attributes = [AttributeIds.DataType, AttributeIds.AccessLevel];
      const [type, access] = await session.read(attributes.map((attributeId) => ({ nodeId: id, attributeId })));
      facts[id] = `${DataType[type.value.value.value]}, ${ACCESS[access.value.value]}`;
    }
    if (nodeClass !== NodeClass.Method) continue;
    for (const [list, items] of Object.entries(await session.getArgumentDefinition(id))) {
      for (const [index, { dataType }] of items.entries()) facts[`${id} ${list}[${index}]`] = DataType[dataType.value];
    }
  }
  return facts;
}

function describeMetrics(text) {
  const facts = {};
  for (const [, name, type] of text.matchAll(/^# TYPE (\w+) (\w+)/gm)) facts[name] = type;
  for (const [, name, labels] of text.matchAll(/^(\w+)\{(.*)\} /gm))
    facts[`${name} labels`] = labels.replace(/=".*?"/g, "");
  for (const [, state] of text.matchAll(/^fgf_state\{state="(.*)"/gm)) facts[`fgf_state has ${state}`] = true;
  return facts;
}

async function describeRoutes(page) {
  const facts = {};
  const ask = async (route, body, label = "") => {
    const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
    const response = await fetch(page + route, body && post);
    const [place, [type]] = [
      `${body ? "POST" : "GET"} /${route}${label}`,
      response.headers.get("content-type").split(";"),
    ];
    facts[place] = `${response.status} ${type}`;
    if (type === "application/json") structureOf(await response.json(), `${place} body`, facts);
  };
  for (const route of PAGES) await ask(route);
  await ask("api/write", { values: { "ctrl.nBinX": 1 } });
  await ask("api/write", { values: { "ctrl.nBinX": 0 } }, " refused");
  await ask("api/call", { path: "SetLogLevel", inputs: ["ERROR"] });
  await ask("api/call", { path: "Start", inputs: ["never"] }, " refused");
  return facts;
}

/** The surfaces `nodes`, `routes`, `metrics` and `replies`. */
export async function describeServer() {
  const { receiver, port } = await startReceiver(["--frames", 2]);
  const processing = [
    { publishers: stages({ fits: "fits", live: "live", none: "none", rtms: "rtms" }) },
    ...RECIPES.map((name) => ({ pipeline: name, recipes: stages({ [name]: name }) })),
  ];
  const dcs = { main: { rtms: { port } }, shack_hartmann: { shack_hartmann: { grid_x: 2, grid_y: 2, pitch: 8 } } };
  const folder = project({ "config.yaml": configOf(processing, dcs) });
  const { application, endpoint, camera } = await startConfigured(folder, ["--http-port", 0]);
  const page = await pageOf(application);

  const viewer = await openViewer(page);
  viewer.want();
  await camera.call("rec.RecStart", '{"nbOfFrames": 2}');
  while (viewer.frames.length === 0) await acquire(camera, 2);
  const replies = {};
  for (const method of ["rec.RecWait", "rec.RecStatus", "device.List"])
    structureOf(JSON.parse((await camera.call(method))[0]), method, replies);
  structureOf(await receiver.json(), "fgfRecv --json", replies);
  const { first: _, ...frameHeader } = viewer.frames[0];
  const { values, ...message } = JSON.parse((await once(viewer.socket, "message"))[0]);

  return {
    nodes: await describeNodes((await plainClient(endpoint)).session, "ns=4;s=Cameras"),
    routes: {
      ...(await describeRoutes(page)),
      ...structureOf(frameHeader, "/api/live frame"),
      ...structureOf({ ...message, values: { "stat.sState": values["stat.sState"] } }, "/api/live text"),
    },
    metrics: describeMetrics(await (await fetch(`${page}metrics`)).text()),
    replies,
  };
}

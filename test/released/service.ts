// What clients see of any of our servers, over OPC UA and HTTP.
import { AttributeIds, DataType, NodeClass } from "../../src/opcua/node-opcua.js";
import { structureOf } from "./facts.js";

const ACCESS = { 1: "Read", 2: "Write", 3: "ReadWrite" };
const HEADERS = [
  "accept-ranges",
  "content-disposition",
  "content-range",
  "etag",
  "link",
  "www-authenticate",
  "x-total-count",
];

export async function describeNodes(session, nodeId, facts = {}) {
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
      for (const [index, { dataType, name }] of items.entries()) {
        facts[`${id} ${list}[${index}]`] = DataType[dataType.value];
        facts[`${id} ${list}[${index}] name`] = name;
      }
    }
  }
  return facts;
}

/** How many inputs a caller has to give to each method. OPC UA's own list of arguments does not say that. */
export async function describeRequiredInputs(page) {
  const { methods } = await (await fetch(`${page}api/model`)).json();
  return Object.fromEntries(
    methods.map(({ path, inputs }) => [
      `${path} inputs required`,
      inputs.filter((each) => !("fallback" in each)).length,
    ]),
  );
}

export async function describeMetrics(page) {
  const text = await (await fetch(`${page}metrics`)).text();
  const facts = {};
  for (const [, name, type] of text.matchAll(/^# TYPE (\w+) (\w+)/gm)) facts[name] = type;
  for (const [, name, labels] of text.matchAll(/^(\w+)\{(.*)\} /gm))
    facts[`${name} labels`] = labels.replace(/=".*?"/g, "");
  for (const [, state] of text.matchAll(/^fgf_state\{state="(.*)"/gm)) facts[`fgf_state has ${state}`] = true;
  return facts;
}

/** Returns a function that makes a request, and adds the reply's status, type, headers and fields to the facts. */
export function askerOf(page, facts) {
  return async (route, { body, label = "", name = route, method = body ? "POST" : "GET", headers } = {}) => {
    const request = { method, headers: { ...(body && { "content-type": "application/json" }), ...headers } };
    const response = await fetch(page + route, { ...request, body: JSON.stringify(body) });
    const place = `${method} /${name} ${label}`.trim();
    const [type] = response.headers.get("content-type").split(";");
    const text = await response.text();
    facts[place] = `${response.status} ${type}`;
    for (const header of HEADERS) if (response.headers.has(header)) facts[`${place} has ${header}`] = true;
    if (type === "application/json") structureOf(JSON.parse(text), `${place} body`, facts);
  };
}

/** The routes that every server has. This one has to have two finished files under /api/recordings. */
export async function describeCommonRoutes(page) {
  const facts = {};
  const ask = askerOf(page, facts);
  const reads = ["api/read?path=stat.sState&path=stat.sSubstate", "api/read?path=alarms", "api/read?path=nothing"];
  const lists = ["api/recordings", "api/recordings?offset=0&limit=1", "api/recordings?limit=many"];
  for (const route of ["", "healthz", "healthz?priority=9", "metrics", "api/model", "api/read", ...reads, ...lists])
    await ask(route);
  await ask("nothing");
  await ask("api/model", { method: "DELETE" });

  const [{ name }] = await (await fetch(`${page}api/recordings`)).json();
  const download = (options) =>
    ask(`api/recordings/${encodeURIComponent(name)}`, { name: "api/recordings/NAME", ...options });
  await download({});
  await download({ method: "HEAD" });
  await download({ label: "range", headers: { range: "bytes=2880-" } });
  await download({ label: "range beyond the end", headers: { range: "bytes=999999999-" } });
  await ask("api/recordings/nothing.fits");

  const call = (label, body, headers?) => ask("api/call", { label, body, headers });
  await call("of a text method", { path: "std.GetState" });
  await call("with a bad argument", { path: "std.SetLogLevel", inputs: ['{"level": "LOUD"}'] });
  await call("with too many arguments", { path: "std.GetState", inputs: [1] });
  await call("of no method", { path: "Nothing" });
  await call("without a path", {});
  await call("that is no JSON", { path: "std.GetState" }, { "content-type": "text/plain" });
  await ask("api/write", { label: "to a node that is only read", body: { values: { "stat.sState": "Off" } } });
  return facts;
}

/** Returns a function that calls a method, adds the fields of its reply to the facts, and returns that reply. */
export function callerOf(client, facts) {
  return async (method, ...inputs) => {
    const texts = inputs.map((input) => (typeof input === "object" ? JSON.stringify(input) : input));
    const [text] = await client.call(method, ...texts);
    const reply = /^[[{]/.test(text) ? JSON.parse(text) : text;
    structureOf(reply, method, facts);
    if (reply === "OK") facts[`${method} answers`] = reply;
    return reply;
  };
}

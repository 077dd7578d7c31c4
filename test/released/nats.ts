// What a plain NATS client sees of a grabber and a worker, on a real server.
import { jetstreamManager } from "@nats-io/jetstream";
import { expect } from "vitest";
import { boot, configOf, plugin, project, stages } from "../support/application.js";
import { natsServer } from "../support/nats.js";
import { structureOf } from "./facts.js";

// Its frames have a mosaic and a time of the camera's own, which the simulator's have not.
const ADAPTER = `connect: () => ({ width: 6, height: 4, pixelType: "uint16" }),
  receive(frame, { awaitExposure }) {
    if (!awaitExposure()) return false;
    for (let index = 0; index < frame.pixels.length; index++) frame.pixels[index] = 256 + index;
    Object.assign(frame, { bayerPattern: "RGGB", cameraTimeSeconds: 12.5 });
    return true;
  }`;

/** By the pipeline's name, which is also the last word of its subject: its recipes, and its publisher's parameters. */
const PIPELINES = {
  frames: [{}, { durable: true }],
  turned: [{ cut: "window" }, {}],
  packed: [{ levels: "statistics", pack: "pack_results" }, {}],
  results: [
    { levels: "statistics", star: "centroid" },
    { durable: true, content: "results" },
  ],
};
const RECIPE_PARAMS = {
  turned: { cut: { win_start_x: 2, win_start_y: 1, bin_x: 2, bin_y: 3, flip_x: true, quarter_turns: 1 } },
  packed: { pack: { results: "levels.min levels.max" } },
};

const isNow = (seconds) => Math.abs(seconds - Date.now() / 1000) < 3600;

function formOf(name, value) {
  if (name === "Nats-Msg-Id") return "an id";
  return /^\d+(\.\d+)?$/.test(value) && isNow(Number(value)) ? "Unix seconds" : value;
}

function describeMessage(message, facts) {
  const { subject, headers, data } = message;
  for (const [name, [value]] of headers ?? []) facts[`${subject} header ${name}`] = formOf(name, value);
  if (subject !== "cam.results") facts[`${subject} payload`] = Buffer.from(data).toString("hex");
  else {
    structureOf(message.json(), `${subject} payload`, facts);
    facts[`${subject} payload.time is Unix seconds`] = isNow(message.json().time);
  }
}

function grabberProject(url) {
  const [processing, dcs] = [[], { expo: { time: 0.002, frame_rate: 100, mode: "Finite", nb: 1 } }];
  for (const [pipeline, [recipes, params]] of Object.entries(PIPELINES)) {
    processing.push({ pipeline, recipes: stages(recipes), publishers: stages({ out: "nats" }) });
    dcs[pipeline] = { ...RECIPE_PARAMS[pipeline], out: { url, subject: `cam.${pipeline}`, ...params } };
  }
  const config = configOf(processing, dcs, { devices: [{ adapter: "./adapter.js" }] });
  return project({ "config.yaml": config, "adapter.js": plugin("Adapter", ADAPTER) });
}

/** The configuration's device for a worker that takes the frames of `cam.frames` from their stream. */
export function workerDevice(address, shape) {
  const properties = Object.entries({ subject: "cam.frames", durable: true }).map(([name, value]) => ({ name, value }));
  return { adapter: "nats", address, properties, ...shape };
}

export async function describeNats() {
  const server = await natsServer();
  const client = await server.connect();
  const messages = [];
  client.subscribe("cam.>", { callback: (_, message) => void messages.push(message) });
  await client.flush();
  await (await boot(grabberProject(server.url))).call("Start", "");
  await expect.poll(() => messages.length).toBe(Object.keys(PIPELINES).length);

  const facts = {};
  messages.sort((one, other) => one.subject.localeCompare(other.subject));
  for (const message of messages) describeMessage(message, facts);

  const { streams, consumers } = await jetstreamManager(client);
  for (const { config } of await streams.list().next())
    for (const key of ["subjects", "retention", "discard", "storage", "max_bytes"])
      facts[`stream ${config.name} ${key}`] = String(config[key]);

  const devices = [workerDevice(server.url, { width: 6, height: 4 })];
  await (await boot(project({ "config.yaml": configOf([], {}, { devices }) }))).call("Start", "");
  const consumersOfFrames = async () => consumers.list(await streams.find("cam.frames")).next();
  await expect.poll(consumersOfFrames).toHaveLength(1);
  const [{ config }] = await consumersOfFrames();
  for (const key of ["filter_subject", "ack_policy", "ack_wait"])
    facts[`consumer ${config.durable_name} ${key}`] = config[key];
  return facts;
}

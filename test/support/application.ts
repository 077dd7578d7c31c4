// The application with its real workers, in the test's own process and without the seconds that OPC UA takes to start.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { packagePath } from "../../src/base/package.js";
import { CameraApplication } from "../../src/camera/application.js";
import { readSettings } from "../../src/camera/config/settings.js";
import { cameraSource } from "../../src/camera/config/source.js";
import { Logging } from "../../src/service/logging.js";
import { NodeTable } from "../../src/service/node-table.js";
import { scratchFolder } from "./outside.js";

/** A user's folder, with this package installed. Objects are written as YAML. */
export function project(files) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(packagePath(), join(folder, "node_modules", "envision-fgf"));
  symlinkSync(packagePath("node_modules", "koffi"), join(folder, "node_modules", "koffi"));
  for (const [name, content] of Object.entries({ "package.json": '{ "type": "module" }', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof content === "string" || Buffer.isBuffer(content) ? content : stringify(content),
    );
  }
  return folder;
}

/** The files that a page of the manual shows, by their names. */
export function filesShownIn(page) {
  const blocks = readFileSync(packagePath("docs", page), "utf8").matchAll(/^```\w+ title=(\S+)\n(.*?)^```/gms);
  return Object.fromEntries([...blocks].map(([, name, text]) => [name, text]));
}

/** The source of a plugin module. It may use `z`, `fs`, and `note(...)`, which adds a line to notes.txt. */
export function plugin(kind, body) {
  return `import * as fs from "node:fs";
import { define${kind}, z } from "envision-fgf";
const note = (...words) => fs.appendFileSync(new URL("notes.txt", import.meta.url), words.join(" ") + "\\n");
export default define${kind}({ ${body} });`;
}

/** Stages by name, as `{ star: "centroid" }`. */
export const stages = (adapters) => Object.entries(adapters).map(([name, adapter]) => ({ name, adapter }));

/** A small, fast simulator in front of the pipelines. */
export function configOf(processing, dcs = {}, { tasks, ...server } = {}) {
  return {
    server: { devices: [{ adapter: "simulator", width: 32, height: 24 }], ...server, tasks: { processing, ...tasks } },
    dcs: { expo: { time: 1e-4, frame_rate: 2000 }, ...dcs },
  };
}

export const loadSettings = async (folder, options = {}) =>
  readSettings(cameraSource(join(folder, "config.yaml")), { dataRoot: join(folder, "data"), ...options });

export async function boot(folder, options = {}) {
  const logging = new Logging({ level: "notice" });
  const application = await CameraApplication.create({ loadSettings: () => loadSettings(folder, options) }, logging);
  const { core, controller, stateMachine: machine } = application;
  // What is in force, with the commands of ENVision and of the state machine.
  const app = Object.assign(Object.create(core), {
    ...Object.fromEntries(["setup", "start", "stop", "reset"].map((name) => [name, controller[name].bind(controller)])),
    exit: () => machine.exit(),
  });
  onTestFinished(() => app.exit());
  await application.boot();
  const nodes = new NodeTable(application, logging);
  onTestFinished(() => nodes.alarms.close());
  const node = (path) => nodes.find(path);
  const get = (path) => node(path).read();
  const until = (state) => expect.poll(() => app.state, { interval: 2 }).toBe(state);
  return {
    app,
    alarms: nodes.alarms,
    node,
    get,
    until,
    set: (path, value) => node(path).write(value),
    /** The first output, as a client gets it over OPC UA. */
    call: async (path, ...inputs) =>
      (
        await node(path)
          .call(inputs)
          .catch((error) => node(path).refusalOutputs ?? Promise.reject(error))
      )[0],
    /** A method of `rec`, with its structures as objects. */
    async rec(method, ...inputs) {
      const texts = inputs.map((input) => (typeof input === "string" ? input : JSON.stringify(input)));
      const [reply] = await node(`rec.${method}`).call(texts.length > 0 ? texts : [""]);
      return reply === "OK" ? reply : JSON.parse(reply);
    },
    counts: (stage) =>
      Object.fromEntries(
        ["frames", "skipped", "failed", "consumed", "queued"].map((name) => [name, get(`pipe.${stage}.${name}`)]),
      ),
    async acquire(frames) {
      Object.assign(app.controls.values, { nOpMode: 1, nFrameTarget: frames });
      await app.start();
      await until("idle");
    },
  };
}

#!/usr/bin/env node
import { Argument, InvalidArgumentError } from "commander";
import { UserError } from "../base/errors.js";
import { parseIsoTime } from "../base/input/iso-time.js";
import { oneLine } from "../base/logger.js";
import { DEFAULT_CALIBRATION_FRAMES } from "../base/protocol/actions.js";
import { z } from "../base/zod.js";
import type { CameraClient, NodeDescription, RemoteArgument } from "../opcua/client/client.js";
import { DEFAULT_UA_PORT } from "../opcua/namespace/nodes.js";
import { formatValue } from "../opcua/namespace/values.js";
import type { DeviceParameter } from "../plugin/adapter.js";
import { interrupted } from "../service/lifetime.js";
import { addAlarmCommands } from "./alarm-commands.js";
import { addClientOptions, collecting } from "./client-options.js";
import { table } from "./client-output.js";
import { schemaOption } from "./options.js";
import { createProgram, run, UsageError } from "./program.js";
import { checkOutcome, keywordFrom, record } from "./record.js";
import { addSetupCommands } from "./setup-commands.js";
import { CALIBRATIONS, stageWith, take } from "./take.js";

function parseTime(text: string): number {
  const seconds = parseIsoTime(text);
  if (seconds === undefined) throw new InvalidArgumentError("Give a time such as 2030-01-31T23:59:00.5");
  return seconds;
}

const program = createProgram(
  "fgfClient",
  "Controls an ENVision camera over OPC UA. Nodes are relative to the camera's root",
);
const { withCamera, print } = addClientOptions(program, DEFAULT_UA_PORT);

function rowOf(node: NodeDescription): string[] {
  if (node.kind === "variable") return [node.path, node.type, node.access, node.description];
  const types = (list: RemoteArgument[]): string => list.map(({ type }) => type).join(", ");
  return [node.path, `(${types(node.inputs)}) -> ${types(node.outputs) || "()"}`, "Method", node.description];
}

/** A path stands for itself, or for all the variables under it. */
function expand(camera: CameraClient, paths: string[]): string[] {
  return paths.flatMap((path) => {
    const below = camera.paths("variable").filter((each) => each.startsWith(`${path}.`));
    return below.length > 0 ? below : [path];
  });
}

function warnUnreadable(path: string, status: string): void {
  console.error(`fgfClient: cannot read ${oneLine(path)}: ${status}`);
}

function get(paths: string[]): Promise<void> {
  return withCamera(async (camera) => {
    const { values, failures } = await camera.getReadable(expand(camera, paths));
    // A node that was asked for by name has to be readable. One of a group must not hide the others.
    for (const path of paths) if (path in failures) throw new UserError(`cannot read ${path}: ${failures[path]}`);
    for (const [path, status] of Object.entries(failures)) warnUnreadable(path, status);
    print(
      values,
      paths.length === 1 && paths[0] in values ? formatValue(values[paths[0]]) : table(Object.entries(values)),
    );
  });
}

function set(assignments: string[]): Promise<void> {
  const entries = assignments.map((assignment) => {
    const [, path, value] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
    if (path === undefined) throw new UsageError(`"${assignment}" is no NODE=VALUE`);
    return [path, value];
  });
  return withCamera(async (camera) => {
    await camera.set(Object.fromEntries(entries));
    print({ written: entries.map(([path]) => path) }, "");
  });
}

function call(method: string, inputs: string[], isQuiet = true): Promise<void> {
  return withCamera(async (camera) => {
    const outputs = await camera.call(method, ...inputs);
    print({ method, outputs }, isQuiet ? "" : outputs.map(formatValue).join("\n"));
  });
}

function list(): Promise<void> {
  return withCamera(async (camera) => {
    const nodes = await Promise.all(camera.paths().map((path) => camera.describe(path)));
    print(nodes, table(nodes.map(rowOf)));
  });
}

function device(requests: string[]): Promise<void> {
  return withCamera(async (camera) => {
    if (requests.length === 0) {
      const all: DeviceParameter[] = JSON.parse(String(await camera.call("device.List")));
      return print(
        all,
        table(all.map(({ name, value = "", type = "", writable }) => [name, value, type, writable ? "writable" : ""])),
      );
    }
    const values: Record<string, unknown> = {};
    for (const [name, value] of requests.map((request) => request.split(/=(.*)/s))) {
      if (value === undefined) [values[name]] = await camera.call("device.Read", name);
      else await camera.call("device.Write", name, value);
    }
    print(values, requests.length === 1 ? Object.values(values).join() : table(Object.entries(values)));
  });
}

function watch(paths: string[]): Promise<void> {
  const signal = interrupted().then(() => true);
  return withCamera(async (camera) => {
    await camera.watch(
      expand(camera, paths.length > 0 ? paths : ["stat"]),
      (node, value) => {
        const time = new Date().toISOString();
        print({ time, node, value }, `${time} ${node} ${oneLine(formatValue(value))}`);
      },
      warnUnreadable,
    );
    const readerGone = new Promise((resolve) => process.stdout.once("error", resolve));
    if (!(await Promise.race([signal, readerGone, camera.closed])))
      throw new UserError("the connection to the camera was lost");
  });
}

program
  .command("status")
  .description("Show the stat nodes")
  .action(() => get(["stat"]));
program.command("watch [node...]").description("Print changes until Ctrl-C; by default those of stat").action(watch);
program.command("list").description("List the nodes and methods").action(list);
program.command("get <node...>").description("Read nodes, or groups of them").action(get);
program.command("set <node=value...>").description("Write nodes").action(set);
program
  .command("call <method> [argument...]")
  .description("Call a method")
  .action((method, inputs) => call(method, inputs, false));
program
  .command("start [time]")
  .description("Start acquiring, now or at an ISO 8601 time")
  .action((time) => call("Start", time ? [time] : []));
program
  .command("stop")
  .description("Stop acquiring")
  .action(() => call("Stop", []));
program
  .command("setup")
  .description("Apply the ctrl values")
  .action(() => call("Setup", []));
program
  .command("reset")
  .description("Reload, reconnect and leave Error")
  .action(() => call("Reset", []));
program
  .command("device [name|name=value...]")
  .description("List, read or write the camera's own parameters")
  .action(device);
program
  .command("record")
  .description("Record to FITS on the camera's host, and print the files' paths")
  .addOption(
    schemaOption("--frames <n>", z.int().min(1).optional().describe("By default nb_of_frames, or until Ctrl-C")),
  )
  .option("--id <name>", "The recording's id, with which its files' names begin")
  .addOption(schemaOption("--seconds <s>", z.number().positive().optional().describe("Record for so long")))
  .option("--at <time>", "Begin at this ISO 8601 time, UTC unless it says otherwise", parseTime)
  .option("--publisher <name>", "Record with this publisher alone; may be repeated", collecting(String))
  .option("--keyword <name=value>", "Add a FITS keyword; may be repeated", collecting(keywordFrom))
  .action(({ frames, id, seconds, at, publisher, keyword }) =>
    withCamera(async (camera) => {
      if (at < Date.now() / 1000) console.error("fgfClient: that time has passed, so the recording begins now");
      const properties = { id, nbOfFrames: frames, seconds, absTime: at, publishers: publisher, keywords: keyword };
      const status = await record(camera, properties, interrupted());
      print(status, status.dpFiles.join("\n"));
      checkOutcome(status, seconds !== undefined);
      if (status.info) console.error(`fgfClient: ${status.info}`);
    }),
  );
program
  .command("take")
  .description("Combine frames into a calibration, put it in force, and print its path")
  .addArgument(new Argument("<kind>").choices(Object.keys(CALIBRATIONS)))
  .addOption(
    schemaOption("--frames <n>", z.int().min(1).default(DEFAULT_CALIBRATION_FRAMES).describe("Frames to combine")),
  )
  .option("--stage <pipeline.stage>", "The stage to calibrate, where several could be")
  .option("--bad-pixels", "With a dark, also make a map of the hot and cold pixels")
  .action((kind: keyof typeof CALIBRATIONS, { frames, stage, badPixels }) => {
    if (badPixels && kind !== "dark") throw new UsageError("--bad-pixels goes only with a dark");
    return withCamera(async (camera) => {
      const action = CALIBRATIONS[kind];
      const inputs = badPixels ? [frames, true] : [frames];
      const result = await take(camera, stageWith(camera, action, stage), action, inputs, interrupted());
      print({ files: result.split("\n") }, result);
    });
  });

addAlarmCommands(program, { withCamera, print });
addSetupCommands(program, { withCamera, print });

await run(program);

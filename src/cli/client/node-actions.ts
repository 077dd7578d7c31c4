import { UserError } from "../../base/errors.js";
import { oneLine } from "../../base/logger.js";
import type { CameraClient, NodeDescription, RemoteArgument } from "../../opcua/client/client.js";
import { formatValue, type Value } from "../../opcua/namespace/values.js";
import type { DeviceParameter } from "../../plugin/adapter.js";
import { type ClientTools, table } from "../commands/client-output.js";
import { type Program, UsageError } from "../program/program.js";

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

/** What the commands do that read, write and call a camera's nodes. */
export class NodeActions {
  constructor(
    private readonly program: Program,
    private readonly tools: ClientTools,
  ) {}

  get(paths: string[]): Promise<void> {
    return this.tools.withServer(async (camera) => {
      const { values, failures } = await camera.getReadable(expand(camera, paths));
      // A node that was asked for by name has to be readable. One of a group must not hide the others.
      for (const path of paths) if (path in failures) throw new UserError(`cannot read ${path}: ${failures[path]}`);
      for (const [path, status] of Object.entries(failures)) this.#warnUnreadable(path, status);
      this.tools.print(
        values,
        paths.length === 1 && paths[0] in values ? formatValue(values[paths[0]]) : table(Object.entries(values)),
      );
    });
  }

  set(assignments: string[]): Promise<void> {
    const entries = assignments.map((assignment) => {
      const [, path, value] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
      if (path === undefined) throw new UsageError(`"${assignment}" is no NODE=VALUE`);
      return [path, value];
    });
    return this.tools.withServer(async (camera) => {
      await camera.set(Object.fromEntries(entries));
      this.tools.print({ written: entries.map(([path]) => path) }, "");
    });
  }

  call(method: string, inputs: string[], isQuiet = true): Promise<void> {
    return this.tools.withServer(async (camera) => {
      const outputs = await camera.call(method, ...inputs);
      this.tools.print({ method, outputs }, isQuiet ? "" : outputs.map(formatValue).join("\n"));
    });
  }

  list(): Promise<void> {
    return this.tools.withServer(async (camera) => {
      const nodes = await Promise.all(camera.paths().map((path) => camera.describe(path)));
      this.tools.print(nodes, table(nodes.map(rowOf)));
    });
  }

  device(requests: string[]): Promise<void> {
    return this.tools.withServer(async (camera) => {
      if (requests.length === 0) {
        const all: DeviceParameter[] = JSON.parse(String(await camera.call("device.List")));
        return this.tools.print(
          all,
          table(
            all.map(({ name, value = "", type = "", writable }) => [name, value, type, writable ? "writable" : ""]),
          ),
        );
      }
      const values: Record<string, Value> = {};
      for (const [name, value] of requests.map((request) => request.split(/=(.*)/s))) {
        if (value === undefined) [values[name]] = await camera.call("device.Read", name);
        else await camera.call("device.Write", name, value);
      }
      this.tools.print(values, requests.length === 1 ? Object.values(values).join() : table(Object.entries(values)));
    });
  }

  watch(paths: string[]): Promise<void> {
    const { stdout, interrupted } = this.program.surroundings;
    const signal = interrupted().then(() => true);
    return this.tools.withServer(async (camera) => {
      await camera.watch(
        expand(camera, paths.length > 0 ? paths : ["stat"]),
        (node, value) => {
          const time = new Date().toISOString();
          this.tools.print({ time, node, value }, `${time} ${node} ${oneLine(formatValue(value))}`);
        },
        (path, status) => this.#warnUnreadable(path, status),
      );
      const readerGone = new Promise((resolve) => stdout.once("error", resolve));
      if (!(await Promise.race([signal, readerGone, camera.closed])))
        throw new UserError("the connection to the camera was lost");
    });
  }

  #warnUnreadable(path: string, status: string): void {
    this.program.warn(`cannot read ${oneLine(path)}: ${status}`);
  }
}

import { UserError } from "../../base/errors.js";
import { suggestion } from "../../base/input/names.js";
import type { LiveNode, LiveVariable } from "../../opcua/namespace/nodes.js";
import type { Value } from "../../opcua/namespace/values.js";
import { DEVICE_PREFIX } from "../config/settings.js";
import type { Needs } from "../core.js";

/** Reads what a configuration names: a variable by its path, or one of the camera's own parameters as `device.<name>`. */
export class NodeValues {
  #variables = new Map<string, LiveVariable>();

  constructor(private readonly camera: Needs<"device">) {}

  show(nodes: readonly LiveNode[]): void {
    const readable = nodes.filter((node): node is LiveVariable => node.kind === "variable" && node.access !== "Write");
    this.#variables = new Map(readable.map((node) => [node.path, node]));
  }

  find(path: string): LiveVariable | undefined {
    return this.#variables.get(path);
  }

  read(path: string): Value | Promise<Value> {
    const variable = this.#variables.get(path);
    if (variable) return variable.fetch?.() ?? variable.read();
    if (path.startsWith(DEVICE_PREFIX))
      return this.camera.device.acquisition.call("read", path.slice(DEVICE_PREFIX.length));
    throw new UserError(`there is no such node${suggestion(path, [...this.#variables.keys()])}`);
  }
}

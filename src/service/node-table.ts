import { EventEmitter } from "node:events";
import { messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import {
  ERROR_TEXT_PATH,
  type LiveMethod,
  type LiveNode,
  type LiveVariable,
  withFreePaths,
} from "../opcua/namespace/nodes.js";
import { type Value, ValueError } from "../opcua/namespace/values.js";
import { Alarms } from "./alarms/alarms.js";
import { alarmNodes } from "./alarms/fronts.js";
import type { Application, ApplicationEvents } from "./application.js";
import type { Logging } from "./logging.js";
import { stdMethods } from "./std-methods.js";

const MAX_PATH_SHOWN = 300;
const MAX_REASON_SHOWN = 2000;

/**
 * All the nodes of a server: its application's and the service's own. OPC UA and HTTP both serve this one list, so
 * their clients meet the same checks. It keeps the reason for the last refusal, which a status code cannot carry.
 */
export class NodeTable extends EventEmitter<ApplicationEvents & { exitRequest: [] }> {
  readonly alarms: Alarms;
  #nodes = new Map<string, LiveNode>();
  #errorText = "";
  readonly #serviceNodes: Map<string, LiveNode>;
  readonly #log: Logger;

  constructor(
    private readonly application: Application,
    logging: Logging,
  ) {
    super();
    this.#log = logging.logger("app");
    this.alarms = new Alarms(this.#log).on("change", () => this.emit("change"));
    const errorText: LiveVariable = {
      kind: "variable",
      path: ERROR_TEXT_PATH,
      type: "String",
      access: "Read",
      value: "",
      description: "Why the last request was refused",
      read: () => this.#errorText,
    };
    const methods = stdMethods(application.stateMachine, logging, () => void this.emit("exitRequest"));
    this.#serviceNodes = new Map([errorText, ...methods].map((node) => [node.path, node]));
    this.#renew();
    application.on("nodes", () => this.#renew());
    application.on("change", () => this.emit("change"));
  }

  get root(): string {
    return this.application.root;
  }

  get all(): LiveNode[] {
    return [...this.#nodes.values()];
  }

  find(path: string): LiveNode | undefined {
    return this.#nodes.get(path);
  }

  /** For a request that OPC UA or HTTP refuses by itself, so that no older reason passes for its reason. */
  noteRefusal(path: string, reason: string): void {
    this.#errorText = `${path.slice(0, MAX_PATH_SHOWN)}: ${reason.slice(0, MAX_REASON_SHOWN)}`;
    this.emit("change");
  }

  #renew(): void {
    const own = this.application.nodes(this.#serviceNodes);
    this.alarms.define(this.application.alarms?.());
    const added = withFreePaths([...this.#serviceNodes.values(), ...alarmNodes(this.alarms)], own);
    this.#nodes = new Map([...own, ...added].map((node) => [node.path, this.#withReasons(node)]));
    this.emit("nodes");
  }

  #withReasons(node: LiveNode): LiveNode {
    if (node.kind === "method") return { ...node, call: (inputs) => this.#call(node, inputs) };
    return node.write ? { ...node, write: (value) => this.#write(node, value) } : node;
  }

  async #call(method: LiveMethod, inputs: Value[]): Promise<Value[]> {
    try {
      const outputs = await method.call(inputs);
      // A client that polls would otherwise wipe the reason before the refused client has read it.
      if (!method.isQuery) this.#errorText = "";
      return outputs;
    } catch (error) {
      this.#errorText = `${method.path}: ${messageOf(error)}`;
      this.#log.warn(`refused ${this.#errorText}`);
      throw method.refusalOutputs ? new UserError(this.#errorText) : error;
    } finally {
      this.emit("change");
    }
  }

  async #write(variable: LiveVariable, value: Value): Promise<void> {
    try {
      await variable.write?.(value);
    } catch (error) {
      this.#errorText = `${variable.path}: ${messageOf(error)}`;
      throw error instanceof ValueError ? error : new ValueError("range", messageOf(error));
    } finally {
      this.emit("change");
    }
  }
}

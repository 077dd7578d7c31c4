import { EventEmitter } from "node:events";
import { ArgumentError, messageOf, refusalKindOf, refusalOf } from "../base/errors.js";
import { type Logger, shortened } from "../base/logger.js";
import type { Caller } from "../opcua/namespace/nodes.js";
import {
  ERROR_TEXT_PATH,
  type LiveMethod,
  type LiveNode,
  type LiveVariable,
  withFreePaths,
} from "../opcua/namespace/nodes.js";
import type { Value } from "../opcua/namespace/values.js";
import { Alarms } from "./alarms/alarms.js";
import { alarmNodes } from "./alarms/fronts.js";
import type { Application, ApplicationEvents } from "./application.js";
import type { Logging } from "./logging.js";
import { stdMethods } from "./std-methods.js";

const MAX_PATH_SHOWN = 300;
const MAX_REASON_SHOWN = 2000;

/**
 * All the nodes of a server: its application's and the service's own. OPC UA and HTTP both serve this one list, so
 * their clients meet the same checks. It keeps the reasons for refusals, which a status code cannot carry.
 */
export class NodeTable extends EventEmitter<ApplicationEvents & { exitRequest: [] }> {
  readonly alarms: Alarms;
  #nodes = new Map<string, LiveNode>();
  /** Why the latest request of anybody was refused, and the latest of each client. A command that succeeds clears them. */
  #latestReason = "";
  readonly #reasons = new WeakMap<Caller, string>();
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
      read: () => this.#latestReason,
      readFor: (caller) => this.#reasons.get(caller) ?? this.#latestReason,
    };
    const methods = stdMethods(application.stateMachine, logging, () => void this.emit("exitRequest"));
    this.#serviceNodes = new Map([errorText, ...methods].map((node) => [node.path, node]));
    this.#renew();
    application.events?.on("nodes", () => this.#renew());
    application.events?.on("change", () => this.emit("change"));
    application.stateMachine.on("change", () => this.emit("change"));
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
  noteRefusal(path: string, reason: string, caller?: Caller): void {
    this.#keepReason(`${shortened(path, MAX_PATH_SHOWN)}: ${shortened(reason, MAX_REASON_SHOWN)}`, caller);
    this.emit("change");
  }

  #renew(): void {
    const own = this.application.nodes(this.#serviceNodes);
    this.alarms.define(this.application.alarms?.());
    const added = withFreePaths([...this.#serviceNodes.values(), ...alarmNodes(this.alarms)], own);
    this.#nodes = new Map([...own, ...added].map((node) => [node.path, this.#withReasons(node)]));
    this.emit("nodes");
  }

  #keepReason(reason: string, caller: Caller | undefined): void {
    this.#latestReason = reason;
    if (caller && reason) this.#reasons.set(caller, reason);
    else if (caller) this.#reasons.delete(caller);
  }

  #withReasons(node: LiveNode): LiveNode {
    if (node.kind === "method") return { ...node, call: (inputs, caller) => this.#call(node, inputs, caller) };
    return node.write ? { ...node, write: (value, caller) => this.#write(node, value, caller) } : node;
  }

  async #call(method: LiveMethod, inputs: Value[], caller: Caller | undefined): Promise<Value[]> {
    try {
      const outputs = await method.call(inputs, caller);
      // A client that polls would otherwise wipe the reason before the refused client has read it.
      if (!method.isQuery) this.#keepReason("", caller);
      return outputs;
    } catch (error) {
      const reason = `${method.path}: ${messageOf(error)}`;
      this.#keepReason(reason, caller);
      this.#log.warn(`refused ${reason}`);
      throw method.refusalOutputs ? refusalOf(refusalKindOf(error), reason) : error;
    } finally {
      this.emit("change");
    }
  }

  async #write(variable: LiveVariable, value: Value, caller: Caller | undefined): Promise<void> {
    try {
      await variable.write?.(value, caller);
    } catch (error) {
      this.#keepReason(`${variable.path}: ${messageOf(error)}`, caller);
      // Where a plugin throws without saying more, it is the value that it does not take.
      throw refusalKindOf(error) ? error : new ArgumentError(messageOf(error));
    } finally {
      this.emit("change");
    }
  }
}

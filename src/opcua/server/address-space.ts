import { within } from "../../base/clock.js";
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";
import type { Caller } from "../namespace/nodes.js";
import {
  type ArgumentSpec,
  descriptionOf,
  type LiveMethod,
  type LiveNode,
  type LiveVariable,
  nameOf,
  parentOf,
} from "../namespace/nodes.js";
import { fitValue, type Value } from "../namespace/values.js";
import {
  type AddressSpace,
  type CallMethodResultOptions,
  DataType,
  DataValue,
  type INamespace,
  type ISessionContext,
  NodeId,
  NodeIdType,
  type StatusCode,
  StatusCodes,
  type UAObject,
  type UAVariable,
  type Variant,
} from "../node-opcua.js";
import { replaceWrite } from "../patches/services.js";
import { statusOfCall, statusOfWrite } from "../statuses.js";
import { fromVariant, toVariant } from "../variants.js";
import { callerOf } from "./callers.js";

const ACCESS_LEVELS = { Read: "CurrentRead", Write: "CurrentWrite", ReadWrite: "CurrentRead | CurrentWrite" };

export const FASTEST_SAMPLING_MS = 1;
/** The shortest sampling interval of a value that has to be fetched, since each fetch is a request to a device. */
const FASTEST_FETCH_MS = 50;
const FETCH_TIMEOUT_MS = 3000;

/** Hears why a request was refused. */
export type RefusalListener = (path: string, reason: string, caller: Caller | undefined) => void;

export interface UaNamespace {
  uri: string;
  index: number;
}

/** Mirrors a list of live nodes in node-opcua's address space. */
export class LiveAddressSpace {
  readonly #namespace: INamespace;
  /** The live nodes by their full paths, which are also their node ids. */
  #nodes = new Map<string, LiveNode>();
  readonly #objects = new Map<string, UAObject>();
  readonly #announced = new Map<string, UAVariable>();

  constructor(
    private readonly addressSpace: AddressSpace,
    { uri, index: namespaceIndex }: UaNamespace,
    private readonly log: Logger,
    private readonly onRefusal: RefusalListener,
  ) {
    // An index is a place in the server's table, so the places before it have to be filled.
    for (let index = 2; index < namespaceIndex; index++)
      addressSpace.registerNamespace(`urn:envision-fgf:unused:${index}`);
    this.#namespace = namespaceIndex === 1 ? addressSpace.getOwnNamespace() : addressSpace.registerNamespace(uri);
  }

  /** Makes the address space match the list. Nodes that stay as they were keep their subscriptions. */
  show(root: string, list: readonly LiveNode[]): void {
    const former = this.#nodes;
    this.#nodes = new Map(list.map((node) => [`${root}.${node.path}`, node]));
    const isKept = (path: string): boolean => signatureOf(former.get(path)) === signatureOf(this.#nodes.get(path));
    for (const path of former.keys()) if (!isKept(path)) this.#delete(path);
    for (const path of [...this.#objects.keys()].reverse()) {
      if (![...this.#nodes.keys()].some((each) => each.startsWith(`${path}.`))) this.#delete(path);
    }
    for (const [path, node] of this.#nodes) {
      if (isKept(path)) continue;
      if (node.kind === "variable") this.#addVariable(path, node);
      else this.#addMethod(path, node);
    }
    this.announceChanges();
  }

  /** Reading a variable makes node-opcua compare it, and tell those who subscribe to its changes. */
  announceChanges(): void {
    for (const variable of this.#announced.values()) variable.readValue();
  }

  nodeOf(nodeId: NodeId): LiveNode | undefined {
    return nodeId.namespace === this.#namespace.index ? this.#nodes.get(String(nodeId.value)) : undefined;
  }

  #idOf(path: string): NodeId {
    return new NodeId(NodeIdType.STRING, path, this.#namespace.index);
  }

  #describe(
    path: string,
    description?: string,
  ): { nodeId: NodeId; browseName: { name: string; namespaceIndex: number }; description?: string } {
    return {
      nodeId: this.#idOf(path),
      browseName: { name: nameOf(path), namespaceIndex: this.#namespace.index },
      description,
    };
  }

  #delete(path: string): void {
    this.#namespace.deleteNode(this.#idOf(path));
    this.#objects.delete(path);
    this.#announced.delete(path);
  }

  #objectAt(path: string): UAObject {
    const parent = parentOf(path);
    const object =
      this.#objects.get(path) ??
      this.#namespace.addObject({
        ...this.#describe(path),
        ...(parent ? { componentOf: this.#objectAt(parent) } : { organizedBy: this.addressSpace.rootFolder.objects }),
      });
    this.#objects.set(path, object);
    return object;
  }

  #addVariable(path: string, spec: LiveVariable): void {
    const { type, access, isSampled, fetch } = spec;
    const live = (): LiveVariable | undefined => {
      const node = this.#nodes.get(path);
      return node?.kind === "variable" ? node : undefined;
    };
    const variable = this.#namespace.addVariable({
      ...this.#describe(path, descriptionOf(spec)),
      componentOf: this.#objectAt(parentOf(path)),
      dataType: DataType[type],
      accessLevel: ACCESS_LEVELS[access],
      userAccessLevel: ACCESS_LEVELS[access],
      minimumSamplingInterval: fetch ? FASTEST_FETCH_MS : isSampled ? FASTEST_SAMPLING_MS : 0,
    });
    const get = (): Variant | StatusCode => {
      const node = live();
      try {
        return node ? toVariant(type, node.read()) : StatusCodes.BadNodeIdUnknown;
      } catch (error) {
        this.log.warn(`cannot read ${spec.path}: ${messageOf(error)}`);
        return StatusCodes.BadInternalError;
      }
    };
    // node-opcua recognises a getter that takes a callback by its having one parameter.
    const timestamped_get = (done: (error: null, value: DataValue) => void): void =>
      void this.#fetch(live()).then((value) => done(null, value));
    variable.bindVariable(fetch ? { timestamped_get } : { get }, true);
    if (!isSampled && !fetch) this.#announced.set(path, variable);

    replaceWrite(variable, ({ value }, context) => this.#write(live(), value, callerOf(context)));
  }

  async #fetch(node: LiveVariable | undefined): Promise<DataValue> {
    try {
      const value = await within(FETCH_TIMEOUT_MS, Promise.resolve(node?.fetch?.()));
      if (!node || value === undefined) return new DataValue({ statusCode: StatusCodes.BadTimeout });
      return new DataValue({
        value: toVariant(node.type, value),
        sourceTimestamp: new Date(),
        serverTimestamp: new Date(),
      });
    } catch (error) {
      this.log.warn(`cannot read ${node?.path}: ${messageOf(error)}`);
      return new DataValue({ statusCode: StatusCodes.BadDeviceFailure });
    }
  }

  async #write(node: LiveVariable | undefined, variant: Variant, caller: Caller | undefined): Promise<StatusCode> {
    if (!node) return StatusCodes.BadNodeIdUnknown;
    try {
      await node.write?.(fitValue(node, fromVariant(variant)), caller);
      return StatusCodes.Good;
    } catch (error) {
      this.log.warn(`a write to ${node.path} was refused: ${messageOf(error)}`);
      this.onRefusal(node.path, messageOf(error), caller);
      return statusOfWrite(error);
    }
  }

  #addMethod(path: string, { description, inputs, outputs }: LiveMethod): void {
    const declare = ({ name, type, description }: ArgumentSpec): object => ({
      name,
      description,
      dataType: DataType[type],
    });
    const method = this.#namespace.addMethod(this.#objectAt(parentOf(path)), {
      ...this.#describe(path, description),
      inputArguments: inputs.map(declare),
      outputArguments: outputs.map(declare),
    });
    // node-opcua recognises an async handler by its having two parameters.
    method.bindMethod(async (variants: Variant[], context: ISessionContext): Promise<CallMethodResultOptions> => {
      const live = this.#nodes.get(path);
      if (live?.kind !== "method") return { statusCode: StatusCodes.BadMethodInvalid };
      const answer = (results: Value[]): CallMethodResultOptions => ({
        statusCode: StatusCodes.Good,
        outputArguments: outputs.map(({ type }, index) => toVariant(type, results[index])),
      });
      try {
        return answer(await live.call(variants.map(fromVariant), callerOf(context)));
      } catch (error) {
        return live.refusalOutputs ? answer(live.refusalOutputs) : { statusCode: statusOfCall(error) };
      }
    });
  }
}

/** Everything that the address space holds of a node, as text. A node whose signature changes is made anew. */
function signatureOf(node: LiveNode | undefined): string | undefined {
  if (node?.kind !== "variable") return node && JSON.stringify([node.description, node.inputs, node.outputs]);
  return JSON.stringify([node.description, node.type, node.access, node.unit, node.isSampled, !node.fetch]);
}

import { ArgumentError, messageOf, refusalOf, UserError } from "../../base/errors.js";
import { suggestion } from "../../base/input/names.js";
import { type Access, ERROR_TEXT_PATH, STATUS_METHODS } from "../namespace/nodes.js";
import { fitValue, parseValue, type Value } from "../namespace/values.js";
import {
  AccessLevelFlag,
  AttributeIds,
  type ClientSession,
  StatusCodes,
  TimestampsToReturn,
  type Variant,
} from "../node-opcua.js";
import { refusalKindOfStatus } from "../statuses.js";
import { fromVariant, toVariant } from "../variants.js";
import { browseServer, CAMERA, type RemoteNode } from "./browse.js";
import type { ConnectOptions } from "./camera.js";
import { naturalTypeOf, OPEN_TYPE, type RemoteType, scalarTypeOf, typeOfVariable } from "./data-types.js";
import { type Connection, openSession } from "./session.js";

const WATCH_PERIOD_MS = 100;

export interface RemoteArgument {
  name: string;
  type: RemoteType;
}

type Signature = Record<"inputs" | "outputs", RemoteArgument[]>;

export type NodeDescription =
  | { kind: "variable"; path: string; type: RemoteType; access: Access; description: string }
  | { kind: "method"; path: string; inputs: RemoteArgument[]; outputs: RemoteArgument[]; description: string };

/** Controls an ENVision camera, ours or another. Paths are relative to the camera's root. */
export class CameraClient {
  /** Settles when the connection ends, for whatever reason. */
  readonly closed: Promise<void>;
  private readonly session: ClientSession;
  readonly #signatures = new Map<string, Signature>();

  static connect(url: string, options: ConnectOptions = {}, kind = CAMERA): Promise<CameraClient> {
    return openSession(url, options, async (connection) => {
      const { root, nodes } = await browseServer(connection.session, kind);
      return new CameraClient(connection, root, nodes);
    });
  }

  private constructor(
    private readonly connection: Connection,
    readonly root: string,
    private readonly nodes: Map<string, RemoteNode>,
  ) {
    ({ closed: this.closed, session: this.session } = connection);
  }

  has(path: string): boolean {
    return this.nodes.has(path);
  }

  /** The paths of the nodes of one kind, or of all nodes. */
  paths(kind?: RemoteNode["kind"]): string[] {
    return [...this.nodes].filter(([, node]) => !kind || node.kind === kind).map(([path]) => path);
  }

  async describe(path: string): Promise<NodeDescription> {
    const { kind, nodeId } = this.#find(path);
    const attributes = [AttributeIds.Description, AttributeIds.AccessLevel];
    const [text, level] = await this.session.read(attributes.map((attributeId) => ({ nodeId, attributeId })));
    const description: string = text.value.value?.text ?? "";
    if (kind === "method") return { kind, path, description, ...(await this.#argumentsOf(path)) };
    const can = (flag: AccessLevelFlag): boolean => (level.value.value & flag) !== 0;
    const access = can(AccessLevelFlag.CurrentWrite)
      ? can(AccessLevelFlag.CurrentRead)
        ? "ReadWrite"
        : "Write"
      : "Read";
    return { kind, path, description, access, type: await this.#typeOf(path) };
  }

  async get(path: string): Promise<Value> {
    return (await this.getAll([path]))[path];
  }

  /** Reads them in one request. */
  async getAll(paths: readonly string[]): Promise<Record<string, Value>> {
    const { values, failures } = await this.getReadable(paths);
    for (const [path, status] of Object.entries(failures)) throw new UserError(`cannot read ${path}: ${status}`);
    return values;
  }

  /** Like `getAll`, but a node that cannot be read is listed in `failures` with its status, and fails no other. */
  async getReadable(
    paths: readonly string[],
  ): Promise<{ values: Record<string, Value>; failures: Record<string, string> }> {
    const ids = paths.map((path) => ({ nodeId: this.#find(path, "variable").nodeId, attributeId: AttributeIds.Value }));
    const values: [string, Value][] = [];
    const failures: [string, string][] = [];
    for (const [index, { statusCode, value }] of (ids.length > 0 ? await this.session.read(ids) : []).entries()) {
      if (statusCode.isBad()) failures.push([paths[index], statusCode.name]);
      else values.push([paths[index], fromVariant(value)]);
    }
    return { values: Object.fromEntries(values), failures: Object.fromEntries(failures) };
  }

  /** Each value goes in the type that the server declares, and text is parsed to it. Nothing is sent unless all fit. */
  async set(values: Record<string, Value>): Promise<void> {
    const paths = Object.keys(values);
    const writes = await Promise.all(
      paths.map(async (path) => ({
        nodeId: this.#find(path, "variable").nodeId,
        attributeId: AttributeIds.Value,
        value: { value: encode(path, await this.#typeOf(path), values[path]) },
      })),
    );
    const statuses = await this.session.write(writes);
    const refusals = statuses.flatMap((status, index) =>
      status.isGood() ? [] : [`${paths[index]} does not take ${values[paths[index]]}: ${status.name}`],
    );
    if (refusals.length === 0) return;
    // A status code cannot say why a value was refused, so our servers put the reason into the error text.
    const reason = await this.#readReason();
    const isExplained = paths.some((path) => reason.startsWith(`${path}: `));
    const kind = statuses.map(refusalKindOfStatus).find(Boolean);
    throw refusalOf(kind, refusals.join("; ") + (isExplained ? ` (${reason})` : ""));
  }

  /** The method's outputs. A refusal throws with the server's reason. Inputs that are left out go empty. */
  async call(path: string, ...values: Value[]): Promise<Value[]> {
    const { nodeId, parentId } = this.#find(path, "method");
    const { inputs } = await this.#argumentsOf(path);
    const usage = new UserError(`${path} takes ${inputs.map(({ name }) => name).join(", ") || "no arguments"}`);
    if (values.length > inputs.length) throw usage;
    // Texts that are left out are sent empty. Whether anything else may be left out is for the server to say.
    const lacksOnlyTexts = inputs.slice(values.length).every(({ type }) => type === "String" || type === OPEN_TYPE);
    const sent = lacksOnlyTexts ? inputs : inputs.slice(0, values.length);
    const inputArguments = sent.map(({ name, type }, index) => encode(name, type, values[index] ?? ""));
    const { statusCode, outputArguments } = await this.session.call({
      objectId: parentId,
      methodId: nodeId,
      inputArguments,
    });
    if (statusCode === StatusCodes.BadArgumentsMissing) throw usage;
    const outputs = (outputArguments ?? []).map(fromVariant);
    if (statusCode.isGood() && !(STATUS_METHODS.includes(path) && Number(outputs[0] ?? 0) !== 0)) return outputs;
    const reason = statusCode === StatusCodes.BadUserAccessDenied ? "" : await this.#readReason();
    const answer = statusCode.isGood() ? outputs[0] : statusCode.name;
    throw refusalOf(refusalKindOfStatus(statusCode), reason || `${path} was refused: ${answer}`);
  }

  /** Reports each variable's value now, and then its changes, until the connection ends. */
  async watch(
    paths: readonly string[],
    onChange: (path: string, value: Value) => void,
    onUnreadable?: (path: string, status: string) => void,
  ): Promise<void> {
    const ids = paths.map((path) => ({ nodeId: this.#find(path, "variable").nodeId, attributeId: AttributeIds.Value }));
    const subscription = await this.session.createSubscription2({
      requestedPublishingInterval: WATCH_PERIOD_MS,
      requestedMaxKeepAliveCount: 20,
      requestedLifetimeCount: 600,
      publishingEnabled: true,
    });
    const sampling = { samplingInterval: WATCH_PERIOD_MS, queueSize: 10, discardOldest: true };
    const group = await subscription.monitorItems(ids, sampling, TimestampsToReturn.Neither);
    group.on("changed", (_item, { statusCode, value }, index) => {
      if (statusCode.isGoodish()) onChange(paths[index], fromVariant(value));
      else onUnreadable?.(paths[index], statusCode.name);
    });
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  #find(path: string, kind?: RemoteNode["kind"]): RemoteNode {
    const node = this.nodes.get(path);
    if (node && (!kind || node.kind === kind)) return node;
    throw new ArgumentError(`the camera has no ${kind ?? "node"} "${path}"${suggestion(path, this.paths(kind))}`);
  }

  async #readReason(): Promise<string> {
    const { values } = await this.getReadable(this.nodes.has(ERROR_TEXT_PATH) ? [ERROR_TEXT_PATH] : []);
    return String(values[ERROR_TEXT_PATH] ?? "");
  }

  #typeOf(path: string): Promise<RemoteType> {
    return typeOfVariable(this.session, this.#find(path).nodeId, path);
  }

  /** Asking takes two requests, so those of standard methods are kept. A Reset may change any other's. */
  async #argumentsOf(path: string): Promise<Signature> {
    const signature = this.#signatures.get(path) ?? (await this.#askForArguments(path));
    if (STATUS_METHODS.includes(path) || /^(std|rec|daq)\./.test(path)) this.#signatures.set(path, signature);
    return signature;
  }

  async #askForArguments(path: string): Promise<Signature> {
    const { inputArguments, outputArguments } = await this.session.getArgumentDefinition(this.#find(path).nodeId);
    const [inputs, outputs] = [inputArguments, outputArguments].map((list) =>
      (list ?? []).map(
        ({ name, dataType }): RemoteArgument => ({
          name: name ?? "",
          type: (dataType.namespace === 0 && scalarTypeOf(Number(dataType.value))) || OPEN_TYPE,
        }),
      ),
    );
    return { inputs, outputs };
  }
}

function encode(name: string, declared: RemoteType, value: Value): Variant {
  const type = declared === OPEN_TYPE ? naturalTypeOf(value) : declared;
  try {
    return toVariant(type, typeof value === "string" ? parseValue({ type }, value) : fitValue({ type }, value));
  } catch (error) {
    throw new ArgumentError(`${name}: ${messageOf(error)}`);
  }
}

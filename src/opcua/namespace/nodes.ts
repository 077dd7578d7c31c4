import type { ScalarType, Value, ValueRules } from "./values.js";

export const CAMERA_NAMESPACE_URI = "urn:envision-fgf:camera";
export const DEFAULT_UA_PORT = 4840;
export const DEFAULT_NAMESPACE_INDEX = 4;

/** The ENVision methods that answer with a status, of which only 0 is success. */
export const STATUS_METHODS = ["Reset", "Setup", "Start", "Stop", "SetLogLevel"];

/** The node that says why the last request was refused. */
export const ERROR_TEXT_PATH = "stat.sRpcErrorText";

export type Access = "Read" | "Write" | "ReadWrite";

interface NodeBase {
  /** The path from the server's root, such as `ctrl.nWidth`. */
  path: string;
  description?: string;
  /** What the node is bound to. */
  label?: string;
}

export interface VariableSpec extends NodeBase, ValueRules {
  kind: "variable";
  access: Access;
  /** The first value. */
  value: Value;
  /** Whether the file gave the first value. */
  hasValue?: boolean;
  unit?: string;
}

export interface ArgumentSpec {
  name: string;
  type: ScalarType;
  description?: string;
  /** A caller may leave it out. It is then `fallback`, or else empty, 0 or false. */
  optional?: boolean;
  fallback?: Value;
}

export interface MethodSpec extends NodeBase {
  kind: "method";
  inputs: ArgumentSpec[];
  outputs: ArgumentSpec[];
}

export type NodeSpec = VariableSpec | MethodSpec;

export interface Namespace {
  /** Such as `Cameras.Sim`. */
  root: string;
  nodes: NodeSpec[];
}

/** Who asks. It is one object for all requests of an OPC UA session. */
export interface Caller {
  /** Aborts when the caller has gone, and so will not hear the answer. */
  readonly hangUp: AbortSignal;
}

export interface VariableBinding {
  read(): Value;
  /** For a value that depends on who reads it. Subscriptions get what `read` gives. */
  readFor?(caller: Caller): Value;
  /** It is given a value that fits the node's type and range. It throws to refuse it. */
  write?(value: Value, caller?: Caller): void | Promise<void>;
  /** For a value that has to be asked for. `read` then gives the last that came. */
  fetch?(): Promise<Value>;
  /** Changes without notice, so subscribers have to sample it. */
  isSampled?: boolean;
  /** What a form should offer, where `write` checks more than the node's own rules do. */
  hints?: { min?: number; max?: number; choices?: string[] };
}

export interface MethodBinding {
  /** It is given a value of the right type for each input, and throws to refuse the call. */
  call(inputs: Value[], caller?: Caller): Value[] | Promise<Value[]>;
  /** It changes nothing, so its success leaves the reason for an earlier refusal in place. */
  isQuery?: boolean;
  /** A query that costs nothing, so that an observer may call it too. */
  isOpenToObservers?: boolean;
  /** Over OPC UA, a refusal returns these with a Good status, as ENVision's methods do. */
  refusalOutputs?: Value[];
}

export type LiveVariable = VariableSpec & VariableBinding;
export type LiveMethod = MethodSpec & MethodBinding;

/** A node with what stands behind it. */
export type LiveNode = LiveVariable | LiveMethod;

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf(".")));
}

/** The groups above a node, the nearest first. */
export function ancestorsOf(path: string): string[] {
  const parent = parentOf(path);
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

/** Whether nodes of these paths cannot both exist: they are the same, or one would be the other's group. */
export function overlap(one: string, other: string): boolean {
  return one === other || one.startsWith(`${other}.`) || other.startsWith(`${one}.`);
}

/** The nodes whose paths do not clash with those of the others. */
export function withFreePaths<Node extends NodeSpec>(nodes: readonly Node[], others: readonly NodeSpec[]): Node[] {
  const paths = new Set(others.map(({ path }) => path));
  const groups = new Set([...paths].flatMap(ancestorsOf));
  return nodes.filter(({ path }) => !groups.has(path) && ![path, ...ancestorsOf(path)].some((each) => paths.has(each)));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf(".") + 1);
}

/** A node's description as the server shows it, with its unit. */
export function descriptionOf(node: NodeSpec): string {
  const description = node.description ?? "";
  return node.kind === "variable" && node.unit ? `${description} [${node.unit}]`.trim() : description;
}

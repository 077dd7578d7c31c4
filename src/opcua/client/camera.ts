import type { Value } from "../../plugin/bindings.js";

/** The paths and types of a camera's nodes, as fgfGenerator writes them. */
export interface NodeSet {
  variables: object;
  /** The paths of the variables that can be written. */
  writable: string;
  /** Each is `{ inputs: [...], outputs: [...] }`. */
  methods: object;
}

/** The node types of a camera whose nodes are not known beforehand. */
export interface AnyNodes {
  variables: Record<string, Value>;
  writable: string;
  methods: Record<string, { inputs: Value[]; outputs: Value[] }>;
}

/** A stage's nodes depend on the configuration, and so are in no namespace. */
type Variables<Nodes extends NodeSet> = Nodes["variables"] & Record<`pipe.${string}`, Value>;
type PathOf<Nodes extends NodeSet> = keyof Variables<Nodes> & string;
type Part<Method, Key extends string> = Method extends Record<Key, infer List extends unknown[]> ? List : never;

/** The login to a camera that has users. */
export interface ConnectOptions {
  user?: string;
  /** Default: the first line of `passwordFile`, or else $FGF_PASSWORD. */
  password?: string;
  passwordFile?: string;
  /** A PEM or DER file. The connection is encrypted, and only a server with this certificate is accepted. */
  serverCertificate?: string;
}

/** A connection to an ENVision camera. Paths are relative to its root, and every refusal throws with its reason. */
export interface Camera<Nodes extends NodeSet = AnyNodes> {
  /** Such as `Cameras.Sim`. */
  readonly root: string;
  /** Settles when the connection ends, for whatever reason. */
  readonly closed: Promise<void>;
  has(path: string): boolean;
  paths(kind?: "variable" | "method"): string[];
  get<Path extends PathOf<Nodes>>(path: Path): Promise<Variables<Nodes>[Path]>;
  /** Reads them in one request. */
  getAll<Path extends PathOf<Nodes>>(paths: readonly Path[]): Promise<Pick<Variables<Nodes>, Path>>;
  /** Like `getAll`, but a node that cannot be read is listed in `failures` with its status, and fails no other. */
  getReadable<Path extends PathOf<Nodes>>(
    paths: readonly Path[],
  ): Promise<{ values: Partial<Pick<Variables<Nodes>, Path>>; failures: Partial<Record<Path, string>> }>;
  /** Each value goes in the type that the server declares. */
  set(values: Partial<Pick<Variables<Nodes>, (Nodes["writable"] | `pipe.${string}`) & PathOf<Nodes>>>): Promise<void>;
  call<Path extends keyof Nodes["methods"] & string>(
    path: Path,
    ...inputs: Part<Nodes["methods"][Path], "inputs">
  ): Promise<Part<Nodes["methods"][Path], "outputs">>;
  /** Reports each variable's value now, and then its changes, until the connection ends. */
  watch<Path extends PathOf<Nodes>>(
    paths: readonly Path[],
    onChange: (path: Path, value: Variables<Nodes>[Path]) => void,
  ): Promise<void>;
  close(): Promise<void>;
}
